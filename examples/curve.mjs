// Polynomials in the first predictor, for errors in proportion to the response, such as those of
// Engel's food expenditures: node examples/curve.mjs FILE.csv|FOLDER [RESPONSE]
import { polyfit } from 'orthant';
import { forEachTable, printRow } from './table.mjs';

forEachTable(({ predictors, rows, y }) => {
  const x = rows.map((row) => row[0]);
  const median = x.toSorted((a, b) => a - b)[x.length >> 1];
  const weights = y.map((value) => value ** -2);

  printRow(predictors[0], 'relative scatter', 'at the median');
  for (const degree of [1, 2, 3]) {
    const fit = polyfit(x, y, degree, { weights });
    printRow(
      `degree ${degree}`,
      fit.residualNorm / Math.sqrt(fit.degreesOfFreedom),
      fit.predict(median),
    );
  }
});
