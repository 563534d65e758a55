import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Regression, regress } from '../../src/index';
import { expectError } from '../support/errors';

const y = [3.1, 4.9, 7.2, 8.8, 11.3, 12.9];
const x = [1, 2, 3, 4, 5, 6];
const city = ['Oslo', 'Bergen', ' Oslo ', 'Bergen', 'Alta', 'Alta'];
const fit = (table, options?) => regress(table, { response: 'y', ...options });
const names = (model) => model.terms.map((term) => term.name);
const records = (columns) =>
  columns.y.map((_, i) =>
    Object.fromEntries(Object.keys(columns).map((name) => [name, columns[name][i]])),
  );

describe('the table of a regression', () => {
  it('says that a Date is missing because it is invalid', () => {
    const when = x.map((day) => new Date(day === 3 ? NaN : day));
    expect(() => fit({ y, when })).toThrow(/row 2 of column "when" is an invalid Date, a missing/);
  });

  it('gives the same bits however its numbers are spelled', () => {
    const spelling = fc.constantFrom(
      Number,
      String,
      BigInt,
      (n) => ` ${n}.0\u00a0`,
      (n) => `+${n}0E-1`,
    );
    const property = fc.property(fc.array(spelling, { minLength: 6, maxLength: 6 }), (spell) => {
      const columns = { y, x: x.map((n, i) => spell[i](n)) };
      for (const table of [columns, records(columns)])
        expect(fit(table).terms).toEqual(fit({ y, x }).terms);
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
    for (const cells of [
      Int8Array.from(x),
      Float64Array.from(x),
      BigInt64Array.from(x, BigInt),
      x.map((n) => new Date(n)),
    ]) {
      expect(fit({ y, x: cells }).terms).toEqual(fit({ y, x }).terms);
    }
    expect(fit({ y, x: x.map((n) => n > 2) }).terms).toEqual(
      fit({ y, x: x.map((n) => +(n > 2)) }).terms,
    );
  });

  it('may be records of a class with getters', () => {
    class Row {
      #i;
      constructor(i) {
        this.#i = i;
      }
      get x() {
        return x[this.#i];
      }
      get y() {
        return y[this.#i];
      }
    }
    expect(
      fit(
        x.map((_, i) => new Row(i)),
        { predictors: ['x'] },
      ).terms,
    ).toEqual(fit({ y, x }).terms);
  });

  it('has levels in sorted order, numbers by value', () => {
    expect(names(fit({ y, city }))).toEqual(['intercept', 'city=Bergen', 'city=Oslo']);
    expect(fit({ y, town: x.map((n) => ['Ål', 'A\u030al', 'Bø'][n % 3]) }).terms).toHaveLength(2);
    const zone = [10, '9', 100, 9, '10', 100];
    expect(names(fit({ y, zone }, { categorical: ['zone'] }))).toEqual([
      'intercept',
      'zone=10',
      'zone=100',
    ]);
    expect(fit({ y, x, land: x.map(() => 'Norway') }).notes).toEqual([
      expect.stringContaining('one level of "land"'),
    ]);
  });

  it.each(['Q1', '1st', '2nd floor', 'Room 12', 'May', 'n/a', 'true', '__proto__', 'E10'])(
    'takes "%s" for a level',
    (label) => {
      expect(fit({ y, kind: x.map((n) => (n > 3 ? label : 'other')) }).terms).toHaveLength(2);
    },
  );

  it.each([
    ...[
      '1,250.5',
      '1,5',
      '1 250',
      "1'250",
      '$5',
      '5 €',
      '12%',
      '(3)',
      '−2',
      '<0.01',
      '7 kg',
      '0x1F',
      '１２',
      'Infinity',
    ].map((cell) => [cell, /not a plain number/]),
    ...[
      '2024-03-01',
      '2024-03-01T12:00:00.000Z',
      '1/3/24',
      '1.3.2024',
      'Mar 2024',
      '01-Mar-24',
      String(new Date(0)),
    ].map((cell) => [cell, /convert it to a Date/]),
  ])('does not guess at "%s"', (cell, cure) => {
    const cells = x.map(() => cell);
    expectError(() => fit({ y, cells }), 'ERR_INVALID_ARGUMENT', cure);
    expectError(
      () => fit({ y, cells: cells.with(0, 'none') }),
      'ERR_INVALID_ARGUMENT',
      /row 0 .* row 1 .* categorical/,
    );
    expect(fit({ y, cells: cells.with(0, 'none') }, { categorical: ['cells'] }).terms).toHaveLength(
      2,
    );
  });

  it.each(['', '  ', null, undefined, NaN, 'NaN', new Date(NaN)])('counts %o as missing', (gap) => {
    for (const table of [
      { y, x: x.with(4, gap) },
      { y: y.with(4, gap), x },
      { y, x, city: city.with(4, gap) },
    ]) {
      expectError(() => fit(table), 'ERR_NOT_FINITE', /row 4 of column "\w+" .* missing: 'drop'/);
      const model = fit(table, { missing: 'drop' });
      expect([model.rows, model.droppedRows, [...model.rowIndices]]).toEqual([
        5,
        1,
        [0, 1, 2, 3, 5],
      ]);
      expect(model.terms).toEqual(fit(records(table).toSpliced(4, 1)).terms);
    }
  });

  it('finds a column that the first record lacks, and a gap in a typed array', () => {
    expectError(
      () => fit(records({ y, x }).with(0, { y: 1 })),
      'ERR_NOT_FINITE',
      /row 0 of column "x"/,
    );
    expect(fit({ y, x: Float64Array.from(x).with(1, NaN) }, { missing: 'drop' }).rows).toBe(5);
  });

  it('leaves out rows of no weight, and their levels', () => {
    const model = fit({ y, city, w: ['1', 2, 1, 2, 0, 0] }, { weights: 'w' });
    expect([names(model), model.rows, model.droppedRows]).toEqual([
      ['intercept', 'city=Oslo'],
      4,
      0,
    ]);
  });

  it('is neither changed nor kept', () => {
    const table = { y: Float64Array.from(y), x: Float64Array.from(x) };
    const model = fit(table, { intercept: false });
    expect([[...table.y], [...table.x]]).toEqual([y, x]);
    for (const cells of [table.y, table.x, model.leverage, model.fit.residual]) cells.fill(0);
    expect(model.cooksDistance).toEqual(fit({ y, x }, { intercept: false }).cooksDistance);
  });

  it('predicts NaN for an incomplete row only if such rows were to be dropped', () => {
    const rows = [{ x: null }, { x: '2' }];
    expect([...fit({ y, x }, { missing: 'drop' }).predict(rows).value].map(Number.isNaN)).toEqual([
      true,
      false,
    ]);
    expectError(() => fit({ y, x }).predict(rows), 'ERR_NOT_FINITE', /row 0 of column "x"/);
    expect(fit({ y, x }).predict([]).value).toHaveLength(0);
  });

  const many = Array.from({ length: 1001 }, (_, i) => i);
  it.each([
    [
      () => fit({ y, x: x.with(3, 'n/a') }),
      'ERR_INVALID_ARGUMENT',
      /row 3 of column "x" is "n\/a".*empty or null.*categorical/,
    ],
    [() => fit({ y: city, x }), 'ERR_INVALID_ARGUMENT', /row 0 of column "y" is "Oslo"/],
    [() => fit({ y, x: x.with(1, '1e999') }), 'ERR_NOT_FINITE', /row 1 .* finite/],
    [
      () => fit({ y, x: Float64Array.from(x).with(1, Infinity) }),
      'ERR_NOT_FINITE',
      /row 1 .* finite/,
    ],
    [
      () => fit({ y, x: x.with(1, 2n ** 53n + 1n) }),
      'ERR_INVALID_ARGUMENT',
      /row 1 .* cannot hold/,
    ],
    [() => fit({ y, x: x.with(1, new Date()) }), 'ERR_INVALID_ARGUMENT', /row 1 .* holds numbers/],
    [() => fit({ y, x: x.with(1, {}) }), 'ERR_INVALID_ARGUMENT', /row 1 .* an object/],
    [
      () => fit({ y, x: x.with(1, [2]) }, { categorical: ['x'] }),
      'ERR_INVALID_ARGUMENT',
      /row 1 .* an array/,
    ],
    [
      () => fit({ y, x }, { predictors: ['X'] }),
      'ERR_INVALID_ARGUMENT',
      /predictors names the column "X", but the table has "y", "x"/,
    ],
    [
      () => fit(records({ y, x }), { response: 'toString' }),
      'ERR_INVALID_ARGUMENT',
      /response names the column/,
    ],
    [() => fit({ y, x }, { categorical: ['z'] }), 'ERR_INVALID_ARGUMENT', /categorical names/],
    [() => fit({ y, x }, { weights: 'w' }), 'ERR_INVALID_ARGUMENT', /weights names/],
    [() => fit({ y, x }, { weights: x.with(2, -1) }), 'ERR_INVALID_ARGUMENT', /row 2 .* negative/],
    [
      () => fit({ y, x }, { predictors: ['x', 'y'] }),
      'ERR_INVALID_ARGUMENT',
      /response "y" cannot/,
    ],
    [() => fit({ y, x }, { predictors: ['x', 'x'] }), 'ERR_INVALID_ARGUMENT', /twice/],
    [() => fit({ y, x }, { predictors: 'x' }), 'ERR_INVALID_ARGUMENT', /array of column names/],
    [() => fit({ y, x }, { standardErrors: 'HC3' }), 'ERR_INVALID_ARGUMENT', /'hc3'/],
    [() => regress({ y, x }), 'ERR_INVALID_ARGUMENT', /response must be/],
    [() => fit([x, y]), 'ERR_INVALID_ARGUMENT', /table\[0\] must be a record/],
    [() => fit('y,x'), 'ERR_INVALID_ARGUMENT', /table must be/],
    [() => fit({ y, x: x.slice(1) }), 'ERR_SHAPE', /"x" has 5 entries/],
    [() => fit([]), 'ERR_SHAPE', /empty/],
    [
      () => fit({ y, x: x.map(() => '') }, { missing: 'drop' }),
      'ERR_SHAPE',
      /"x" is missing in 6 of 6/,
    ],
    [() => fit({ y }, { intercept: false }), 'ERR_SHAPE', /no terms/],
    [
      () => fit({ y: many, id: many.map((i) => `u${i}`) }),
      'ERR_TOO_LARGE',
      /"id" has more than 1000 levels.*row 1000/,
    ],
    [() => fit({ y: Array(2 ** 32 - 1) }), 'ERR_TOO_LARGE', /limit/],
    [
      () => fit({ y, city }).predict([{ city: 'Bodø' }]),
      'ERR_INVALID_ARGUMENT',
      /row 0 .* "Bodø".* knows "Alta", "Bergen", "Oslo"/,
    ],
    [() => fit({ y, x }).predict([{ z: 1 }]), 'ERR_INVALID_ARGUMENT', /the column "x"/],
    [() => fit({ y, x }).predict({ x: 1 }), 'ERR_INVALID_ARGUMENT', /single record/],
    [() => new Regression(), 'ERR_INVALID_ARGUMENT', /no public constructor/],
  ])('refuses bad input %#', (action, code, message) => expectError(action, code, message));
});
