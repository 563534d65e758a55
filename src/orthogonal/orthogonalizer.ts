/** The step as the layers above use it: a method and its settings, applied to views. */
import { OrthantError } from '../errors';
import { rankTolerance } from '../factor/rank';
import { columnNorms, reals, scaleColumns } from '../kernels/operations';
import { DEFAULT_SEED } from '../kernels/random';
import { columnRange, magnitudeAt, realAt, type View } from '../kernels/view';
import { checkNoOverflow } from '../matrix/checks';
import { auto } from './auto';
import { byBlocks } from './blocks';
import { type Choices, Context, SIGNED_METHODS } from './context';
import type { InnerProduct } from './inner-product';
import { isTriangular, type Method, METHODS } from './methods';
import { Sketches } from './sketch';
import { type Scheme, Step } from './step';
import { classical } from './sweep';
import { byPythagoras, secondStage } from './two-stage';
import type { OrthogonalizationMethodOptions, OrthogonalizationMethod } from './types';

export interface Settings extends Omit<OrthogonalizationMethodOptions, 'innerProduct'> {
  readonly innerProduct?: InnerProduct;
  readonly pivoting?: 'none' | 'column';
  /** Whether `'auto'` finishes a step on which the method breaks down. */
  readonly recover?: boolean;
  /** The loss of orthogonality per column at which `'auto'` spares a further pass. By default 8u. */
  readonly tolerance?: number;
  /** Whether V starts empty, and changes only by taking on the Q of a step. */
  readonly isGrowing?: boolean;
}

/** X = VS + QR. */
export interface Coefficients {
  readonly S: View;
  readonly R: View;
  /** How many leading columns of X each add a direction beyond rounding, if R is triangular. */
  readonly independent: number;
  /** The signs of [V Q], if the method and the inner product allow negative ones. */
  readonly signature?: Float64Array;
  /** With pivoting, the equation holds for these columns of X. */
  readonly permutation?: Int32Array;
}

/** A big panel of a two-stage method, whose blocks arrive one by one. */
export interface BigPanel {
  /**
   * Preconditions the next `count` columns in place; S is against all the columns before them.
   * Returns nothing on breakdown, and those columns are then spoiled and not counted.
   */
  add(count: number): Coefficients | undefined;
  /** Makes the columns added so far orthonormal, in place. */
  finish(): Coefficients;
}

const DEFAULT_BLOCK_SIZE = 16;
const BLOCKS_PER_PANEL = 4;

export function isBreakdown(error: unknown): boolean {
  return error instanceof OrthantError && error.code === 'ERR_BREAKDOWN';
}

/** The scheme that takes a whole X to the method, in the pieces it wants. */
function schemeOf({ scheme, takes }: Method, { blockSize, panelSize }: Settings): Scheme {
  const block = blockSize ?? DEFAULT_BLOCK_SIZE;
  const widths = {
    column: 1,
    block,
    whole: blockSize ?? Infinity,
    'big panel': panelSize ?? BLOCKS_PER_PANEL * block,
    all: Infinity,
  };
  return (step) => byBlocks(step, widths[takes], scheme);
}

/** How many leading columns of X each have more than this share of their length in a new direction. */
export function countNew({ S, R }: Pick<Coefficients, 'S' | 'R'>, share: number): number {
  const [along, beyond] = [columnNorms(S), columnNorms(R)];
  let j = 0;
  while (j < R.cols && magnitudeAt(R, j, j) > share * Math.hypot(along[j], beyond[j])) j++;
  return j;
}

/** Rounding can give a pivot either sign, so a negative one counts only if its column confirms it. */
function confirmSigns(step: Step): void {
  if (!step.context.signature?.includes(-1)) return;
  const { gram, sizes } = step.measureBlock();
  step.signs?.forEach((sign, j) => {
    if (sign * realAt(gram, j, j) <= step.unitRoundoff * sizes[j] ** 2) throw step.breakdown(j);
  });
}

function coefficientsOf(step: Step): Coefficients {
  step.block();
  const { S, R, factors, permutation } = step;
  const independent = countNew(step, rankTolerance(S.rows + R.cols, R.dtype));
  if (factors !== undefined) {
    const inOrder = factors.map((_, j) => factors[permutation?.[j] ?? j]);
    for (const part of [S, R]) {
      scaleColumns(part, part, inOrder, 'divide');
      checkNoOverflow(part, 'the length of a column of X');
    }
  }
  return { S, R, independent, signature: step.context.signature, permutation };
}

export class Orthogonalizer {
  readonly method: OrthogonalizationMethod;
  /** Whether R is upper triangular. */
  readonly isTriangular: boolean;
  readonly #scheme: Scheme;
  readonly #choices: Choices;
  readonly #recovers: boolean;
  readonly #isSigned: boolean;

  /** The settings are trusted: `checkCombination` refuses the combinations that make no sense. */
  constructor(settings: Settings = {}) {
    const { method = 'auto', inBlock = 'auto', innerProduct, seed = DEFAULT_SEED } = settings;
    this.method = method;
    this.isTriangular = isTriangular(method) && isTriangular(inBlock);
    const pivoted = settings.pivoting === 'column' ? METHODS[method].pivoted : undefined;
    this.#scheme = pivoted ?? schemeOf(METHODS[method], settings);
    this.#recovers = settings.recover ?? false;
    this.#isSigned =
      innerProduct?.isDefinite === false && SIGNED_METHODS.some((name) => name === method);
    this.#choices = {
      method,
      innerProduct,
      blockSize: settings.blockSize ?? DEFAULT_BLOCK_SIZE,
      inBlock: schemeOf(METHODS[inBlock], { ...settings, blockSize: undefined }),
      reflector: settings.reflector ?? 'qr',
      sketches: new Sketches(settings.sketch ?? 'gaussian', seed),
      seed,
      tolerance: settings.tolerance,
      growing: settings.isGrowing ? {} : undefined,
    };
  }

  /**
   * X = VS + QR for orthonormal V, with no more columns in [V X] than rows. Writes Q, which may be X.
   * `signs` are those of V in an indefinite inner product.
   *
   * @throws `ERR_NOT_FINITE` for such an X; `ERR_BREAKDOWN`, with Q spoiled.
   */
  step(Q: View, X: View, V: View, signs?: Float64Array): Coefficients {
    const signature = this.#isSigned ? reals(V.cols + X.cols).fill(1) : undefined;
    if (signs !== undefined) signature?.set(signs);
    const context = new Context(this.#choices, V.cols, signature);
    if (!this.#isSigned && (this.#choices.innerProduct?.isIndefinite || signs?.includes(-1))) {
      throw context.indefinite();
    }
    return this.#run(this.#scheme, new Step(context, Q, X, V, { name: 'X' }));
  }

  /** For the up to `width` columns of `basis` that follow its first p, which are orthonormal. */
  bigPanel(basis: View, p: number, width: number): BigPanel {
    const context = new Context(this.#choices, p);
    const firstStage = METHODS[this.method].firstStage ?? byPythagoras;
    const precondition = firstStage(context, columnRange(basis, p, width));
    const stepAt = (first: number, count: number, name?: string) => {
      const W = columnRange(basis, first, count);
      return new Step(context, W, W, columnRange(basis, 0, first), { name });
    };
    let added = 0;
    return {
      add(count) {
        const step = stepAt(p + added, count, 'X');
        try {
          step.against(0, p, classical);
          step.against(p, added, precondition);
        } catch (error) {
          if (isBreakdown(error)) return undefined;
          throw error;
        }
        added += count;
        return coefficientsOf(step);
      },
      finish: () => this.#run(secondStage, stepAt(p, added)),
    };
  }

  #run(scheme: Scheme, step: Step): Coefficients {
    if (step.Q.cols === 0) return coefficientsOf(step);
    try {
      scheme(step);
    } catch (error) {
      if (!this.#recovers || !isBreakdown(error)) throw error;
      auto(step);
    }
    confirmSigns(step);
    return coefficientsOf(step);
  }
}
