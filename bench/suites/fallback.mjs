import { Matrix as MlMatrix, QrDecomposition } from 'ml-matrix';
import { configure } from 'orthant';
import { caseName, calls, inputs } from '../harness/problems.mjs';

const { R } = calls;

export const title = 'Both backends, times ml-matrix and dgeqrf';

/** ml-matrix takes seconds, so each shape is timed once for all the rows that compare with it. */
const mlMatrixTimes = new Map();

const peers = {
  dgeqrf: (A, { scipy }) => scipy('dense.geqrf', [A]),
  'ml-matrix'(A, { time }) {
    const shape = `${A.rows}×${A.cols}`;
    if (!mlMatrixTimes.has(shape)) {
      const M = new MlMatrix(A.toArray());
      mlMatrixTimes.set(
        shape,
        time(() => new QrDecomposition(M).upperTriangularMatrix),
      );
    }
    return { name: 'ml-matrix', seconds: mlMatrixTimes.get(shape) };
  },
};

function against(peer, backend, m, n, floor) {
  return {
    name: `${backend === 'js' ? 'Fallback' : 'Native'} beside ${peer}: ${caseName(R, m, n)}`,
    floor,
    slow: peer === 'ml-matrix' && m * n > 1e6,
    async measure(context) {
      const [A] = inputs(R, m, n);
      configure({ backend });
      const seconds = context.time(() => R.run(A));
      return { flops: R.flops(m, n), seconds, peer: await peers[peer](A, context) };
    },
  };
}

export const cases = [
  against('dgeqrf', 'native', 1024, 1024, 1),
  against('dgeqrf', 'native', 100000, 64, 1),
  against('ml-matrix', 'native', 512, 512),
  against('ml-matrix', 'native', 100000, 64),
  against('ml-matrix', 'js', 512, 512, 4),
  against('ml-matrix', 'js', 100000, 64, 4),
];
