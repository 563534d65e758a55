import { describe, invalid, OrthantError } from './errors';

/** Checks one argument or option and returns it typed, or throws an error that uses `name`. */
export type Reader<T> = (value: unknown, name: string) => T;

/** What `readOptions` returns for a table of readers. */
export type Read<Readers> = {
  [Name in keyof Readers]?: Readers[Name] extends Reader<infer T> ? T : never;
};

/** The errors that end in a list of a call's options. */
const listsOfOptions = new WeakSet<object>();

/** For a wrapper that reads `more` options itself: an unknown one is told of those too. */
export function listingAlso(error: unknown, more: readonly string[]): unknown {
  if (!(error instanceof OrthantError && listsOfOptions.has(error))) return error;
  return new OrthantError(error.code, [error.message, ...more].join(', '));
}

/** Checks an options object against a table of readers. `undefined` counts as absent. */
export function readOptions<Readers extends Record<string, Reader<unknown>>>(
  options: unknown,
  readers: Readers,
  name = 'options',
): Read<Readers> {
  if (options === undefined) return {};
  if (Object.prototype.toString.call(options) !== '[object Object]') {
    throw invalid(name, 'an object', options);
  }
  for (const key of Object.keys(options as object)) {
    if (Object.hasOwn(readers, key)) continue;
    const error = new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `${name} has the unknown key "${key}"; the valid ones are ${Object.keys(readers).join(', ')}`,
    );
    if (name === 'options') listsOfOptions.add(error);
    throw error;
  }
  // By name, so that inherited options and getters count too.
  const result: Record<string, unknown> = {};
  for (const key in readers) {
    const value = (options as Record<string, unknown>)[key];
    if (value !== undefined) result[key] = readers[key](value, key);
  }
  return result as Read<Readers>;
}

/** Inherited keys count, as they do in `readOptions`. */
function firstKey(options: object | null): string | undefined {
  for (const key in options) return key;
  return undefined;
}

/**
 * For a call that has no options, so that none is silently ignored. Its public signature has no such
 * parameter. A number is let through, since `map` passes an index.
 */
export function refuseOptions(options: unknown, caller: string): void {
  if (options === undefined || typeof options === 'number') return;
  const given = typeof options === 'object' ? firstKey(options) : describe(options);
  if (given === undefined) return;
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${caller} takes no options, but was given ${given}`,
  );
}

export function oneOf<const T extends string>(values: readonly T[]): Reader<T> {
  return (value, name) => {
    if (values.includes(value as T)) return value as T;
    throw invalid(name, `one of ${values.map((valid) => `'${valid}'`).join(', ')}`, value);
  };
}

export function integer(least = 0, most = Number.MAX_SAFE_INTEGER): Reader<number> {
  return (value, name) => {
    if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) {
      return value;
    }
    const range =
      most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
    throw invalid(name, `an integer ${range}`, value);
  };
}

/** A finite number for which `accepts` holds; `expected` says so in words. */
export function real(expected: string, accepts: (value: number) => boolean): Reader<number> {
  return (value, name) => {
    if (typeof value === 'number' && Number.isFinite(value) && accepts(value)) return value;
    throw invalid(name, expected, value);
  };
}

export const finite = real('a finite number', () => true);
export const nonNegative = real('a finite number of at least 0', (value) => value >= 0);
export const positive = real('a finite number above 0', (value) => value > 0);

export const boolean: Reader<boolean> = (value, name) => {
  if (typeof value === 'boolean') return value;
  throw invalid(name, 'true or false', value);
};

/** A user's function. What it takes and gives cannot be checked until it is called. */
export const callback: Reader<(...parameters: unknown[]) => unknown> = (value, name) => {
  if (typeof value === 'function') return value as () => unknown;
  throw invalid(name, 'a function', value);
};

export const abortSignal: Reader<AbortSignal> = (value, name) => {
  const { throwIfAborted, addEventListener } = Object(value) as Partial<AbortSignal>;
  if (throwIfAborted && addEventListener) return value as AbortSignal;
  throw invalid(name, 'an AbortSignal', value);
};

/** For an option that can only be checked once the other arguments are known. */
export const deferred: Reader<unknown> = (value) => value;
