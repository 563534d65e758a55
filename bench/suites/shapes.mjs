import { againstLapack, calls } from '../harness/problems.mjs';

const { R, QR, fit, column, randomized } = calls;

export const title = 'Shapes in between, times LAPACK';

/** Four fifths of the lower floor of the two neighbours in the dense table. */
const near = (floor) => ({ floor: Math.round(80 * floor) / 100 });

export const cases = [
  againstLapack(R, 47, 47, near(1)),
  againstLapack(R, 97, 97, near(1)),
  againstLapack(R, 211, 211, near(1.3)),
  againstLapack(R, 331, 331, near(1.3)),
  againstLapack(R, 769, 769, near(1.5)),
  againstLapack(R, 1499, 1499, near(1.5)),
  againstLapack(R, 509, 1531, near(1.5)),
  againstLapack(QR, 2003, 701, near(2)),
  againstLapack(QR, 4999, 499, near(2)),
  againstLapack(QR, 9973, 397, near(2)),
  againstLapack(QR, 49999, 127, near(2)),
  againstLapack(QR, 262144, 31, near(3)),
  againstLapack(QR, 99991, 61, { cond: 1e6, ...near(2) }),
  againstLapack(fit, 499, 23, near(0.7)),
  againstLapack(fit, 1009, 101, near(0.7)),
  againstLapack(fit, 2003, 499, near(0.7)),
  againstLapack(fit, 19997, 251, near(1.3)),
  againstLapack(fit, 299993, 37, near(5)),
  againstLapack(fit, 99991, 61, { cond: 1e5, ...near(1.5) }),
  againstLapack(column, 9973, 509, near(1.1)),
  againstLapack(column, 1021, 1021, near(1.1)),
  againstLapack(randomized, 1531, 1531, near(2.5)),
];
