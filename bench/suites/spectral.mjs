import { cond, orth, pinv, polar, qr, singularValues, svd } from 'orthant';
import { gaussian, randsvd } from 'orthant/gallery';

const PEERS = new Map([
  [svd, 'svd'],
  [singularValues, 'values'],
  [cond, 'values'],
  [polar, 'polar'],
  [pinv, 'pinv'],
]);

const ofRank = (m, n, rank) => gaussian(m, rank).multiply(gaussian(rank, n, { seed: 1 }));

function against(call, m, n, { rank, kappa, dtype, ...claim }) {
  const notes = [rank && `rank ${rank}`, kappa && `κ = 1e${Math.log10(kappa)}`, dtype];
  return {
    name: [call.name, `${m}×${n}`, ...notes].filter(Boolean).join(', '),
    ...claim,
    async measure({ time, scipy }) {
      let A = gaussian(m, n, { dtype });
      if (rank) A = ofRank(m, n, rank);
      if (kappa) A = randsvd(m, n, { cond: kappa });
      return {
        seconds: time(() => call(A)),
        peer: await scipy(`spectral.${PEERS.get(call)}`, [A]),
      };
    },
  };
}

/** A call on a matrix of rank 10, beside the whole pivoted factorization of one of full rank. */
function stopping(name, call, claim) {
  return {
    name: `${name}, 1000×1000, rank 10`,
    ...claim,
    async measure({ race }) {
      const [low, full] = [ofRank(1000, 1000, 10), gaussian(1000, 1000)];
      const actions = [() => call(low), () => qr(full, { pivoting: 'column' })];
      const [seconds, whole] = race(actions.map((action) => ({ action })));
      return { seconds, peer: { name: 'pivoted qr of full rank', seconds: whole } };
    },
  };
}

export const title = 'Singular values and low rank';

export const cases = [
  against(svd, 10, 10, { floor: 0.8 }),
  against(svd, 64, 64, { floor: 1 }),
  against(svd, 200, 200, { floor: 1, goal: 2 }),
  against(svd, 1000, 1000, { floor: 1, goal: 2 }),
  against(svd, 20000, 100, { floor: 1, goal: 2 }),
  against(svd, 500, 500, { dtype: 'float32', floor: 1 }),
  against(svd, 500, 500, { dtype: 'complex128', floor: 1 }),
  against(singularValues, 64, 64, { floor: 0.8 }),
  against(singularValues, 1000, 1000, { floor: 1, goal: 2 }),
  against(singularValues, 1000, 1000, { kappa: 1e12, floor: 1, goal: 2 }),
  against(cond, 1000, 1000, { floor: 1, goal: 2 }),
  against(polar, 500, 500, { floor: 1, goal: 2 }),
  against(pinv, 800, 600, { rank: 300, floor: 1.5, goal: 3 }),
  stopping('qr with tolerance', (A) => qr(A, { tolerance: 1e-12 }), { floor: 5 }),
  stopping('orth with rcond', (A) => orth(A, { rcond: 1e-10 }), { floor: 5 }),
];
