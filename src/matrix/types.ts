/** The public types of arguments and results. */
export type * from './forms';
export type { Like, Shaped, Vector } from './matrix';
export type { StoredMatrix } from './stored-matrix';
