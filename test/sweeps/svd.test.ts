import { describe, expect, it } from 'vitest';
import { randsvd } from '../../src/gallery/index';
import { configure, Matrix, svd } from '../../src/index';
import { expectClose, hardInputs, lapackTypes, ofRank, random } from '../factor/support';
import { expectSVD, hardBands, spectra } from '../factor/svd-support';
import { describeInstructionSets, DTYPES, unitRoundoff } from '../support/backends';
import { sampleRecipes, table } from '../support/tables';

describeInstructionSets('svd', ({ backend }) => {
  const large = backend === 'js' ? 70 : 210;

  describe.each(DTYPES)('%s', (dtype) => {
    it("meets LAPACK's ratios on its types and on hard input, past the order of a join", () => {
      for (const [m, n] of [
        [34, 33],
        [68, 110],
      ]) {
        const inputs = { ...lapackTypes(m, n, dtype), ...hardInputs(m, n, dtype) };
        for (const [kind, A] of Object.entries(inputs)) {
          if (kind !== 'subnormal') expectSVD(A, `${m}×${n} ${kind}`);
        }
      }
    });

    it('finds graded and clustered spectra', () => {
      const u = unitRoundoff(dtype);
      for (const [kind, known] of Object.entries(spectra(large, u))) {
        const A = randsvd(large, large, { singularValues: known, dtype });
        expectClose(expectSVD(A, kind), known, 100 * u);
      }
    });

    it.skipIf(backend === 'js')('gives the same bits on any number of threads', () => {
      for (const A of [random(450, 430, dtype), ofRank(450, 430, 200, dtype)]) {
        const [alone, shared] = [1, 3].map((threads) => {
          configure({ threads });
          const { U, s, V } = svd(A);
          return Buffer.concat(
            [U.toColumnMajor(), s, V.toColumnMajor()].map((x) => Buffer.from(x.buffer)),
          );
        });
        expect(alone.equals(shared)).toBe(true);
      }
    });
  });

  it('deflates on hard bidiagonal matrices', () => {
    for (const n of [33, 66, 67, large]) {
      for (const [kind, A] of Object.entries(hardBands(n, n))) expectSVD(A, `${n} ${kind}`);
    }
  });

  it('decomposes wide tables', () => {
    for (const recipe of sampleRecipes(20, { most: 12 })) {
      const parts = [1, 2, 3, 4].map((seed) => table({ ...recipe, seed }).A);
      expectSVD(
        Matrix.from(parts[0].map((_, i) => parts.flatMap((A) => A[i]))),
        JSON.stringify(recipe),
      );
    }
  });
});
