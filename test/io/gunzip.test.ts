import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { gunzip as node } from '../../src/io/gunzip';
import { gunzip as web } from '../../src/io/gunzip.web';

const text = Buffer.from(Array.from({ length: 30_000 }, (_, k) => k * k).join('\n'));
const packed = gzipSync(text);

describe.each([
  ['Node.js', node],
  ['the web', web],
])('gunzip on %s', (_, gunzip) => {
  it('joins members, and stops one byte past the limit', () => {
    const twice = Buffer.concat([packed, packed]);
    const limit = 2 * text.length;
    expect(Buffer.concat([text, text]).equals(gunzip(twice, { limit }))).toBe(true);
    expect(gunzip(twice, { limit: limit - 1 })).toBeUndefined();
  });

  it('expands the start of a stream only when told that it is one', () => {
    const start = packed.subarray(0, 2000);
    const head = gunzip(start, { limit: 1e6, isPartial: true });
    expect(head.length).toBeGreaterThan(2000);
    expect(text.subarray(0, head.length).equals(head)).toBe(true);
    expect(() => gunzip(start, { limit: 1e6 })).toThrow();
  });

  it('notices a cut or a changed bit after the header', () => {
    const small = gzipSync(text.subarray(0, 500));
    const place = fc.integer({ min: 10, max: small.length - 1 });
    const property = fc.property(place, (at) => {
      expect(() => gunzip(small.subarray(0, at), { limit: 1e6 })).toThrow();
      expect(() => gunzip(small.with(at, small[at] ^ 1), { limit: 1e6 })).toThrow();
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});
