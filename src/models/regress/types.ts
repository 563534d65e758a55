import type { NumericArray, RealVectorInput } from '../../matrix/types';

/**
 * Records, or an object of equally long columns. A cell is a number, numeric text, a boolean, a `Date`
 * (read as milliseconds), a bigint, or the text of a category. Empty text, `null`, `undefined` and NaN
 * are missing.
 */
export type TableInput =
  | readonly object[]
  | Readonly<Record<string, readonly unknown[] | NumericArray | BigInt64Array | BigUint64Array>>;

/**
 * `'classical'` takes the errors to have equal variances, or those that `weights` give. The others
 * are White's sandwich and MacKinnon and White's (1985) corrections of it, which do not; of those,
 * `'hc3'` is the safest in a small sample.
 */
export type StandardErrorKind = 'classical' | 'hc0' | 'hc1' | 'hc2' | 'hc3';

/** Options of `regress`. */
export interface RegressOptions {
  /** The column to explain. */
  response: string;
  /** The columns to explain it by. By default all but the response and the weights. */
  predictors?: readonly string[] | undefined;
  /** Columns that are categories even though they look like numbers or dates. */
  categorical?: readonly string[] | undefined;
  /** Whether to fit a constant term. By default true. */
  intercept?: boolean | undefined;
  /** Inverse variances, or the name of a column of them. Zero leaves a row out. */
  weights?: string | RealVectorInput | undefined;
  /** Whether a missing cell is an `'error'`, the default, or makes its row `'drop'` out. */
  missing?: 'error' | 'drop' | undefined;
  /** What the tests and intervals rest on. By default `'classical'`. */
  standardErrors?: StandardErrorKind | undefined;
  /** The probability that an interval holds the true value. By default 0.95. */
  level?: number | undefined;
}

/** One line of a regression table. Every number is NaN if the data cannot determine the term. */
export interface Term {
  /** `'intercept'`, a column such as `'age'`, or a level such as `'city=Oslo'`. */
  readonly name: string;
  /** The coefficient. That of a level is its difference from the first level. */
  readonly estimate: number;
  /** The estimated standard deviation of the coefficient. */
  readonly standardError: number;
  /** The estimate over its standard error. */
  readonly t: number;
  /** The two-sided probability of so large a t if the true coefficient is zero. */
  readonly p: number;
  /** The lower end of the confidence interval. */
  readonly lower: number;
  /** Its upper end. */
  readonly upper: number;
}

/** The test that all terms but the intercept are zero. Both numbers are NaN if there is no such test. */
export interface FTest {
  /** The F statistic; with robust standard errors, Wald's. */
  readonly value: number;
  /** The probability of so large a value if they are. */
  readonly p: number;
}

/** The numbers of a regression table. */
export interface RegressionSummary {
  /** The name of the response. */
  readonly response: string;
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
  /** The rows that were fitted: those that are complete and have a positive weight. */
  readonly rows: number;
  /** How many rows were dropped for a missing cell. */
  readonly droppedRows: number;
  /** The kind of standard errors. */
  readonly standardErrors: StandardErrorKind;
  /** That of the intervals. */
  readonly level: number;
  /** Sentences, printed under the table, that say why a number is NaN or not to be trusted. */
  readonly notes: readonly string[];
}
