import { againstLapack, calls } from '../harness/problems.mjs';

const { R, QR, fit, column, randomized } = calls;

export const title = 'Dense calls, times LAPACK';

export const cases = [
  againstLapack(R, 32, 32, { floor: 1, goal: 2 }),
  againstLapack(R, 128, 128, { floor: 1.3, goal: 2.5 }),
  againstLapack(R, 512, 512, { floor: 1.5, goal: 3 }),
  againstLapack(R, 2048, 2048, { floor: 1.5, goal: 2.3 }),
  againstLapack(QR, 1024, 1024, { floor: 2, goal: 3 }),
  againstLapack(QR, 20000, 256, { floor: 2, goal: 4 }),
  againstLapack(QR, 100000, 64, { floor: 3, goal: 6 }),
  againstLapack(QR, 1000000, 16, { floor: 3, goal: 6 }),
  againstLapack(QR, 100000, 64, { cond: 1e12, floor: 2, goal: 4 }),
  againstLapack(fit, 200, 10, { floor: 0.7, goal: 1.5 }),
  againstLapack(fit, 4000, 1000, { floor: 1.3, goal: 2.5 }),
  againstLapack(fit, 100000, 64, { floor: 5, goal: 15 }),
  againstLapack(fit, 1000000, 16, { floor: 5, goal: 15 }),
  againstLapack(fit, 100000, 64, { cond: 1e10, floor: 1.5, goal: 3 }),
  againstLapack(column, 50000, 128, { floor: 3, goal: 6 }),
  againstLapack(column, 2048, 2048, { floor: 1.1, goal: 2 }),
  againstLapack(randomized, 2048, 2048, { floor: 2.5, goal: 4 }),
];
