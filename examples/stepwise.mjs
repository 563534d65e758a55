// Which predictors matter most: node examples/stepwise.mjs FILE.csv|FOLDER [RESPONSE]
import { lstsq, stepwise } from 'orthant';
import { forEachTable, printRow } from './table.mjs';

forEachTable(({ predictors, rows, y }) => {
  // Fitting the intercept first, to every column, keeps it in the model.
  const ones = y.map(() => [1]);
  const { order, history, x } = stepwise(lstsq(ones, rows).residual, lstsq(ones, y).residual, {
    tolerance: 0.05,
  });

  printRow('', 'R² so far', 'final estimate');
  order.forEach((j, step) =>
    printRow(predictors[j], 1 - (history[step + 1] / history[0]) ** 2, x[j]),
  );
});
