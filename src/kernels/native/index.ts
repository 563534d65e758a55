import type { NativeSupport } from './addon';
import { nativeKernels } from './kernels';
import { loadAddon } from './load';
import { defaultThreads } from './threads';

export const native: NativeSupport | undefined = { loadAddon, nativeKernels, defaultThreads };
