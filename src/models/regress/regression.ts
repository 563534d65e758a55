import { checkPrivate, PRIVATE } from '../../errors';
import { compact } from '../../kernels/compact';
import { identityPermutation } from '../../kernels/operations';
import { adjoint } from '../../kernels/view';
import { toSharedMatrix } from '../../matrix/output';
import { withUndetermined } from '../../solve/result/estimable';
import type { Fit } from '../../solve/result/fit';
import { type Prediction, predictionBands, type PredictionOptions } from '../bands';
import { readLike } from './columns';
import { designMatrix } from './design';
import { estimate, type RegressionState, standardErrors } from './estimate';
import { formatRegression } from './format';
import {
  checkComplete,
  checkLengths,
  completeRows,
  type Frame,
  readFrame,
  withRows,
} from './frame';
import { completed } from './reading';
import { fitsItself } from './sandwich';
import { readTable } from './table';
import type { FTest, RegressionSummary, RegressOptions, TableInput, Term } from './types';

/** The result of `regress`. It prints as a table, and its JSON is a `RegressionSummary`. */
export class Regression {
  /** The intercept, and then each predictor or level in order. */
  readonly terms: readonly Term[];
  /** The share of the variation that is explained: about the mean or, without an intercept, about zero. */
  readonly rSquared: number;
  /** The same, corrected for the number of terms. */
  readonly adjustedRSquared: number;
  /** The estimated standard deviation of an observation of weight 1. */
  readonly sigma: number;
  /** Whether the predictors explain anything at all. */
  readonly f: FTest;
  /** `rows`, less the number of independent terms. */
  readonly degreesOfFreedom: number;
  /** How many rows were fitted: those that are complete and have a positive weight. */
  readonly rows: number;
  /** How many rows were dropped for a missing cell. */
  readonly droppedRows: number;
  /** Sentences, printed under the table, that say why a number is NaN or not to be trusted. */
  readonly notes: readonly string[];
  /** The fit of the design matrix, whose columns are the terms and whose rows are those fitted. */
  readonly fit: Fit;
  /** For each row fitted, from 0 to 1: how far its fitted value follows its own response. */
  readonly leverage: Float64Array;
  readonly #state: RegressionState;
  #cooksDistance?: Float64Array;
  #rowIndices?: Int32Array;

  private constructor(key: symbol, state: unknown) {
    checkPrivate(key, 'Regression', 'regress');
    this.#state = compact(state as RegressionState);
    const { summary, fit, leverage } = this.#state;
    this.terms = summary.terms;
    this.rSquared = summary.rSquared;
    this.adjustedRSquared = summary.adjustedRSquared;
    this.sigma = summary.sigma;
    this.f = summary.f;
    this.degreesOfFreedom = summary.degreesOfFreedom;
    this.rows = summary.rows;
    this.droppedRows = summary.droppedRows;
    this.notes = summary.notes;
    this.fit = fit;
    this.leverage = leverage.slice();
  }

  /** @internal */
  static adopt(state: RegressionState): Regression {
    return new Regression(PRIVATE, state);
  }

  /** @internal */
  static stateOf(model: Regression): RegressionState {
    return model.#state;
  }

  /** For each row fitted, how far leaving it out would move the fit. NaN where the leverage is 1. */
  get cooksDistance(): Float64Array {
    const { leverage, residual, sigma, fit } = this.#state;
    return (this.#cooksDistance ??= leverage.map((h, i) =>
      fitsItself(h) ? NaN : ((residual[i] / sigma / (1 - h)) ** 2 * h) / fit.rank,
    ));
  }

  /** For each row fitted, its index in the table. */
  get rowIndices(): Int32Array {
    return (this.#rowIndices ??= this.#state.rowIndices ?? identityPermutation(this.rows));
  }

  /**
   * The response for each row of a table that has the predictors, in a band from the model's kind of
   * standard errors. A row that the data cannot determine gives NaN, and so does an incomplete one
   * if the model was fitted with `missing: 'drop'`.
   *
   * @throws As `regress` does for a cell, and `ERR_INVALID_ARGUMENT` for a level that was not fitted.
   */
  predict(table: TableInput, options?: PredictionOptions): Prediction {
    const { variables, settings, fit, summary, rowSpace } = this.#state;
    const source = readTable(table);
    const sources = variables.map(({ name }) => source.column(name, 'the model'));
    checkLengths(sources);
    const count = sources[0]?.length ?? source.length();
    const columns = sources.map((cells, k) => completed(readLike(cells, variables[k])));
    if (settings.missing === 'error')
      columns.forEach((column, k) => checkComplete(sources[k], column));

    const rows = completeRows(columns, count);
    const A = designMatrix(
      columns.map((column) => withRows(column, rows)),
      settings.intercept,
      rows.length,
    );
    const known = fit.predict(toSharedMatrix<'float64'>(A));
    const knownErrors = withUndetermined(
      standardErrors(this.#state, adjoint(A)),
      adjoint(A),
      rowSpace,
    );
    const [value, errors] = [0, 1].map(() => new Float64Array(count).fill(NaN));
    rows.forEach((row, i) => {
      if (knownErrors[i] !== Infinity) [value[row], errors[row]] = [known[i], knownErrors[i]];
    });
    return predictionBands(value, errors, summary, options);
  }

  /** The numbers of the table. `JSON.stringify` writes those that are not finite as `null`. */
  toJSON(): RegressionSummary {
    return { ...this.#state.summary };
  }

  /** The table. */
  toString(): string {
    const { summary, settings, fit } = this.#state;
    return formatRegression(summary, fit.rank - Number(settings.intercept));
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }
}

/**
 * The linear regression of one column of a table on others, with the tests and intervals that R and
 * statsmodels give. A category becomes an indicator for each level but the first in sorted order.
 * Text is a category only if none of it looks like a number or a date. Costs O(mn²) for n terms.
 *
 * @throws `ERR_INVALID_ARGUMENT` for an unknown column, or a cell that could only be guessed at;
 * `ERR_NOT_FINITE` for a missing or infinite cell; `ERR_TOO_LARGE` for a category of more than 1000
 * levels; `ERR_SHAPE` for columns of unequal length, or no rows. Messages count rows from 0.
 */
export function regress(table: TableInput, options: RegressOptions): Regression {
  return regressFrame(completed(readFrame(table, options)));
}

/** @internal */
export function regressFrame({ state }: Frame): Regression {
  return Regression.adopt(estimate(state));
}
