// Linear regression with an intercept: node examples/regression.mjs FILE.csv|FOLDER [RESPONSE]
import { lstsq } from 'orthant';
import { forEachTable, printRow } from './table.mjs';

forEachTable(({ predictors, rows, y }) => {
  const A = rows.map((row) => [1, ...row]);
  const fit = lstsq(A, y);
  const errors = fit.standardErrors();

  printRow('', 'estimate', 'standard error');
  ['intercept', ...predictors].forEach((name, j) => printRow(name, fit.x[j], errors[j]));
  printRow('residual', fit.residualNorm);
  console.log(
    `rank ${fit.rank}, condition ${fit.cond.toPrecision(2)}, rounding error below ${fit.errorBound.toPrecision(2)}`,
  );
});
