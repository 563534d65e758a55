import { expect, test } from 'vitest';
import * as promises from '../dist/promises/index.js';
import { lstsq } from '../src/index';

class Weighted {
  get weights() {
    return [1, 0];
  }
}

test.each([
  ['a getter', new Weighted()],
  ['inherited', Object.create({ weights: [1, 0] })],
])('an option counts when it is %s', async (_, options) => {
  expect(lstsq([[1], [1]], [2, 100], options).x[0]).toBe(2);
  expect((await promises.lstsq([[1], [1]], [2, 100], options)).x[0]).toBe(2);
});
