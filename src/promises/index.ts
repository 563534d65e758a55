export * from './batch';
export * from './factor';
export * from './krylov';
export * from './models';
export * from './orthogonal';
export { configurePool } from './pool';
export * from './solve';
export type * from './types';
