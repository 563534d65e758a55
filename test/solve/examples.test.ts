import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { dataPath, hasData } from '../support/data';
import { root } from '../support/docs';

const run = (name, ...parameters) =>
  spawnSync(process.execPath, [`examples/${name}.mjs`, ...parameters], {
    cwd: root,
    encoding: 'utf8',
  });

describe.skipIf(!hasData)('the examples that fit tables', () => {
  it("print NIST's certified values for Longley's data", () => {
    const { status, stdout } = run('regression', dataPath('tables'));
    expect([status, stdout.match(/^\w+\.csv/gm).length]).toEqual([0, 4]);
    expect(stdout).toMatch(/intercept +-3482258\.635 +890420\.3836/);
    expect(stdout).toMatch(/YEAR +1829\.151465 +455\.4784991/);
  });

  it('choose air flow and then water temperature to explain the stack loss', () => {
    const { stdout } = run('stepwise', dataPath('tables', 'stackloss.csv'));
    expect(stdout).toMatch(/AIRFLOW +0\.8457.*\nWATERTEMP +0\.9087/);
  });

  it("fit curves to Engel's data, and say what is wrong with a bad command", () => {
    expect(run('curve', dataPath('tables', 'engel.csv')).stdout).toMatch(
      /degree 3 +0\.1\d+ +\d{3}\./,
    );
    const { status, stderr } = run('curve', dataPath('tables', 'engel.csv'), 'rent');
    expect([status, stderr]).toEqual([1, expect.stringMatching(/income, foodexp/)]);
  });
});
