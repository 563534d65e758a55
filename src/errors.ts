/** What went wrong, for programs to branch on. Messages are for people and may change. */
export type ErrorCode =
  | 'ERR_INVALID_ARGUMENT'
  | 'ERR_SHAPE'
  | 'ERR_NOT_FINITE'
  | 'ERR_SINGULAR'
  | 'ERR_NOT_POSITIVE_DEFINITE'
  | 'ERR_BREAKDOWN'
  | 'ERR_NO_CONVERGENCE'
  | 'ERR_INFEASIBLE'
  | 'ERR_TOO_LARGE'
  | 'ERR_FORMAT'
  | 'ERR_QUEUE_FULL'
  | 'ERR_WORKER_FAILED'
  | 'ERR_NO_NATIVE';

/** The error Orthant throws. Its message names the argument, the place and what was expected. */
export class OrthantError extends Error {
  /** Always `'OrthantError'`. */
  override readonly name = 'OrthantError';

  /** Makes an error as Orthant does, for tests and for your own operators and loaders. */
  constructor(
    /** The kind of failure. */
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

/** A short description of any value, safe to put in a message. @internal */
export function describe(value: unknown): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  }
  if (typeof value === 'bigint') return `the bigint ${value}`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  return tag === 'Object' ? 'an object' : `${/^[AEIO]/.test(tag) ? 'an' : 'a'} ${tag}`;
}

/** "`name` must be `expected`, but is `value`". @internal */
export function invalid(name: string, expected: string, value: unknown): OrthantError {
  return new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${name} must be ${expected}, but is ${describe(value)}`,
  );
}

/** What a class's own factories give its constructor, which JavaScript cannot make private. @internal */
export const PRIVATE = Symbol('private');

/** `factories` completes "use …". @internal */
export function checkPrivate(key: symbol, name: string, factories: string): void {
  if (key === PRIVATE) return;
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${name} has no public constructor; use ${factories}`,
  );
}
