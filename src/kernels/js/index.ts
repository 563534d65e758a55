import type { Kernels } from '../kernels';
import { diagonalize } from './bidiagonal-qr';
import { bidiagonalize } from './bidiagonalize';
import { bisect } from './bisection';
import { cholesky, choleskyPass } from './cholesky';
import { accumulateEntries, accumulateProduct, normalResidual } from './doubled';
import { add, copy, fill, gather, scale, scatter } from './elementwise';
import { fitStack } from './fit-stack';
import { frontalApply, frontalFactor, frontalMultiply, frontalSolve } from './frontal';
import { householderApply, householderExpand, householderFactor } from './householder';
import { multiply } from './multiply';
import { columnNorms, lowerBandwidth } from './norms';
import { polynomialPass } from './polynomials';
import { eliminate, rotate, rotateAgainst } from './rotations';
import { solveSecular } from './secular';
import { sparseAccumulate, sparseMultiply, sparseMultiplyAdjoint } from './sparse';
import { incompleteLU, projectRows, sweepTriangles } from './sparse-sweeps';
import { solveTriangular } from './triangular';

/** The fallback: every kernel in TypeScript, on one thread. */
export const jsKernels: Kernels = {
  prepare: () => 0, // JavaScript has no say in how pages are mapped
  fill,
  copy,
  gather,
  scatter,
  add,
  scale,
  columnNorms,
  lowerBandwidth,
  multiply,
  solveTriangular,
  cholesky,
  choleskyPass,
  householderFactor,
  householderApply,
  householderExpand,
  bidiagonalize,
  diagonalize,
  solveSecular,
  bisect,
  eliminate,
  rotate,
  rotateAgainst,
  accumulateProduct,
  accumulateEntries,
  normalResidual,
  fitStack,
  polynomialPass,
  sparseMultiply,
  sparseMultiplyAdjoint,
  sweepTriangles,
  projectRows,
  incompleteLU,
  sparseAccumulate,
  frontalFactor,
  frontalApply,
  frontalSolve,
  frontalMultiply,
};
