// A regression table: node examples/regression.mjs [FILE.csv|FOLDER] [RESPONSE]
// table.mjs lists the options.
import { regress } from 'orthant';
import { forEachTable } from './table.mjs';

await forEachTable(({ records, options }) => {
  const model = regress(records, options);
  console.log(model);

  const { cooksDistance, rowIndices } = model;
  const most = cooksDistance.reduce(
    (best, distance, i) => (distance > cooksDistance[best] ? i : best),
    0,
  );
  console.log(
    `Most influential: data row ${rowIndices[most] + 1}, Cook's distance ${cooksDistance[most].toPrecision(3)}`,
  );
});
