/** Complex arithmetic as real arithmetic on the parts, so that each loop is written once. */
import { complexPart, type View } from '../view';

/** The real (0) or imaginary (1) parts as stored. A real view is its own part 0. */
export function partOf(A: View, part: 0 | 1): View {
  return A.dtype === 'complex128' ? complexPart(A, part) : A;
}

/** What the stored imaginary parts are to be multiplied by. */
export function imaginarySign(A: View): number {
  return A.conjugate ? -1 : 1;
}

/** One real product, sign·ab, that belongs to a part of the result and may be the first to. */
type Term = (part: 0 | 1, a: View, b: View, sign: number, isFirst: boolean) => void;

/** Visits the real products that make up AB: one, or four if it is complex. */
export function forEachTerm(A: View, B: View, visit: Term): void {
  if (A.dtype !== 'complex128') return visit(0, A, B, 1, true);
  const [realA, imaginaryA] = [complexPart(A, 0), complexPart(A, 1)];
  const [realB, imaginaryB] = [complexPart(B, 0), complexPart(B, 1)];
  visit(0, realA, realB, 1, true);
  visit(0, imaginaryA, imaginaryB, -imaginarySign(A) * imaginarySign(B), false);
  visit(1, realA, imaginaryB, imaginarySign(B), true);
  visit(1, imaginaryA, realB, imaginarySign(A), false);
}
