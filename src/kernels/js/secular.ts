/**
 * The SVD of M = diag(d) + e₀zᵀ, where d₀ = 0: the join of divide and conquer (Gu and Eisenstat
 * 1995). Its singular values are the roots σ of 1 + Σ zᵢ²/(dᵢ² − σ²), one just above each pole dᵢ.
 * The vectors are made from the z for which the computed roots are exact, and so are orthogonal.
 */
import { countFlops } from '../monitor';
import { column, setEntry, vectorView, type View } from '../view';
import { add } from './elementwise';
import { twoNorm } from './norms';
import { entriesOf } from './workspace';

/** Four or five are usual. A weight near u² can halve μ at each step, some sixty times over. */
const MOST_STEPS = 200;

/** σ² = origin² + shift, from the nearest pole, so that every dᵢ² − σ² has all its digits. */
interface Root {
  readonly origin: number;
  readonly shift: number;
}

/** Σ zᵢ²/(δᵢ − x) and its derivative, each in two parts: from the poles below x, and those above. */
interface Sums {
  readonly below: number;
  readonly above: number;
  readonly slopeBelow: number;
  readonly slopeAbove: number;
}

/** a² − b², with a small relative error. */
const squaresApart = (a: number, b: number) => (a - b) * (a + b);

/** d² − σ². */
const fromRoot = (d: number, { origin, shift }: Root) => squaresApart(d, origin) - shift;

/** Here δᵢ = direction·(dᵢ² − origin²). */
function sumPoles(
  d: Float64Array,
  z: Float64Array,
  origin: number,
  direction: number,
  x: number,
): Sums {
  // prettier-ignore
  let below = 0, above = 0, slopeBelow = 0, slopeAbove = 0;
  for (let i = 0; i < d.length; i++) {
    const distance = squaresApart(d[i], origin) * direction - x;
    const ratio = z[i] / distance;
    if (distance < 0) {
      below += ratio * z[i];
      slopeBelow += ratio * ratio;
    } else {
      above += ratio * z[i];
      slopeAbove += ratio * ratio;
    }
  }
  return { below, above, slopeBelow, slopeAbove };
}

/**
 * The zero in (0, gap) of c − s/t + S/(gap − t), which has this value at t = x and the slopes of both
 * parts of the sum: the "middle way" of Li (1993).
 */
function interpolatedRoot(value: number, { slopeBelow, slopeAbove }: Sums, x: number, gap: number) {
  const rest = gap - x;
  const [s, S] = [slopeBelow * x * x, slopeAbove * rest * rest];
  const c = value + slopeBelow * x - slopeAbove * rest;
  const a = c * gap + s + S;
  const root = Math.sqrt((c * gap - s + S) ** 2 + 4 * s * S);
  return a > 0 ? (2 * s * gap) / (a + root) : (a - root) / (2 * c);
}

/** Solves for x = |shift|. From an upper pole the equation is mirrored, so that x always rises from 0. */
function findRoot(d: Float64Array, z: Float64Array, pole: number): Root {
  let next = Infinity;
  for (let i = 0; i < d.length; i++) if (d[i] > pole && d[i] < next) next = d[i];
  // The last root has a shift of at most ‖z‖².
  const gap = next < Infinity ? squaresApart(next, pole) : 2 * z.reduce((sum, x) => sum + x * x, 0);
  let [origin, direction, low, high, x] = [pole, 1, 0, gap / 2, gap / 2];
  let sums = sumPoles(d, z, origin, direction, x);
  if (1 + sums.below + sums.above < 0 && next < Infinity) {
    [origin, direction] = [next, -1];
    sums = sumPoles(d, z, origin, direction, x);
  }
  for (let step = 0; step < MOST_STEPS; step++) {
    const value = direction + sums.below + sums.above;
    if (Math.abs(value) <= Number.EPSILON * (1 - sums.below + sums.above)) break;
    if (value < 0) low = x;
    else high = x;
    const guess = interpolatedRoot(value, sums, x, gap);
    // No pole is nearer than x, so a step of h·x leaves an error of about 2h²·x.
    if (Math.abs(guess - x) <= 2 ** -28 * x) return { origin, shift: direction * guess };
    if (high - low <= Number.EPSILON * high) break;
    x = guess > low && guess < high ? guess : (low + high) / 2;
    sums = sumPoles(d, z, origin, direction, x);
  }
  return { origin, shift: direction * x };
}

/** Löwner's formula: zᵢ² = ∏ⱼ(σⱼ² − dᵢ²) / ∏ⱼ≠ᵢ(dⱼ² − dᵢ²). */
function exactWeight(d: Float64Array, roots: readonly Root[], i: number): number {
  let product = 1;
  for (let j = 0; j < d.length; j++) {
    product *= fromRoot(d[i], roots[j]) / (j === i ? 1 : squaresApart(d[i], d[j]));
  }
  return Math.sqrt(Math.abs(product));
}

function setUnitColumn(A: View, j: number, entries: Float64Array): void {
  const x = vectorView(entries);
  add(column(A, j), x, 1 / twoNorm(x, 0), 0);
}

export function solveSecular(
  values: View,
  U: View | undefined,
  V: View,
  poles: View,
  weights: View,
): void {
  const [d, given] = [entriesOf(poles), entriesOf(weights)];
  const roots = Array.from(d, (pole) => findRoot(d, given, pole));
  const z = given.map((weight, i) => Math.sign(weight) * exactWeight(d, roots, i));
  const x = new Float64Array(d.length);
  roots.forEach((root, j) => {
    setEntry(values, j, 0, Math.sqrt(root.origin * root.origin + root.shift));
    // vᵢ = zᵢ/(dᵢ² − σ²), and u = Mv has dᵢvᵢ but for −1 in the row of z.
    for (let i = 0; i < d.length; i++) x[i] = z[i] / fromRoot(d[i], root);
    setUnitColumn(V, j, x);
    if (U === undefined) return;
    for (let i = 0; i < d.length; i++) x[i] = d[i] === 0 ? -1 : d[i] * x[i];
    setUnitColumn(U, j, x);
  });
  countFlops(60 * d.length ** 2);
}
