import { configure } from 'orthant';
import { againstLapack, calls } from '../harness/problems.mjs';

const { R, QR, fit } = calls;

export const title = 'AVX2, times LAPACK on its Haswell kernel';

function onAvx2(call, m, n) {
  const { measure, name, ...claim } = againstLapack(call, m, n, { floor: 1, coreType: 'Haswell' });
  return {
    ...claim,
    name: `AVX2: ${name}`,
    measure(context) {
      try {
        configure({ simd: 'avx2' });
      } catch (error) {
        if (error.code === 'ERR_NO_NATIVE') return {};
        throw error;
      }
      return measure(context);
    },
  };
}

export const cases = [
  onAvx2(R, 32, 32),
  onAvx2(R, 128, 128),
  onAvx2(R, 512, 512),
  onAvx2(R, 2048, 2048),
  onAvx2(QR, 1024, 1024),
  onAvx2(QR, 100000, 64),
  onAvx2(fit, 4000, 1000),
  onAvx2(fit, 100000, 64),
];
