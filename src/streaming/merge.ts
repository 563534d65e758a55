/** Joining triangles, and states. Nothing here changes its arguments. */
import { block } from '../kernels/view';
import { checkNorms, fade } from './range';
import { reflectIn } from './reflect';
import { type History, type State, sumOfCounts } from './state';
import {
  addNorms,
  copyTriangle,
  dataNorms,
  panelStart,
  rightHandSides,
  type Triangle,
} from './triangle';
import { windowTriangle } from './window';

/** The triangle of the rows of both. Reflections are most accurate with the heavier on top. */
export function union(heavy: Triangle, light: Triangle): Triangle {
  const T = copyTriangle(heavy);
  const { entries, cols, span } = light;
  const starts = new Int32Array(cols).map((_, i) => panelStart(light, i));
  addNorms(T.residualNorms, light.residualNorms);
  T.steps = Math.max(heavy.steps, light.steps);
  reflectIn(T, { A: block(entries, 0, 0, cols, span), b: rightHandSides(light), starts });
  return T;
}

/** A new triangle of all the rows of a state. */
export function wholeTriangle({ triangle, settled, window }: State): Triangle {
  if (window) return windowTriangle(window);
  return settled ? union(settled, triangle) : copyTriangle(triangle);
}

/** The largest norm that each column of T has had. Between removals, norms only grow. */
export function peaksOf(T: Triangle, removed?: History): Float64Array {
  return dataNorms(T).map((norm, j) => Math.max(norm, removed?.peaks[j] ?? 0));
}

function jointHistory([a, b]: (History | undefined)[], [S, T]: Triangle[]): History | undefined {
  const some = a ?? b;
  if (some === undefined) return undefined;
  const peaks = peaksOf(S, a);
  addNorms(peaks, peaksOf(T, b));
  if (!a || !b) return { ...some, peaks };
  const triangle = union(a.triangle, b.triangle);
  checkNorms(triangle);
  return { rows: sumOfCounts(a.rows, b.rows), triangle, peaks };
}

/** The state that the rows of `earlier` and then those of `later` make. */
export function merged(earlier: State, later: State): State {
  const { settings } = earlier;
  const rows = sumOfCounts(earlier.rows, later.rows);
  const [old, recent] = [earlier, later].map(wholeTriangle);
  const removed = jointHistory([earlier.removed, later.removed], [old, recent]);
  if (earlier.rows === 0 || later.rows === 0) {
    return { settings, rows, removed, triangle: later.rows === 0 ? old : recent };
  }
  if (settings.forgetting < 1) fade(old, settings.forgetting ** (later.rows / 2));
  const triangle = union(recent, old);
  checkNorms(triangle);
  return { settings, rows, removed, triangle };
}
