// The command line of the examples that fit a table:
//
//     [FILE.csv|FOLDER] [RESPONSE] [--predictors a,b] [--categorical a,b] [--drop]
//     [--decimal-comma] [--encoding NAME]
import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { gaussian } from 'orthant/gallery';
import { chooseColumns, CSV_OPTIONS, numberReader, openCsv, reportingErrors } from './csv.mjs';

/** The customary response, and the columns to leave out, of some well-known tables. */
const customs = {
  'longley.csv': { response: 'TOTEMP', ignore: ['Obs'] },
  'stackloss.csv': { response: 'STACKLOSS' },
  'statecrime.csv': { response: 'murder', ignore: ['state', 'violent'] },
};

/** Rents that grow as the area to the power 0.8, fall with age, and owe nothing to the floor. */
function madeUp() {
  const noise = gaussian(60, 1).toColumnMajor();
  const rows = Array.from(noise, (error, i) => {
    const [area, age, floor] = [25 + 2 * i, (37 * i) % 80, (3 * i) % 7];
    const rent = 40 * area ** 0.8 * (1 - age / 400) * (1 + 0.03 * error);
    return { line: i + 2, cells: [area, age, floor, Math.round(rent)].map(String) };
  });
  return { names: ['area', 'age', 'floor', 'rent'], rows };
}

async function readFile(path, flags) {
  const csv = await openCsv(path, flags);
  const rows = [];
  for await (const row of csv.rows) rows.push(row);
  if (rows.length === 0) throw new Error('there are no rows under the header');
  return { names: csv.names, rows };
}

/** The table as `regress` takes it, `records` and `options`, and as numbers, `rows` and `y`. */
function asTable({ names, rows }, { response, predictors }, flags) {
  const numbers = () =>
    rows.map(numberReader(names, [response, ...predictors], flags)).filter(Boolean);
  return {
    records: rows.map(({ cells }) => Object.fromEntries(names.map((name, k) => [name, cells[k]]))),
    options: {
      response,
      predictors,
      categorical: flags.categorical?.split(','),
      missing: flags.drop ? 'drop' : 'error',
    },
    predictors,
    get rows() {
      return numbers().map((row) => row.slice(1));
    },
    get y() {
      return numbers().map((row) => row[0]);
    },
  };
}

/** A message of `regress` in the terms of the file and the command line. */
function translated(message, rows) {
  return message
    .replace(/\brow (\d+)/g, (_, row) => `line ${rows[row]?.line}`)
    .replace("fit with missing: 'drop'", 'pass --drop')
    .replace('decimal point', 'decimal point (or pass --decimal-comma)')
    .replace(/if it is missing$/, '$&, or name another response after the file')
    .replace(/in categorical/, 'in --categorical');
}

function filesAt(path) {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path).filter((name) => /\.csv$/i.test(name));
  if (names.length === 0) throw new Error(`${path} holds no .csv file`);
  return names.map((name) => join(path, name));
}

/** Calls `report` on each table that the command line names, or on a made-up one. */
export function forEachTable(report) {
  return reportingErrors(async () => {
    const options = { ...CSV_OPTIONS, categorical: { type: 'string' } };
    const { values: flags, positionals } = parseArgs({ options, allowPositionals: true });
    const [path, response] = positionals;
    for (const file of path ? filesAt(path) : [undefined]) {
      const title = file ? basename(file) : 'made-up rents';
      const { ignore = [], ...custom } = customs[title] ?? {};
      let table = { rows: [] };
      try {
        table = file ? await readFile(file, flags) : madeUp();
        const names = table.names.filter(
          (name) => flags.predictors || name === response || !ignore.includes(name),
        );
        const chosen = chooseColumns(names, response ?? custom.response, flags.predictors);
        console.log(`\n${title}: ${chosen.response}, ${table.rows.length} rows`);
        report(asTable(table, chosen, flags));
      } catch (error) {
        throw new Error(`${title}: ${translated(error.message, table.rows)}`);
      }
    }
  });
}

/** Prints a label and numbers in columns. */
export function printRow(label, ...cells) {
  const text = (cell) => (typeof cell === 'number' ? cell.toPrecision(10) : cell).padStart(18);
  console.log(label.padEnd(12) + cells.map(text).join(''));
}
