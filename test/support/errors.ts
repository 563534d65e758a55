import { expect } from 'vitest';
import { OrthantError } from '../../src/index';

/** Asserts an `OrthantError` with this code and, if given, a message that matches. */
export function expectError(action, code, message?) {
  let error;
  try {
    action();
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toBeInstanceOf(OrthantError);
  expect(error.code, error.message).toBe(code);
  if (message !== undefined) expect(error.message).toMatch(message);
}
