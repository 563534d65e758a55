/** Reading the options that `orthogonalize` and `Basis` share. */
import { invalid, OrthantError } from '../errors';
import { deferred, integer, oneOf, positive, type Read, real } from '../options';
import { readGroup, termsOf } from './group/agreement';
import { type Method, METHODS, ORTHOGONALIZATION_METHODS, SPECIAL_OPTIONS } from './methods';
import type { Settings } from './orthogonalizer';
import { SKETCH_KINDS } from './sketch';
import type { OrthogonalizationMethod } from './types';

const methodsThat = (accepts: (method: Method) => unknown) =>
  ORTHOGONALIZATION_METHODS.filter((name) => accepts(METHODS[name]));

const innerMethod = oneOf(methodsThat(({ options }) => !options?.includes('inBlock')));

/** The options of `MethodTuning`. */
export const tuningReaders = {
  inBlock: innerMethod,
  acrossRanges: innerMethod,
  rangeSize: integer(1),
  criterion: oneOf(['length', 'coefficients']),
  threshold: positive,
};

export const methodReaders = {
  method: oneOf(ORTHOGONALIZATION_METHODS),
  innerProduct: deferred,
  dependent: oneOf(['complete', 'drop']),
  group: readGroup,
  blockSize: integer(1),
  panelSize: integer(1),
  sketch: oneOf(SKETCH_KINDS),
  reflector: oneOf(['lu', 'qr', 'polar']),
  seed: integer(),
  passes: integer(1),
  shift: real('a number from 0 to 1', (value) => value >= 0 && value <= 1),
  ...tuningReaders,
};

type Options = Read<typeof methodReaders> & Pick<Settings, 'pivoting'>;

/** The options in which the members of a group must agree. */
export function methodTerms(options: Options): Record<string, unknown> {
  return termsOf(options, [
    'method',
    'dependent',
    'pivoting',
    'blockSize',
    'seed',
    ...SPECIAL_OPTIONS,
  ]);
}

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
export function checkCombination(options: Options): void {
  const { method = 'auto', inBlock = 'auto', acrossRanges = 'auto', threshold = 1 } = options;
  for (const option of SPECIAL_OPTIONS) {
    const isIn = ({ options: own }: Method) => own?.includes(option);
    const isWithin = option !== 'passes' && (isIn(METHODS[inBlock]) || isIn(METHODS[acrossRanges]));
    if (options[option] !== undefined && !isWithin) checkTakes(method, option, isIn);
  }
  if (threshold < 1 && options.criterion !== 'coefficients') {
    throw invalid('threshold', `at least 1, unless criterion is 'coefficients'`, threshold);
  }
  if (options.passes !== undefined && options.dependent !== undefined) {
    throw refusal('passes', 'dependent', 'a rank needs an orthonormal Q');
  }
  if (options.pivoting === 'column') checkTakes(method, 'pivoting', ({ pivoted }) => pivoted);
  if (options.innerProduct === undefined) return;
  for (const [option, name] of Object.entries({ method, inBlock })) {
    if (!METHODS[name].isStandardOnly) continue;
    throw refusal(`${option} '${name}'`, 'innerProduct', `use 'auto' or 'two-stage-householder'`);
  }
}
