// A power law in the first predictor, for errors in proportion to the response, such as those of
// Engel's food expenditures: node examples/curve.mjs [FILE.csv|FOLDER] [RESPONSE]
// table.mjs lists the options.
import { curveFit } from 'orthant';
import { forEachTable, printRow } from './table.mjs';

const powerLaw = (x, p) => p[0] * x ** p[1];

await forEachTable(({ predictors, rows, y }) => {
  const x = rows.map((row) => row[0]);
  if (![...x, ...y].every((value) => value > 0)) {
    throw new Error(`a power law needs the response and ${predictors[0]} to be positive`);
  }
  const weigh = (value) => value ** -2;
  const fit = curveFit(powerLaw, x, y, [1, 1], { weights: y.map(weigh) });
  console.log(`factor·${predictors[0]}^power: ${fit.reason} after ${fit.iterations} steps`);

  const errors = fit.standardErrors();
  printRow('', 'estimate', 'standard error');
  ['factor', 'power'].forEach((name, j) => printRow(name, fit.parameters[j], errors[j]));

  const sorted = x.toSorted((a, b) => a - b);
  const quartiles = [1, 2, 3].map((k) => sorted[(k * x.length) >> 2]);
  const { value, lower, upper } = fit.predict(quartiles);
  printRow(predictors[0], 'curve', '2.5%', '97.5%');
  quartiles.forEach((at, k) => printRow(at.toPrecision(6), value[k], lower[k], upper[k]));
});
