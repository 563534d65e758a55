import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fQuantile, fTail, tQuantile, tTail } from '../../src/models/distributions/tails';
import tails from './fixtures/tails.json';

const error = (actual, expected) => Math.abs(actual / expected - 1);

describe('the tails of t and F', () => {
  it('have 12 digits down to 1e-300, on up to 2³¹ degrees of freedom', () => {
    expect(Math.min(...tails.t.map((row) => row[2]))).toBeLessThan(1e-299);
    for (const [t, freedom, p] of tails.t) {
      expect(error(tTail(-t, freedom), p), `t = ${t} on ${freedom}`).toBeLessThan(1e-12);
    }
    for (const [F, above, below, p] of tails.F) {
      expect(error(fTail(F, above, below), p), `F = ${F} on ${above}, ${below}`).toBeLessThan(
        1e-12,
      );
    }
  });

  it('reach 1 and 0, and pass NaN on', () => {
    expect([0, Infinity, NaN].map((t) => tTail(t, 5))).toEqual([1, 0, NaN]);
    expect([0, Infinity, NaN].map((F) => fTail(F, 3, 5))).toEqual([1, 0, NaN]);
  });
});

describe('their quantiles', () => {
  it('agree with the closed forms on 1 and 2 degrees of freedom, and with the tables', () => {
    for (const p of [2 ** -53, 1e-6, 0.05, 0.5]) {
      expect(error(tQuantile(p, 1), 1 / Math.tan((Math.PI * p) / 2))).toBeLessThan(1e-13);
      expect(error(tQuantile(p, 2), (1 - p) * Math.sqrt(2 / (p * (2 - p))))).toBeLessThan(1e-13);
    }
    expect(tQuantile(0.05, 10)).toBeCloseTo(2.228, 3);
    expect(tQuantile(0.05, 2 ** 31)).toBeCloseTo(1.959964, 6);
    expect(fQuantile(0.05, 5, 20)).toBeCloseTo(2.711, 3);
    expect(tQuantile(1, 7)).toBe(0);
  });

  it('invert the tails', () => {
    const freedom = (most) => fc.integer({ min: 0, max: most }).map((k) => Math.round(1.5 ** k));
    const tail = fc.tuple(fc.integer({ min: 1, max: 53 }), fc.boolean());
    const property = fc.property(tail, freedom(17), freedom(50), ([k, isSmall], above, below) => {
      const p = isSmall ? 2 ** -k : 1 - 2 ** -k;
      expect(error(fTail(fQuantile(p, above, below), above, below), p)).toBeLessThan(1e-12);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
