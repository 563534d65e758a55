/** Reading the options that `orthogonalize` and `Basis` share. */
import { OrthantError } from '../errors';
import { deferred, integer, oneOf, type Read } from '../options';
import { type Method, METHODS, ORTHOGONALIZATION_METHODS } from './methods';
import type { Settings } from './orthogonalizer';
import { SKETCH_KINDS } from './sketch';
import type { OrthogonalizationMethod } from './types';

const methodsThat = (accepts: (method: Method) => unknown) =>
  ORTHOGONALIZATION_METHODS.filter((name) => accepts(METHODS[name]));

export const methodReaders = {
  method: oneOf(ORTHOGONALIZATION_METHODS),
  innerProduct: deferred,
  blockSize: integer(1),
  panelSize: integer(1),
  inBlock: oneOf(methodsThat(({ options }) => !options?.includes('inBlock'))),
  sketch: oneOf(SKETCH_KINDS),
  reflector: oneOf(['lu', 'qr', 'polar']),
  seed: integer(),
};

function refusal(subject: string, option: string, advice: string): OrthantError {
  return new OrthantError('ERR_INVALID_ARGUMENT', `${subject} does not take ${option}; ${advice}`);
}

function checkTakes(
  name: OrthogonalizationMethod,
  option: string,
  accepts: (method: Method) => unknown,
): void {
  if (accepts(METHODS[name])) return;
  const others = methodsThat(accepts).map((other) => `'${other}'`);
  throw refusal(`method '${name}'`, option, `it is for ${others.join(', ')}`);
}

/** Refuses, by name, the combinations that no paper supports. */
export function checkCombination(
  options: Read<typeof methodReaders> & Pick<Settings, 'pivoting'>,
): void {
  const { method = 'auto', inBlock = 'auto' } = options;
  for (const option of ['inBlock', 'sketch', 'reflector', 'panelSize'] as const) {
    const isIn = ({ options: own }: Method) => own?.includes(option);
    if (options[option] !== undefined && !isIn(METHODS[inBlock])) checkTakes(method, option, isIn);
  }
  if (options.pivoting === 'column') checkTakes(method, 'pivoting', ({ pivoted }) => pivoted);
  if (options.innerProduct === undefined) return;
  for (const [option, name] of Object.entries({ method, inBlock })) {
    if (!METHODS[name].isStandardOnly) continue;
    throw refusal(`${option} '${name}'`, 'innerProduct', `use 'auto' or 'two-stage-householder'`);
  }
}
