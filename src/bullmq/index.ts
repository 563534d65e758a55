/** orthant/bullmq: least squares over shards, in this process or on many machines. */
export { cancelFold, foldShards, resumeFold } from './fold';
export type * from './types';
export { startWorker } from './worker';
