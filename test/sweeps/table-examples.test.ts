import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { openCsv } from '../../examples/csv.mjs';
import { dataPath, hasData } from '../support/data';
import { root } from '../support/docs';

const run = (name, ...parameters) =>
  spawnSync(process.execPath, [`examples/${name}.mjs`, ...parameters], {
    cwd: root,
    encoding: 'utf8',
  });

const folder = mkdtempSync(join(tmpdir(), 'orthant-'));
afterAll(() => rmSync(folder, { recursive: true }));

function file(content) {
  writeFileSync(join(folder, 'data.csv'), content);
  return join(folder, 'data.csv');
}

async function read(content, options = {}) {
  const { names, rows } = await openCsv(file(content), options);
  const lines = [names];
  for await (const { cells } of rows) lines.push(cells);
  return lines.map((cells) => cells.join('|')).join('/');
}

describe('the CSV reader of the examples', () => {
  const text = 'å,y\n1.5,2\n3,4\n';
  it.each([
    ['quotes, spaces and CRLF', '"å", "y"\r\n"1.5", 2\r\n3,4'],
    ['semicolons and decimal commas', 'å;y\n1,5;2\n3;4\n', { 'decimal-comma': true }],
    ['tabs in UTF-16', Buffer.from(`\ufeff${text.replaceAll(',', '\t')}`, 'utf16le')],
    ['a named code page', Buffer.from(text, 'latin1'), { encoding: 'windows-1252' }],
    ['a mark, a title and empty rows', `\ufeffSales,\n\n${text},\n\n`],
    ['row numbers and an empty column', ',å,y,\n0,1.5,2,\n1,3,4,\n'],
  ])('reads %s', async (_, content, options?) => {
    expect(await read(content, options)).toBe('å|y/1.5|2/3|4');
  });

  it.each([
    [Buffer.from(text, 'latin1'), /--encoding/],
    ['1,2\n3,4\n', /line 1 has numbers/],
    ['a,a\n3,4\n', /two columns "a"/],
    [`${text}5\n`, /line 4/],
    [`${text}5,6,7\n`, /line 4/],
    ['a;b\n1.250;2\n', /line 2 .* ambiguous/, { 'decimal-comma': true }],
    ['', /no header/],
  ])('refuses what it would have to guess at %#', async (content, message, options?) => {
    await expect(read(content, options)).rejects.toThrow(message);
  });
});

describe('the examples that fit tables', () => {
  it('run on data of their own', () => {
    expect(run('regression').stdout).toMatch(/^age +-3\.\d+ /m);
    expect(run('curve').stdout).toMatch(/converged[^]*\npower +0\.(79|80)/);
  });

  it.each(['regression', 'large-csv'])(
    '%s names an empty cell, or drops its row when told',
    (name) => {
      const path = file('x;y\n1;3\n"2";5.1\n;6\n4;8.9\n5;11\n');
      const { status, stderr } = run(name, path);
      expect([status, stderr]).toEqual([1, expect.stringMatching(/^[^\n]*line 4 .*--drop\n$/)]);
      expect(run(name, path, '--drop').stdout).toMatch(/^x:? +1\.98000/m);
    },
  );

  it.skipIf(!hasData)("print NIST's certified values for Longley's data", () => {
    const { status, stdout } = run('regression', dataPath('tables'));
    expect([status, stdout.match(/^\w+\.csv/gm).length]).toEqual([0, 4]);
    expect(stdout).toMatch(/intercept +-3\.48226e\+6 +890420 /);
    expect(stdout).toMatch(/YEAR +1829\.15 +455\.478 /);
  });

  it.skipIf(!hasData)(
    'choose air flow and then water temperature to explain the stack loss',
    () => {
      const { stdout } = run('stepwise', dataPath('tables', 'stackloss.csv'));
      expect(stdout).toMatch(/AIRFLOW +0\.8457.*\nWATERTEMP +0\.9087/);
    },
  );

  it.skipIf(!hasData)("find Engel's law, and say what is wrong with a bad command", () => {
    expect(run('curve', dataPath('tables', 'engel.csv')).stdout).toMatch(/\npower +0\.8\d+ +0\.02/);
    const { status, stderr } = run('curve', dataPath('tables', 'engel.csv'), 'rent');
    expect([status, stderr]).toEqual([1, expect.stringMatching(/income, foodexp/)]);
  });
});
