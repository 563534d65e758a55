// Reads CSV tables for the examples.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'csv-parse/sync';

/** The customary response, and the columns to leave out, of some well-known tables. */
const customs = {
  'longley.csv': { response: 'TOTEMP', ignore: ['Obs'] },
  'stackloss.csv': { response: 'STACKLOSS' },
  'statecrime.csv': { response: 'murder', ignore: ['violent'] },
};

/** The columns of numbers in a file with a header row. By default the response is the last. */
function readTable(path, chosen) {
  const name = basename(path);
  const records = parse(readFileSync(path), {
    columns: true,
    cast: true,
    bom: true,
    skip_empty_lines: true,
  });
  const numeric = Object.keys(records[0] ?? {}).filter((key) =>
    records.every((record) => typeof record[key] === 'number'),
  );
  const response = chosen ?? customs[name]?.response ?? numeric.at(-1);
  if (!numeric.includes(response)) {
    throw new Error(
      `${name} has no column of numbers named ${response}; it has ${numeric.join(', ')}`,
    );
  }
  const predictors = numeric.filter(
    (key) => key !== response && !customs[name]?.ignore?.includes(key),
  );
  return {
    title: `${name}: ${response}, ${records.length} rows`,
    predictors,
    rows: records.map((record) => predictors.map((key) => record[key])),
    y: records.map((record) => record[response]),
  };
}

/** Calls `report` on each table that the command line names: a file or a folder, then a response. */
export function forEachTable(report) {
  const [, script, path, response] = process.argv;
  try {
    if (path === undefined)
      throw new Error(`usage: node examples/${basename(script)} FILE.csv|FOLDER [RESPONSE]`);
    const files = statSync(path).isDirectory()
      ? readdirSync(path)
          .filter((name) => name.endsWith('.csv'))
          .map((name) => join(path, name))
      : [path];
    for (const file of files) {
      const table = readTable(file, response);
      console.log(`\n${table.title}`);
      report(table);
    }
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}

/** Prints a label and numbers in columns. */
export function printRow(label, ...cells) {
  const text = (cell) => (typeof cell === 'number' ? cell.toPrecision(10) : cell).padStart(18);
  console.log(label.padEnd(12) + cells.map(text).join(''));
}
