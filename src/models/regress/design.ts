/** The design matrix: a column of ones, each number as it is, and each category as indicators. */
import { OrthantError } from '../../errors';
import { checkSize, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { column, columnRange, setEntry, vectorView, type View } from '../../kernels/view';
import type { Column, Variable } from './columns';

/**
 * For each variable, how many of its first levels get no indicator. The intercept stands for one level
 * of each category. Without it, the first category has them all, and stands in for the intercept.
 */
function baselines(variables: readonly Variable[], intercept: boolean): number[] {
  const whole = intercept ? -1 : variables.findIndex(({ kind }) => kind === 'category');
  return variables.map((_, k) => (k === whole ? 0 : 1));
}

/** The name of each column of the design matrix. */
export function termNames(variables: readonly Variable[], intercept: boolean): string[] {
  const skipped = baselines(variables, intercept);
  const names = variables.flatMap(({ name, kind, levels }, k) =>
    kind === 'category' ? levels.slice(skipped[k]).map((level) => `${name}=${level}`) : [name],
  );
  return intercept ? ['intercept', ...names] : names;
}

/** The columns have `rows` values each, and no gaps. */
export function designMatrix(columns: readonly Column[], intercept: boolean, rows: number): View {
  const cols = termNames(columns, intercept).length;
  if (cols === 0) {
    throw new OrthantError(
      'ERR_SHAPE',
      'the model has no terms: it needs a predictor or the intercept',
    );
  }
  checkSize(rows, cols, 'float64', 'the design matrix');
  const A = reserve(rows, cols, 'float64');
  const skipped = baselines(columns, intercept);
  let next = 0;
  if (intercept) kernels().fill(column(A, next++), 1, 1);
  columns.forEach(({ kind, levels, values }, k) => {
    if (kind !== 'category') return kernels().copy(column(A, next++), vectorView(values), 'all');
    const indicators = columnRange(A, next, levels.length - skipped[k]);
    kernels().fill(indicators, 0, 0);
    values.forEach((code, row) => {
      if (code >= skipped[k]) setEntry(indicators, row, code - skipped[k], 1);
    });
    next += indicators.cols;
  });
  return A;
}
