// Reads CSV files for the examples, a row at a time. What a file marks or makes plain is detected:
// its byte-order mark, its delimiter, a title above its header. What is ambiguous is an error that
// names the line and the option that settles it.
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { parse } from 'csv-parse';
import { parse as parseText } from 'csv-parse/sync';

/** For `parseArgs`. */
export const CSV_OPTIONS = {
  encoding: { type: 'string' },
  'decimal-comma': { type: 'boolean' },
  predictors: { type: 'string' },
  drop: { type: 'boolean' },
};

const LENIENT = {
  record_delimiter: ['\r\n', '\n', '\r'],
  relax_column_count: true,
  relax_quotes: true,
  trim: true,
};

const filled = (cells) => cells.filter((cell) => cell !== '').length;

/** What comes before the header is a title of one cell, or a comment. */
const mayBeHeader = (cells) => filled(cells) > 1 && !cells[0].startsWith('# ');

/** Prefers one that splits the first lines alike, then one that splits an earlier line, then more often. */
function detectDelimiter(text) {
  const candidates = [',', ';', '\t', '|'].map((delimiter) => {
    const parsed = parseText(text, {
      ...LENIENT,
      delimiter,
      to: 20,
      skip_records_with_error: true,
    });
    const rows = parsed.filter(filled);
    const first = rows.findIndex(mayBeHeader);
    if (first < 0) return { delimiter, isEven: false, first: rows.length + 20, width: 0 };
    const width = rows[first].length;
    return {
      delimiter,
      isEven: rows.slice(first).every(({ length }) => length === width),
      first,
      width,
    };
  });
  return candidates.sort((a, b) => b.isEven - a.isEven || a.first - b.first || b.width - a.width)[0]
    .delimiter;
}

async function detectFormat(path, chosen = 'utf-8') {
  const file = await open(path);
  const { buffer, bytesRead } = await file.read(Buffer.alloc(1 << 16)).finally(() => file.close());
  const start = buffer.subarray(0, bytesRead);
  const marks = { fffe: 'utf-16le', feff: 'utf-16be', efbb: 'utf-8' };
  const encoding = marks[start.toString('hex', 0, 2)] ?? chosen;
  const text = new TextDecoder(encoding).decode(start);
  if (text.includes('\0'))
    throw new Error('this is not UTF-8 text; save it as that, or pass --encoding');
  return { encoding, delimiter: detectDelimiter(text) };
}

async function* decode(chunks, encoding, onBytes) {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    for await (const chunk of chunks) {
      onBytes?.(chunk.length);
      yield decoder.decode(chunk, { stream: true });
    }
    yield decoder.decode();
  } catch (error) {
    if (error.code !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    throw new Error(
      `the text is not ${encoding}; name its encoding, as in --encoding windows-1252`,
    );
  }
}

export const isNumber = (cell) => /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(cell);

function checkHeader(cells, line) {
  const names = cells.filter((cell) => cell !== '');
  const repeated = names.find((name, k) => names.indexOf(name) < k);
  if (names.some((name) => isNumber(name.replace(',', '.')))) {
    throw new Error(`line ${line} has numbers, but must be a header that names the columns`);
  }
  if (repeated) throw new Error(`line ${line} names two columns "${repeated}"`);
  return names;
}

function withDecimalPoint(cell, line) {
  if (cell.includes('.') && isNumber(cell)) {
    throw new Error(`line ${line} has "${cell}", which is ambiguous with --decimal-comma`);
  }
  const pointed = cell.replace(',', '.');
  return isNumber(pointed) ? pointed : cell;
}

/**
 * The `names` of the columns, and the `rows` as they come: each its `line` and a text for each name.
 * A first column without a name numbers the rows, as R and pandas write it, and is left out.
 */
export async function openCsv(path, options, onBytes) {
  const { encoding, delimiter } = await detectFormat(path, options.encoding);
  const text = decode(createReadStream(path), encoding, onBytes);
  // The parser is destroyed with any error, which ends the loops over it.
  const parser = pipeline(text, parse({ ...LENIENT, delimiter }), () => {});
  const records = parser[Symbol.asyncIterator]();

  let line = 0;
  let header;
  do {
    line++;
    header = (await records.next()).value;
    if (!header)
      throw new Error('there is no header of columns between commas, semicolons or tabs');
  } while (!mayBeHeader(header));
  const names = checkHeader(header, line);

  async function* rows() {
    for await (const cells of records) {
      line++;
      if (filled(cells) === 0) continue;
      const stray = cells.findIndex((cell, k) => k > 0 && cell !== '' && !header[k]);
      if (stray >= 0 || cells.length <= header.findLastIndex(Boolean)) {
        throw new Error(
          `line ${line} does not have a cell for each of ${names.join(', ')}, and no more`,
        );
      }
      const named = cells.filter((_, k) => header[k]);
      yield {
        line,
        cells: options['decimal-comma'] ? named.map((cell) => withDecimalPoint(cell, line)) : named,
      };
    }
  }
  return { names, rows: rows() };
}

/** The response, by default the last column, and the predictors, by default all the others. */
export function chooseColumns(names, response = names.at(-1), listed) {
  const predictors = listed?.split(',') ?? names.filter((name) => name !== response);
  const unknown = [response, ...predictors].find((name) => !names.includes(name));
  if (unknown === undefined) return { response, predictors };
  throw new Error(`there is no column "${unknown}"; there are ${names.join(', ')}`);
}

/** Gives the numbers in the `chosen` columns of a row, or nothing if it has a gap and may be dropped. */
export function numberReader(names, chosen, { drop }) {
  const places = chosen.map((name) => names.indexOf(name));
  return ({ line, cells }) => {
    const odd = places.find((k) => !isNumber(cells[k]) && !(drop && cells[k] === ''));
    if (odd === undefined) {
      return places.some((k) => cells[k] === '') ? undefined : places.map((k) => Number(cells[k]));
    }
    const cure =
      cells[odd] === ''
        ? '--drop'
        : /^-?\d+,\d+$/.test(cells[odd])
          ? '--decimal-comma'
          : '--predictors';
    throw new Error(
      `line ${line} has "${cells[odd]}" for ${names[odd]}, not a plain number; mend it, or see ${cure}`,
    );
  };
}

/** Runs `main`, and reports what it throws in one line. */
export async function reportingErrors(main) {
  try {
    await main();
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}
