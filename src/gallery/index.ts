export {
  hilbert,
  kahan,
  type KahanOptions,
  lauchli,
  type LauchliOptions,
  type ColumnsOptions,
  vandermonde,
} from './classic';
export { laplacian } from './laplacian';
export {
  gaussian,
  glued,
  type GluedOptions,
  type RandomOptions,
  randsvd,
  type RandsvdOptions,
} from './random';
