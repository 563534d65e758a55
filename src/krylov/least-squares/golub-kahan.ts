/** LSQR (Paige and Saunders 1982) and LSMR (Fong and Saunders 2011). Their scalars are real in every dtype. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { entryNorm } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import type { Correction, Steps, TwoWayMap } from './recurrence';

/**
 * βu ← Av − αu and αv ← Aᴴu − βv (Golub and Kahan 1965). The vectors stay βu and αv in memory:
 * the next product divides for free, where normalizing would cost a pass.
 */
class Bidiagonalization {
  alpha = 0;
  beta = 0;
  readonly #A: TwoWayMap;
  readonly #u: View;
  readonly #v: View;

  constructor(A: TwoWayMap, r: View) {
    this.#A = A;
    this.#u = r;
    this.#v = allocate(A.cols, 1, r.dtype);
    this.#extendRight();
  }

  next(): void {
    this.#A.apply(this.#u, this.#v, 1 / this.alpha, -this.alpha / this.beta);
    this.#extendRight();
  }

  /** w ← v + factor·w. */
  addTo(w: View, factor: number): void {
    if (this.alpha > 0) kernels().add(w, this.#v, 1 / this.alpha, factor);
  }

  #extendRight(): void {
    const beta = (this.beta = entryNorm(this.#u));
    if (beta > 0)
      this.#A.applyAdjoint(this.#v, this.#u, 1 / beta, this.alpha && -beta / this.alpha);
    // With a tiny A, dividing by a β that is only rounding error can overflow: the space is spent.
    const alpha = beta > 0 ? entryNorm(this.#v) : 0;
    this.alpha = Number.isFinite(alpha) ? alpha : 0;
  }
}

/** The rotation that turns (a, b) into (length, 0). */
function rotation(a: number, b: number) {
  const length = Math.hypot(a, b);
  return { c: a / length, s: b / length, length };
}

/** Minimizes ‖r‖ over the Krylov space of AᴴA. */
export function* lsqr({ A, r, advance }: Correction): Steps {
  const process = new Bidiagonalization(A, r);
  const w = allocate(A.cols, 1, r.dtype);
  process.addTo(w, 0);
  let phiBar = process.beta;
  let rhoBar = process.alpha;
  while (process.alpha > 0) {
    process.next();
    const { c, s, length: rho } = rotation(rhoBar, process.beta);
    advance(w, (c * phiBar) / rho);
    process.addTo(w, (-s * process.alpha) / rho);
    rhoBar = -c * process.alpha;
    phiBar *= s;
    yield { residual: phiBar, gradient: phiBar * Math.abs(rhoBar) };
  }
}

/** Minimizes ‖Aᴴr‖ over the same space. */
export function* lsmr({ A, r, advance }: Correction): Steps {
  const process = new Bidiagonalization(A, r);
  const [h, hBar] = [allocate(A.cols, 1, r.dtype), allocate(A.cols, 1, r.dtype)];
  process.addTo(h, 0);
  let [alphaBar, zetaBar, zeta] = [process.alpha, process.alpha * process.beta, 0];
  let [P, PBar] = [rotation(1, 0), rotation(1, 0)];
  // A third sequence of rotations gives ‖r‖.
  let [betaDot, betaDotDot, rhoDot, thetaTilde, tauTilde] = [0, process.beta, 1, 0, 0];
  while (process.alpha > 0) {
    process.next();
    const [previousDiagonals, previousZeta] = [P.length * PBar.length, zeta];
    P = rotation(alphaBar, process.beta);
    const theta = P.s * process.alpha;
    const thetaBar = PBar.s * P.length;
    alphaBar = P.c * process.alpha;
    PBar = rotation(PBar.c * P.length, theta);
    zeta = PBar.c * zetaBar;
    zetaBar *= -PBar.s;

    kernels().add(hBar, h, 1, (-thetaBar * P.length) / previousDiagonals);
    advance(hBar, zeta / (P.length * PBar.length));
    process.addTo(h, -theta / P.length);

    const PTilde = rotation(rhoDot, thetaBar);
    betaDot = PTilde.c * P.c * betaDotDot - PTilde.s * betaDot;
    betaDotDot *= -P.s;
    tauTilde = (previousZeta - thetaTilde * tauTilde) / PTilde.length;
    thetaTilde = PTilde.s * PBar.length;
    rhoDot = PTilde.c * PBar.length;
    const tauDot = (zeta - thetaTilde * tauTilde) / rhoDot;
    yield { residual: Math.hypot(betaDot - tauDot, betaDotDot), gradient: Math.abs(zetaBar) };
  }
}
