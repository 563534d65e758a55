/** The settings that environment variables give. */
import { host } from '../host/index';
import { integer, type Reader } from '../options';

/** A reader that also takes `'auto'`. */
export function orAuto<T>(reader: Reader<T>): Reader<T | 'auto'> {
  return (value, name) => (value === 'auto' ? value : reader(value, name));
}

/** A variable, checked as an option is. Digits make a number, and an unset one is `'auto'`. */
export function readVariable<T>(name: string, reader: Reader<T>): T {
  const text = host.variable(name) ?? 'auto';
  return reader(/^\d+$/.test(text) ? Number(text) : text, name);
}

let limit: number | undefined;

/** The bytes that this process may use: `ORTHANT_MEMORY`, or else what the host says. */
export function memoryLimit(): number {
  if (limit !== undefined) return limit;
  const given = readVariable('ORTHANT_MEMORY', orAuto(integer(1)));
  return (limit = given === 'auto' ? host.memoryLimit() : given);
}
