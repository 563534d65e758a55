/**
 * One regression, from its frame to its table. The coefficients are `lstsq`'s, and every standard
 * error and leverage comes from the root of that fit, so AᵀA is never inverted.
 */
import { factorize } from '../../factor/factorize';
import { factorNoise, rankCut } from '../../factor/rank';
import { kernels } from '../../kernels/backend';
import {
  beside,
  clone,
  columnNorms,
  entryNorm,
  identity,
  identityPermutation,
  scaledRows,
} from '../../kernels/operations';
import { columnRange, vectorView, type View } from '../../kernels/view';
import { toSharedMatrix, toStorage } from '../../matrix/output';
import { lstsq } from '../../solve/lstsq';
import { type RowSpace, rowSpaceOf } from '../../solve/result/estimable';
import { Fit } from '../../solve/result/fit';
import { type Root, whitened } from '../../solve/result/root';
import { criticalValue } from '../bands';
import { fTail, tTail } from '../distributions/tails';
import type { Variable } from './columns';
import { designMatrix, termNames } from './design';
import type { FrameState, Settings } from './frame';
import { notesOn } from './notes';
import { leverages, type Sandwich, sandwichErrors, sandwichOf, waldStatistic } from './sandwich';
import type { RegressionSummary, Term } from './types';

/** All that a regression knows. Of the table it keeps a residual and a leverage for each row. */
export interface RegressionState extends Uncertainty {
  readonly summary: RegressionSummary;
  readonly settings: Settings;
  readonly variables: readonly Variable[];
  readonly fit: Fit;
  readonly leverage: Float64Array;
  /** √wᵢ·eᵢ. */
  readonly residual: Float64Array;
  readonly rowIndices?: Int32Array;
  /** Absent if the terms are independent. */
  readonly rowSpace?: RowSpace;
}

interface Uncertainty {
  readonly root: Root;
  readonly sigma: number;
  /** For robust standard errors. */
  readonly sandwich?: Sandwich;
}

/** Data are rounded by ε/2 each, and more if they were computed. Less than this share of y is rounding. */
const ROUNDING = 4 * Number.EPSILON;

/** The standard error of gᵀx for each column g of G, where gᵀx is estimable. */
export function standardErrors({ root, sigma, sandwich }: Uncertainty, G: View): Float64Array {
  const Z = whitened(root, G);
  return sandwich ? sandwichErrors(sandwich, Z) : columnNorms(Z).map((norm) => sigma * norm);
}

/** Weights are positive, and so do not change it. */
function rowSpaceOfDesign(A: View, rank: number): RowSpace {
  const { R, method } = factorize(A);
  const cut = rankCut(A.cols, 'float64', factorNoise(A.rows, 'float64', method));
  return rowSpaceOf(
    R,
    rank,
    identityPermutation(A.cols),
    columnNorms(R).map((norm) => cut * norm),
  );
}

/** Judged without weights, since the rounding of one heavy row could outweigh all the others. */
function isRounding(part: Float64Array, y: Float64Array): boolean {
  return entryNorm(vectorView(part)) <= ROUNDING * entryNorm(vectorView(y));
}

/** ‖centred − residual‖, which is found directly since 1 − R² cancels. */
function explainedNorm(centred: View, residual: Float64Array): number {
  const explained = clone(centred);
  kernels().add(explained, vectorView(residual), -1, 1);
  return entryNorm(explained);
}

/** `blur` is the standard error that rounding alone would give, and is passed for an exact fit. */
function termsOf(
  names: string[],
  fit: Fit,
  errors: Float64Array,
  level: number,
  blur?: Float64Array,
): Term[] {
  const { x, estimable, degreesOfFreedom } = fit;
  const reach = criticalValue(level, degreesOfFreedom);
  return names.map((name, j) => {
    const [estimate, standardError] = estimable[j] ? [x[j], errors[j]] : [NaN, NaN];
    const t = blur && Math.abs(estimate) <= blur[j] ? NaN : estimate / standardError;
    const [lower, upper] = [estimate - reach * standardError, estimate + reach * standardError];
    return { name, estimate, standardError, t, p: tTail(t, degreesOfFreedom), lower, upper };
  });
}

export function estimate(frame: FrameState): RegressionState {
  const { settings, y, predictors, weights, rowIndices, droppedRows } = frame;
  const { response, intercept, standardErrors: kind, level } = settings;
  const A = designMatrix(predictors, intercept, y.length);
  const fitBy = (X: View) => lstsq(toSharedMatrix<'float64'>(X), y, { weights, solution: 'basic' });
  const roots = weights?.map(Math.sqrt);
  const weigh = (X: View) => (roots ? scaledRows(X, roots) : X);

  // The fit, and the uncertainty of its coefficients. A basic solution has a root at any shape.
  const fit = fitBy(A);
  const { rank, degreesOfFreedom, residualNorm } = fit;
  const root = Fit.stateOf(fit).root as Root;
  const residual = toStorage<'float64'>(weigh(vectorView(fit.residual)));
  const sigma = degreesOfFreedom > 0 ? residualNorm / Math.sqrt(degreesOfFreedom) : NaN;
  const rows = { A, root, roots, residual, degreesOfFreedom };
  const leverage = leverages(rows);

  // The same beside the fit by the intercept alone, or by nothing.
  const constant = columnRange(A, 0, Number(intercept));
  const variation = intercept ? fitBy(constant).residual : y;
  const centred = weigh(vectorView(variation));
  const tested = rank - constant.cols;
  const explained = isRounding(variation, y) ? NaN : tested && explainedNorm(centred, residual);
  const total = Math.hypot(explained, residualNorm);
  const robust =
    kind !== 'classical' && degreesOfFreedom > 0
      ? sandwichOf(rows, leverage, kind, beside([weigh(constant), centred]))
      : undefined;
  let F = (explained / sigma) ** 2 / tested;
  if (robust && !Number.isNaN(F)) F = waldStatistic(robust.sandwich, robust.projected);

  const uncertainty = { root, sigma, sandwich: robust?.sandwich };
  const unit = identity(A.cols, A.cols, 'float64');
  const isExact = degreesOfFreedom > 0 && isRounding(fit.residual, y);
  const blur = isExact
    ? standardErrors({ root, sigma: ROUNDING * entryNorm(weigh(vectorView(y))) }, unit)
    : undefined;
  const terms = termsOf(
    termNames(predictors, intercept),
    fit,
    standardErrors(uncertainty, unit),
    level,
    blur,
  );
  const variables = predictors.map(({ name, kind, levels }) => ({ name, kind, levels }));
  const summary = {
    response,
    terms,
    rSquared: (explained / total) ** 2,
    adjustedRSquared: 1 - (y.length - constant.cols) * (sigma / total) ** 2,
    sigma,
    f: { value: F, p: fTail(F, tested, degreesOfFreedom) },
    degreesOfFreedom,
    rows: y.length,
    droppedRows,
    standardErrors: kind,
    level,
    notes: notesOn({ fit, terms, variables, isExact }),
  };
  const rowSpace = rank < A.cols ? rowSpaceOfDesign(A, rank) : undefined;
  return {
    ...uncertainty,
    rowSpace,
    summary,
    settings,
    variables,
    fit,
    leverage,
    residual,
    rowIndices,
  };
}
