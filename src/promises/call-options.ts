import { invalid } from '../errors';
import { abortSignal, callback, oneOf, type Reader } from '../options';

function someOf(parts: readonly string[]): Reader<string[]> {
  return (value, name) => {
    if (!Array.isArray(value)) throw invalid(name, `an array, such as ['${parts[0]}']`, value);
    return Array.from(value, (part, k) => oneOf(parts)(part, `${name}[${k}]`));
  };
}

/** The options that a call has here beside its own, given the parts of its result that are lazy. */
export function callReaders(lazy?: readonly string[]): Record<string, Reader<unknown>> {
  return { signal: abortSignal, onProgress: callback, ...(lazy && { eager: someOf(lazy) }) };
}
