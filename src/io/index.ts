export { readMatrix, writeMatrix } from './files';
export { parseMatrixMarket } from './matrix-market/parse';
export { formatMatrixMarket } from './matrix-market/format';
export { formatNpy } from './npy/format';
export { parseNpy } from './npy/parse';
export type { Bytes, ReadOptions } from './source';
