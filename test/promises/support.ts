/** Workers run JavaScript, so these tests take both entry points from the built package. */
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect } from 'vitest';
import { describeBackends as describeSourceBackends } from '../support/backends';

const load = createRequire(__filename);

export const orthant = load('orthant');
export const promises = load('orthant/promises');
export const { gaussian, laplacian, randsvd } = load('orthant/gallery');

export function describeBackends(title, body) {
  describeSourceBackends(title, (settings) => {
    const backend = process.env.ORTHANT_BACKEND ?? 'auto';
    beforeAll(() => void orthant.configure(settings));
    afterAll(() => void orthant.configure({ backend, simd: 'auto', threads: 'auto' }));
    body(settings);
  });
}

export const randomVector = (length, dtype = 'float64', seed = 7) =>
  gaussian(length, 1, { dtype, seed }).column(0);

/** What a user can get from each class, beside its own fields. */
const READINGS = {
  Matrix: (A) => [A.toColumnMajor()],
  QR: (f) => [f.Q, f.R, f.permutation, f.method, f.rank, f.cond(), f.solve(f.Q), f.deleteRows(0).R],
  SparseQR: (f) => [f.R.toCSR(), f.permutation, f.rank, f.solve(randomVector(f.R.rows))],
  Fit: (fit) => [fit.residual, fit.cond, fit.covariance(), fit.standardErrors()],
  StepwiseFit: (fit) => READINGS.Fit(fit),
  PolynomialFit: (fit) => [fit.coefficients, fit.predict(0.3), ...READINGS.Fit(fit)],
  Arnoldi: (result) => [result.ritz()],
  Preconditioner: (M) => [M.solve(randomVector(M.rows))],
};

/** Everything that can be seen of a result, with its arrays as bytes. */
export function observed(value) {
  if (typeof value !== 'object' || value === null) return value;
  const type = value.constructor;
  if (ArrayBuffer.isView(value)) {
    return [type, Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64')];
  }
  const fields = Object.entries(value).map(([key, field]) => [key, observed(field)]);
  return [type, fields, READINGS[type.name]?.(value).map(observed)];
}

/** Asserts the same classes and bits from both entry points, and returns the promised result. */
export async function expectSame(name, ...parameters) {
  const result = await promises[name](...parameters);
  expect(observed(result), name).toEqual(observed(orthant[name](...parameters)));
  return result;
}

export function rejection(promise) {
  return promise.then(
    () => expect.unreachable('the call succeeded'),
    (error) => error,
  );
}

export async function expectRejection(promise, code, message = /./) {
  const error = await rejection(promise);
  expect(error).toBeInstanceOf(orthant.OrthantError);
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  return error;
}

export async function until(condition) {
  while (!(await condition())) await sleep(5);
}

/**
 * A call that runs until it is ended, since GMRES(2) gains next to nothing a step on this matrix.
 * `started` resolves once it has taken a step.
 */
export function endlessCall(options = {}) {
  const controller = new AbortController();
  let onStep;
  const started = new Promise((resolve) => (onStep = resolve));
  const ended = rejection(
    promises.gmres(laplacian(20_000), randomVector(20_000), {
      restart: 2,
      tolerance: 0,
      maxIterations: 1e9,
      signal: controller.signal,
      onProgress: (progress) => progress.iteration && onStep(progress),
      ...options,
    }),
  );
  return { started, ended, abort: (reason?) => controller.abort(reason) };
}
