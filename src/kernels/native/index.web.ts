import type { NativeSupport } from './addon';

export const native: NativeSupport | undefined = undefined;
