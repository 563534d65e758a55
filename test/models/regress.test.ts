import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { regress } from '../../src/index';
import { exactRank } from '../solve/exact';
import { describeBackends } from '../support/backends';
import { dataPath, hasData } from '../support/data';
import { sampleRecipes, table as generated } from '../support/tables';
import reference from './fixtures/regression.json';
import { digits } from './nist-nonlinear';

const FIELDS = ['estimate', 'standardError', 't', 'p', 'lower', 'upper'];
const fieldOf = (model, field) => model.terms.map((term) => term[field]);
const { table } = reference;
const options = { response: 'pay', predictors: ['city', 'age'] };

/** A linear problem of NIST's, with the powers of a lone predictor as columns. */
function readNist(name) {
  const text = readFileSync(dataPath('nist', `${name}.dat`), 'utf8');
  const numbers = (line) => line.trim().split(/\s+/).map(Number);
  const after = (label) => numbers(text.match(new RegExp(`${label} +(\\d.*)`))[1]);
  const certified = [...text.matchAll(/^ +B\d+ +(.*)$/gm)].map((match) => numbers(match[1]));
  const intercept = /^ +B0 /m.test(text);
  const records = text
    .trimEnd()
    .split('\n')
    .slice(60)
    .map(numbers)
    .map(([y, ...x]) => ({
      y,
      ...(x.length > 1 ? x : certified.slice(+intercept).map((_, k) => x[0] ** (k + 1))),
    }));
  return {
    model: regress(records, { response: 'y', intercept }),
    certified,
    whole: [after('Standard Deviation')[0], after('R-Squared')[0], after('\nRegression')[3]],
  };
}

describeBackends('regress', () => {
  it.each(reference.cases)('agrees with statsmodels for $options', (expected) => {
    const model = regress(table, { response: 'pay', level: 0.9, ...expected.options });
    const [mean, observation] = ['mean', 'observation'].map((interval) =>
      model.predict(reference.new, { interval }),
    );
    const actual = {
      terms: FIELDS.map((field) => fieldOf(model, field)),
      whole: [[model.rSquared, model.adjustedRSquared, model.sigma, model.f.value, model.f.p]],
      bands: [mean.value, mean.lower, mean.upper, observation.lower, observation.upper],
      influence: [model.leverage, model.cooksDistance],
    };
    for (const [name, parts] of Object.entries(actual)) {
      expect(
        digits(
          parts.flatMap((part) => [...part]),
          expected[name],
        ),
        name,
      ).toBeGreaterThan(8);
    }
  });

  // Filip's powers are rounded here, which by itself moves its answer in the eighth digit.
  it
    .skipIf(!hasData)
    .each([
      ...[
        'Norris',
        'Pontius',
        'NoInt1',
        'NoInt2',
        'Longley',
        'Wampler3',
        'Wampler4',
        'Wampler5',
      ].map((name) => [name, 12]),
      ['Filip', 7],
    ])("gives NIST's certified statistics for %s to %i digits", (name, least) => {
    const { model, certified, whole } = readNist(name);
    const actual = model.terms.flatMap((term) => [term.estimate, term.standardError]);
    expect(digits(actual, certified.flat())).toBeGreaterThan(least);
    expect(digits([model.sigma, model.rSquared, model.f.value], whole)).toBeGreaterThan(least);
  });

  it.skipIf(!hasData)("keeps the digits of HC3 on Longley's data, against exact arithmetic", () => {
    const [header, ...lines] = readFileSync(dataPath('tables', 'longley.csv'), 'utf8')
      .trim()
      .split('\n');
    const names = header.replaceAll('"', '').trim().split(',');
    const columns = names
      .slice(1)
      .map((name, j) => [name, lines.map((line) => line.split(',')[j + 1])]);
    const model = regress(Object.fromEntries(columns), {
      response: 'TOTEMP',
      standardErrors: 'hc3',
    });
    const exact = [1799477.230661815, 91.11938660113931, 0.05562398838839349, 0.8221335020165788];
    expect(digits(fieldOf(model, 'standardError'), exact)).toBeGreaterThan(11);
  });

  it('tests exactly the terms that exact arithmetic finds estimable', () => {
    for (const recipe of sampleRecipes(30)) {
      const { A, b, weights } = generated({ ...recipe, heavy: 0 });
      const records = A.map((row, i) => ({ ...row, y: b[i] }));
      const model = regress(records, { response: 'y', intercept: false, weights });
      const rank = exactRank(A);
      expect(model.degreesOfFreedom).toBe(A.length - rank);
      expect(model.leverage.reduce((sum, h) => sum + h)).toBeCloseTo(rank, 6);
      model.terms.forEach((term, j) => {
        const isEstimable = exactRank(A.map((row) => row.toSpliced(j, 1))) < rank;
        if (isEstimable) return expect(term.standardError).toBeGreaterThan(0);
        expect(FIELDS.map((field) => term[field])).toEqual(FIELDS.map(() => NaN));
        expect(model.notes.join()).toContain(`"${j}"`);
      });
      expect(model.predict(records).upper.every(Number.isFinite), JSON.stringify(recipe)).toBe(
        true,
      );
    }
  });

  it.each(['classical', 'hc3'])(
    'gives the rest their %s tests beside collinear terms',
    (standardErrors) => {
      const wider = { ...table, born: table.age.map((age) => 2024 - age) };
      const model = regress(wider, {
        ...options,
        predictors: ['city', 'age', 'born'],
        standardErrors,
      });
      const reduced = regress(table, { ...options, standardErrors });
      const kept = ({ terms, f, rSquared }) => [terms[1].p, terms[2].p, f.p, rSquared];
      expect(digits(kept(model), kept(reduced))).toBeGreaterThan(10);
      expect(String(model)).toContain('cannot determine "intercept", "age", "born"');

      const rows = { city: ['Oslo', 'Oslo'], age: [30, 30], born: [1994, 1994.001] };
      expect([...model.predict(rows).upper]).toEqual([
        expect.closeTo(reduced.predict(rows).upper[0], 8),
        NaN,
      ]);
    },
  );

  it.each(['hc0', 'hc3'])(
    'gives a level of one row no %s error, and no influence',
    (standardErrors) => {
      const lone = { ...table, city: table.city.with(0, 'Vardø') };
      const model = regress(lone, { ...options, standardErrors });
      const without = regress(
        { ...table, pay: table.pay.with(0, null) },
        { ...options, standardErrors, missing: 'drop' },
      );
      expect(model.terms[3]).toMatchObject({ name: 'city=Vardø', standardError: NaN, p: NaN });
      expect(model.terms[4].p).toBeCloseTo(without.terms[3].p, 12);
      expect([model.cooksDistance[0], model.f.p]).toEqual([NaN, NaN]);
      expect(model.notes).toEqual([expect.stringContaining('city=Vardø')]);
    },
  );

  it('does not depend on the units or the origin of a column', () => {
    const plain = regress(table, { ...options, standardErrors: 'hc3' });
    for (const scale of [2 ** -600, 2 ** 600]) {
      const moved = {
        ...table,
        pay: table.pay.map((pay) => pay * scale),
        age: table.age.map((age) => new Date(1.76e12 + 6e4 * age)),
      };
      const model = regress(moved, { ...options, standardErrors: 'hc3' });
      const kept = ({ terms, f, rSquared, cooksDistance }) => [
        terms[3].t,
        f.value,
        rSquared,
        ...cooksDistance,
      ];
      expect(digits(kept(model), kept(plain))).toBeGreaterThan(7);
    }
  });

  it('gives the same sandwich by blocks of rows', () => {
    const long = Object.fromEntries(
      Object.entries(table).map(([name, cells]) => [name, Array(1024).fill(cells).flat()]),
    );
    const [many, few] = [long, table].map((data) =>
      regress(data, { ...options, weights: 'weight', standardErrors: 'hc0' }),
    );
    const kept = (model, factor) =>
      [...fieldOf(model, 't'), Math.sqrt(model.f.value)].map((t) => t * factor);
    expect(digits(kept(many, 1), kept(few, 32))).toBeGreaterThan(11);
  });

  it('makes no test of rounding, of a constant response, or without degrees of freedom', () => {
    const exact = regress({ ...table, pay: table.age.map((age) => 0.3 + 0.1 * age) }, options);
    expect(fieldOf(exact, 'p').map(Number.isNaN)).toEqual([false, true, true, false]);
    expect(exact.notes).toEqual([expect.stringContaining('exact')]);

    const flat = regress({ ...table, pay: table.age.map(() => 0.1) }, options);
    expect([flat.rSquared, flat.f.p, flat.terms[3].p]).toEqual([NaN, NaN, NaN]);

    for (const y of [[1], [1, 2], [1, 2, 4]]) {
      const model = regress(
        { y, a: y.map(Math.sqrt), b: y.map(Math.exp) },
        { response: 'y', standardErrors: 'hc1' },
      );
      expect([model.sigma, model.f.p, ...fieldOf(model, 'p')]).toEqual(Array(5).fill(NaN));
      expect([...model.leverage]).toEqual(y.map(() => expect.closeTo(1, 12)));
      expect(model.predict({ a: [1], b: [Math.E] })).toMatchObject({
        value: { 0: expect.closeTo(1, 12) },
        upper: { 0: NaN },
      });
      expect(String(model)).toContain('nothing can be tested');
    }
  });

  it('takes a very heavy row for a constraint, and not for an exact fit', () => {
    const [heavy, heavier] = [1e16, 1e40].map((weight) =>
      regress(table, { ...options, weights: table.weight.with(2, weight) }),
    );
    const kept = (model) => [...fieldOf(model, 't'), model.rSquared, ...model.leverage];
    expect(digits(kept(heavier), kept(heavy))).toBeGreaterThan(10);
    expect(heavier.notes).toEqual([]);
  });

  it('fits the mean alone, and the mean of each level without an intercept', () => {
    const mean = regress({ y: [1, 2, 6] }, { response: 'y' });
    expect([mean.terms[0].estimate, mean.rSquared, mean.f.p]).toEqual([3, 0, NaN]);
    expect([...mean.predict([{}, {}]).value]).toEqual([3, 3]);
    const levels = regress(
      { y: [1, 3, 6, 8], g: [...'aabb'] },
      { response: 'y', intercept: false },
    );
    expect(levels.terms).toMatchObject([
      { name: 'g=a', estimate: 2 },
      { name: 'g=b', estimate: 7 },
    ]);
  });
});

describe('a regression', () => {
  const model = regress(
    { ...table, age: table.age.with(2, '') },
    { ...options, missing: 'drop', standardErrors: 'hc3' },
  );

  it('prints as a table', () => {
    expect(inspect(model)).toMatchInlineSnapshot(`
      "Regression of pay on 17 rows, 1 dropped as incomplete, HC3 standard errors

                   estimate  std. error       t         p      2.5%    97.5%
      intercept     271.131     44.2991   6.120   3.66e-5   175.429  366.834
      city=Oslo     13.8714     35.1941  0.3941     0.700  -62.1608  89.9036
      city=Tromsø   13.2242     27.8367  0.4751     0.643  -46.9133  73.3617
      age           4.44761    0.813944   5.464  0.000109   2.68919  6.20603

      σ 47.8508 on 13 degrees of freedom
      R² 0.6798, adjusted 0.6059
      F 10.53 on 3 and 13, p 0.000870"
    `);
  });

  it('comes back from JSON', () => {
    const json = JSON.parse(JSON.stringify(model));
    expect(json).toEqual(model.toJSON());
    expect(json).toMatchObject({ terms: model.terms, f: model.f, rows: 17, droppedRows: 1 });
  });
});
