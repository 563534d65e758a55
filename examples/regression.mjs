// A regression table: node examples/regression.mjs [FILE.csv|FOLDER] [RESPONSE]
// table.mjs lists the options.
import { regress } from 'orthant';
import { forEachTable } from './table.mjs';

await forEachTable(({ records, options }) => {
  const model = regress(records, options);
  console.log(model);

  // Cook's distance is above 1 for a row that moves the fit by more than its own uncertainty.
  const influential = model.rowIndices.filter((_, i) => model.cooksDistance[i] > 1);
  console.log(`Influential data rows: ${influential.map((row) => row + 1).join(', ') || 'none'}`);
});
