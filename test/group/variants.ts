/** The options that the scenarios of a group are run with. */
import { METHODS, ORTHOGONALIZATION_METHODS as NAMES } from '../../src/orthogonal/methods';

export const EVERY_METHOD = NAMES.map((method) => ({ method }));

export const WEIGHTED_METHODS = NAMES.filter((method) => !METHODS[method].isStandardOnly);

export const OTHER_OPTIONS = [
  { method: 'imgs', pivoting: 'column' },
  { method: 'icgs', criterion: 'coefficients' },
  { method: 'two-stage-householder', reflector: 'lu' },
  { method: 'bcgs2', inBlock: 'householder' },
  { method: 'tspqr-tree', inBlock: 'householder', rangeSize: 1 },
  { method: 'tspqr-flat', inBlock: 'householder', acrossRanges: 'bcgs-pip2' },
  { method: 'tspqr-tree', acrossRanges: 'householder' },
];

export const NEVER_FAILING = [
  {},
  { blockSize: 1 },
  { method: 'two-stage-householder' },
  { method: 'tspqr-tree' },
  { method: 'superorthogonal' },
  { method: 'imgs', pivoting: 'column' },
  { dependent: 'drop' },
  { method: 'cholqr2', dependent: 'drop' },
];

export const SOLVERS = [
  {},
  { width: 3 },
  { preconditioner: 'jacobi' },
  { preconditioner: 'ilu0', sStep: 3 },
  { sStep: 4, orthogonalization: 'two-stage-pip' },
  { sStep: 4, orthogonalization: 'two-stage-sketched', width: 2 },
  { sStep: 2, orthogonalization: 'sketched' },
  { orthogonalization: 'tspqr-tree', width: 2 },
];

export const EVERY_SOLVER = NAMES.flatMap((orthogonalization) => [
  { orthogonalization },
  { orthogonalization, sStep: 3, width: 2 },
]);
