import { arnoldi, Basis, Matrix, orthogonalize } from 'orthant';
import { gaussian, laplacian, randsvd } from 'orthant/gallery';

const [ROWS, SIZE] = [200000, 128];

const orthonormal = () => orthogonalize(gaussian(ROWS, SIZE)).Q;

/** An append changes the basis, so each one that is timed gets a new basis. */
function timeAppend(V, X, quick) {
  let best = Infinity;
  for (let trial = 0; trial < (quick ? 4 : 10); trial++) {
    const basis = new Basis(ROWS);
    basis.append(V);
    const start = performance.now();
    basis.append(X);
    best = Math.min(best, (performance.now() - start) / 1000);
  }
  return best;
}

function block(name, make, bounds) {
  return {
    name: `Basis.append, ${ROWS}×${SIZE} + 16, ${name}`,
    ...bounds,
    async measure({ scipy, quick }) {
      const V = orthonormal();
      const X = make(V);
      return { seconds: timeAppend(V, X, quick), peer: await scipy('orthogonal.twice', [V, X]) };
    },
  };
}

/** The share of the time that the fastest plain read of the basis would need for so many passes. */
function oneColumn(name, make, passes, bounds) {
  return {
    name: `Basis.append, ${ROWS}×${SIZE} + 1, ${name}`,
    unit: '% of bandwidth',
    ...bounds,
    async measure({ scipy, time, quick }) {
      const V = orthonormal();
      const seconds = timeAppend(V, make(V).column(0), quick);
      const reads = [
        await scipy('orthogonal.read', [V]),
        { name: 'Matrix.norm', seconds: time(() => V.norm('max')) },
      ];
      const read = reads.reduce((a, b) => (a.seconds < b.seconds ? a : b));
      const peer = { name: `${passes} reads by ${read.name}`, seconds: passes * read.seconds };
      return { seconds, peer, value: (100 * peer.seconds) / seconds };
    },
  };
}

/** Columns of which only one part in a thousand lies outside the span of V. */
function nearSpan(V, cols) {
  const mixing = gaussian(SIZE, cols, { seed: 2 }).toColumnMajor();
  const large = mixing.map((entry) => 1e3 * Math.sqrt(ROWS / SIZE) * entry);
  return gaussian(ROWS, cols, { seed: 1 }).subtract(
    V.multiply(Matrix.fromColumnMajor(large, SIZE, cols)),
  );
}

export const title = 'Orthogonalization';

export const cases = [
  block('random', () => gaussian(ROWS, 16, { seed: 1 }), { floor: 2 }),
  block('near the span', (V) => nearSpan(V, 16), { floor: 2 }),
  block('κ = 1e12', () => randsvd(ROWS, 16, { cond: 1e12, seed: 1 }), { slow: true }),
  oneColumn('random', () => gaussian(ROWS, 1, { seed: 1 }), 2, { floor: 70 }),
  oneColumn('near the span', (V) => nearSpan(V, 1), 3, { floor: 70 }),
  {
    name: "orthogonalize 'shifted-cholqr3', 100000×64, κ = 1e11",
    floor: 1.7,
    async measure({ scipy, time }) {
      const X = randsvd(100000, 64, { cond: 1e11 });
      const seconds = time(() => orthogonalize(X, { method: 'shifted-cholqr3' }));
      return { seconds, peer: await scipy('dense.both_factors', [X]) };
    },
  },
  {
    name: "arnoldi by 'tspqr-tree', 10000×4, 60 steps",
    floor: 0.8,
    slow: true,
    measure({ race }) {
      const [A, start, method] = [laplacian([100, 100]), gaussian(10000, 4), 'tspqr-tree'];
      const byHand = () => {
        const basis = new Basis(10000, { method });
        for (let { Q } = basis.append(start); basis.size <= 240;)
          ({ Q } = basis.append(A.multiply(Q)));
      };
      const [seconds, peer] = race([
        { action: () => arnoldi(A, start, 60, { orthogonalization: method }) },
        { action: byHand },
      ]);
      return { seconds, peer: { name: 'a loop over Basis', seconds: peer } };
    },
  },
];
