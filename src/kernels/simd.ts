/** An instruction set for which the native kernels are compiled. */
export type Simd = 'avx512' | 'avx2' | 'neon' | 'portable';

/** @internal */
export const SIMD_NAMES: readonly Simd[] = ['avx512', 'avx2', 'neon', 'portable'];
