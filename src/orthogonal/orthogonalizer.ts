/** The step as the layers above use it: a method and its settings, applied to views. */
import { kernels } from '../kernels/backend';
import { columnNorms, product, reals, scaleColumns } from '../kernels/operations';
import { DEFAULT_SEED } from '../kernels/random';
import { BLOCK_COLUMNS, BLOCKS_PER_PANEL } from '../kernels/tuning';
import { columnRange, magnitudeAt, realAt, rowRange, type View } from '../kernels/view';
import { checkNoOverflow } from '../matrix/checks';
import { auto, isBreakdown, recovering } from './auto';
import { byBlocks, sequence } from './blocks';
import type { Choices, InnerMethod } from './choices';
import { certifiedPass } from './cholesky';
import { type CommonSettings, Context, SIGNED_METHODS } from './context';
import { Partition } from './group/partition';
import { type Method, METHODS } from './methods';
import { Sketches } from './sketch';
import { type Scheme, Step } from './step';
import { classical } from './sweep';
import { byPythagoras, secondStage } from './two-stage';
import type { OrthogonalizationMethodOptions, OrthogonalizationMethod } from './types';

export interface Settings
  extends
    Omit<OrthogonalizationMethodOptions, 'innerProduct' | 'group' | 'dependent'>,
    Pick<CommonSettings, 'innerProduct' | 'tolerance' | 'notFinite'> {
  /** By default, all the rows are here. */
  readonly partition?: Partition;
  readonly pivoting?: 'none' | 'column';
  /** Whether `'auto'` finishes a step on which the method breaks down. */
  readonly recover?: boolean;
  /** Whether V changes only by taking on the Q of a step, by losing its last columns, or as `forget` says. */
  readonly isGrowing?: boolean;
}

/** X = VS + QR. */
export interface Coefficients {
  readonly S: View;
  readonly R: View;
  /** The signs of [V Q], if the method and the inner product allow negative ones. */
  readonly signature?: Float64Array;
  /** With pivoting, the equation holds for these columns of X. */
  readonly permutation?: Int32Array;
}

/** A big panel of a two-stage method, whose blocks arrive one by one. */
export interface BigPanel {
  /**
   * Preconditions the next `count` columns in place, which must be finite; S is against all the
   * columns before them. Returns nothing on breakdown, and they are then spoiled and not counted.
   */
  add(count: number): Coefficients | undefined;
  /** Makes the columns added so far orthonormal, in place. */
  finish(): Coefficients;
}

/** Of two steps in a row on one block. The first may have been against only the end of the basis. */
export function inSequence(first: Coefficients, second: Coefficients): Coefficients {
  const S = product(second.S, first.R);
  kernels().add(rowRange(S, S.rows - first.S.rows), first.S, 1, 1);
  const { permutation } = first;
  return { S, R: product(second.R, first.R), signature: second.signature, permutation };
}

/** How many leading columns of X each have more than this share of their length in a new direction. */
export function countNew({ S, R }: Coefficients, share: number): number {
  const [along, beyond] = [columnNorms(S), columnNorms(R)];
  let j = 0;
  while (j < R.cols && magnitudeAt(R, j, j) > share * Math.hypot(along[j], beyond[j])) j++;
  return j;
}

function choicesOf(settings: Settings): Choices {
  const inner = (name: OrthogonalizationMethod): InnerMethod => ({
    name,
    build() {
      const own = { ...settings, blockSize: undefined, isGrowing: false };
      return schemeOf(METHODS[name], own, choicesOf(own));
    },
  });
  return {
    rangeSize: settings.rangeSize,
    threshold: settings.threshold,
    passes: settings.passes,
    shift: settings.shift,
    blockSize: settings.blockSize ?? BLOCK_COLUMNS,
    inBlock: inner(settings.inBlock ?? 'auto'),
    acrossRanges: settings.acrossRanges && inner(settings.acrossRanges),
    reflector: settings.reflector ?? 'qr',
    sketches: new Sketches(settings.sketch ?? 'gaussian', settings.seed ?? DEFAULT_SEED),
    criterion: settings.criterion ?? 'length',
    isGrowing: settings.isGrowing ?? false,
    history: { unchanged: 0 },
  };
}

/** The scheme that takes a whole X to the method, in the pieces it wants. */
function schemeOf({ build, takes }: Method, settings: Settings, choices: Choices): Scheme {
  const widths = {
    column: 1,
    block: choices.blockSize,
    whole: settings.blockSize ?? Infinity,
    'big panel': settings.panelSize ?? BLOCKS_PER_PANEL * choices.blockSize,
    all: Infinity,
  };
  const scheme = build(choices);
  return (step) => byBlocks(step, widths[takes], scheme);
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
  const { S, R, factors, permutation, context } = step;
  if (factors !== undefined) {
    const inOrder = factors.map((_, j) => factors[permutation?.[j] ?? j]);
    for (const part of [S, R]) {
      scaleColumns(part, part, inOrder, 'divide');
      context.checking(() => checkNoOverflow(part, 'the length of a column of X'));
    }
  }
  return { S, R, signature: context.signature, permutation };
}

function run(scheme: Scheme, step: Step): Coefficients {
  if (step.Q.cols === 0) return { S: step.S, R: step.R, signature: step.context.signature };
  scheme(step);
  confirmSigns(step);
  return coefficientsOf(step);
}

export class Orthogonalizer {
  readonly method: OrthogonalizationMethod;
  /** Whether R is upper triangular. */
  readonly isTriangular: boolean;
  readonly #scheme: Scheme;
  readonly #choices: Choices;
  readonly #common: CommonSettings;
  readonly #isSigned: boolean;

  /** The settings are trusted: `checkCombination` refuses the combinations that make no sense. */
  constructor(readonly settings: Settings = {}) {
    const { method = 'auto', inBlock, acrossRanges, innerProduct } = settings;
    this.method = method;
    this.isTriangular = ![method, inBlock, acrossRanges].some(
      (name) => name && METHODS[name].isFull,
    );
    this.#choices = choicesOf(settings);
    const { seed = DEFAULT_SEED, tolerance, notFinite } = settings;
    this.#common = { method, innerProduct, seed, tolerance, notFinite };
    const pivoted = settings.pivoting === 'column' ? METHODS[method].pivoted : undefined;
    this.#scheme = this.#recovering(
      pivoted?.(this.#choices) ?? schemeOf(METHODS[method], settings, this.#choices),
    );
    this.#isSigned =
      innerProduct?.isDefinite === false && SIGNED_METHODS.some((name) => name === method);
  }

  /**
   * X = VS + QR for orthonormal V, with no more columns in [V X] than rows. Writes Q, which may be X.
   * `signs` are those of V in an indefinite inner product.
   *
   * @throws `ERR_NOT_FINITE` for such an X; `ERR_BREAKDOWN`, with Q spoiled.
   */
  step(Q: View, X: View, V: View, signs?: Float64Array): Coefficients {
    if (!this.#choices.isGrowing) this.forget(0);
    return run(this.#scheme, new Step(this.contextOf(X, V, signs), Q, X, V, { name: 'X' }));
  }

  /** Has `'auto'` make the Q of a step orthonormal, whatever the method left, and amends the step. */
  confirm(found: Coefficients, Q: View, V: View, signs?: Float64Array): Coefficients {
    this.forget(V.cols);
    const context = this.contextOf(Q, V, signs, { ...this.#common, tolerance: undefined });
    return inSequence(found, run(auto, new Step(context, Q, Q, V)));
  }

  /** The coefficients along V of a finite X. Two projections, in case V has lost orthogonality. */
  coordinates(X: View, V: View, signs?: Float64Array): View {
    const context = this.contextOf(X, V, signs);
    const step = new Step(context, context.partition.allocate(X.cols, X.dtype), X, V, {
      name: 'X',
    });
    sequence(classical, classical)(step);
    return coefficientsOf(step).S;
  }

  /** Says that V has changed from this column on. */
  forget(first: number): void {
    const { history } = this.#choices;
    history.unchanged = Math.min(history.unchanged, first);
  }

  /**
   * For the up to `width` columns of `basis` that follow its first p, which are orthonormal. If those
   * are only the start of a Krylov space, they count as the panel's own first block: the ℓ = 0 of
   * Yamazaki et al., in which each block and the finish take one message.
   */
  bigPanel(basis: View, p: number, width: number, followsStart = false): BigPanel {
    const context = this.contextOf(columnRange(basis, p, width), columnRange(basis, 0, p));
    const first = followsStart ? 0 : p;
    const firstStage = METHODS[this.method].firstStage ?? byPythagoras;
    const panel = columnRange(basis, first, p + width - first);
    const precondition = firstStage(this.#choices, context, panel);
    const stepAt = (column: number, count: number) => {
      const W = columnRange(basis, column, count);
      return new Step(context, W, W, columnRange(basis, 0, column));
    };
    let end = p;
    return {
      add(count) {
        const step = stepAt(end, count);
        try {
          step.against(0, first, classical);
          step.against(first, end - first, precondition);
        } catch (error) {
          if (isBreakdown(error)) return undefined;
          throw error;
        }
        end += count;
        return coefficientsOf(step);
      },
      finish: () =>
        run(this.#recovering(followsStart ? certifiedPass : secondStage), stepAt(p, end - p)),
    };
  }

  protected contextOf(X: View, V: View, signs?: Float64Array, common = this.#common): Context {
    const signature = this.#isSigned ? reals(V.cols + X.cols).fill(1) : undefined;
    if (signs !== undefined) signature?.set(signs);
    const partition = this.settings.partition ?? Partition.alone(X.rows);
    const context = new Context(common, partition, V.cols, signature);
    if (!this.#isSigned && (common.innerProduct?.isIndefinite || signs?.includes(-1))) {
      throw context.indefinite();
    }
    return context;
  }

  #recovering(scheme: Scheme): Scheme {
    return this.settings.recover ? recovering(scheme) : scheme;
  }
}
