/** @jest-environment jsdom */
/* global document, expect, test */
const { LeastSquares } = require('orthant');
const { parseMatrixMarket } = require('orthant/io');

test('loads under jsdom, which asks for the browser build but cannot import it', () => {
  expect(document.body).toBeDefined();
  const A = parseMatrixMarket('%%MatrixMarket matrix array real general\n1 1\n2');
  const bytes = new LeastSquares(1).add(A, [6]).toBytes();
  expect([...LeastSquares.fromBytes(bytes).solve().x]).toEqual([3]);
});
