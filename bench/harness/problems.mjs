/** The dense calls that several suites time, each with its flop count and its LAPACK counterpart. */
import { lstsq, qr } from 'orthant';
import { gaussian, randsvd } from 'orthant/gallery';

/** Householder's count, whatever the method, so that rates compare. */
function factorFlops(m, n) {
  const [short, long] = [Math.min(m, n), Math.max(m, n)];
  return 2 * short ** 2 * (long - short / 3);
}

const pivoted = (pivoting) => ({
  label: `R, ${pivoting} pivoting`,
  run: (A) => qr(A, { pivoting }).R,
  flops: factorFlops,
  lapack: 'dense.pivoted',
});

export const calls = {
  R: { label: 'R', run: (A) => qr(A).R, flops: factorFlops, lapack: 'dense.triangle' },
  QR: {
    label: 'Q and R',
    run(A) {
      const { Q, R } = qr(A);
      return [Q, R];
    },
    flops: (m, n) => factorFlops(m, n) + factorFlops(m, Math.min(m, n)),
    lapack: 'dense.both_factors',
  },
  fit: { label: 'lstsq', run: (A, b) => lstsq(A, b).x, flops: factorFlops, lapack: 'dense.fit' },
  column: pivoted('column'),
  randomized: pivoted('randomized'),
};

/** A Gaussian A, or one of condition number `cond`; for a fit, also a Gaussian b. */
export function inputs(call, m, n, { cond, dtype } = {}) {
  const A = cond ? randsvd(m, n, { cond, dtype }) : gaussian(m, n, { dtype });
  return call === calls.fit ? [A, gaussian(m, 1, { seed: 1, dtype }).column(0)] : [A];
}

export function caseName(call, m, n, { cond, dtype } = {}) {
  const parts = [call.label, `${m}×${n}`, cond && `κ = 1e${Math.log10(cond)}`, dtype];
  return parts.filter(Boolean).join(', ');
}

/** A case that times one call beside LAPACK's fastest route to the same result. */
export function againstLapack(call, m, n, { floor, goal, coreType, ...problem } = {}) {
  return {
    name: caseName(call, m, n, problem),
    floor,
    goal,
    slow: m * n > 4e6,
    async measure({ time, scipy }) {
      const data = inputs(call, m, n, problem);
      return {
        flops: call.flops(m, n) * (problem.dtype === 'complex128' ? 4 : 1),
        seconds: time(() => call.run(...data)),
        peer: await scipy(call.lapack, data, { coreType }),
      };
    },
  };
}
