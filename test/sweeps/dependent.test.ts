import { expect, it } from 'vitest';
import { Matrix, orthogonalize } from '../../src/index';
import { loss, METHODS, residual } from '../orthogonal/support';
import { exactRank } from '../solve/exact';
import { sampleRecipes, table } from '../support/tables';

const tables = sampleRecipes(150).map((recipe) => {
  const { A } = table(recipe);
  return { recipe: JSON.stringify(recipe), X: Matrix.from(A), rank: exactRank(A) };
});

it.each(METHODS)('%s drops the dependent columns of tables', (method) => {
  for (const { recipe, X, rank } of tables) {
    const found = orthogonalize(X, { method, dependent: 'drop', blockSize: 3 });
    expect(found.Q.cols, recipe).toBe(rank);
    expect(residual(X, found), recipe).toBeLessThan(3e-14);
    // At full rank, a method that loses uκ² is left alone down to singular values of u^¼.
    expect(loss(found.Q), recipe).toBeLessThan(rank < X.cols ? 1e-14 : 1e-7);
  }
});
