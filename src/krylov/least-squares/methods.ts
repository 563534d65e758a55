import { cgls } from './conjugate-gradients';
import { lsmr, lsqr } from './golub-kahan';
import {
  cgmn,
  cgpcmn,
  cgpcne,
  chebyshev,
  columnRelaxation,
  rowRelaxation,
  stationary,
} from './projections';
import type { Correction, Entries, Steps, SweepSettings } from './recurrence';

/**
 * A method of `lstsqIterative`.
 *
 * - `'lsqr'`, `'lsmr'`, `'cgls'`: tend to A⁺b at any shape and rank, and need only products.
 * - `'kaczmarz'`, `'symmetric-kaczmarz'`, `'chebyshev'`, `'cgmn'`, `'cgpcmn'`: sweep the rows, and
 *   tend to the shortest solution of a consistent system.
 * - `'sor'`, `'ssor'`, `'chebyshev-columns'`, `'cgpcne'`: sweep the columns, and tend to some
 *   least-squares solution.
 * - `'pseudoinverse'`: `'cgpcne'` and then `'cgpcmn'`, which gives A⁺b.
 */
export type LstsqIterativeMethod =
  | 'lsqr'
  | 'lsmr'
  | 'cgls'
  | 'kaczmarz'
  | 'symmetric-kaczmarz'
  | 'chebyshev'
  | 'cgmn'
  | 'cgpcmn'
  | 'sor'
  | 'ssor'
  | 'chebyshev-columns'
  | 'cgpcne'
  | 'pseudoinverse';

/** @internal */
export type Method =
  | { readonly sweeps?: undefined; readonly steps: (correction: Correction) => Steps }
  | {
      readonly sweeps: 'rows' | 'columns';
      readonly steps: (correction: Correction, entries: Entries) => Steps;
      /** Whether its steps are fixed beforehand: they never end, and ω = 0 would make them none. */
      readonly isStationary?: boolean;
    };

/** A method with its options. @internal */
export interface Plan extends SweepSettings {
  readonly method: LstsqIterativeMethod;
  /** δ, where δ² is the ridge. */
  readonly delta: number;
}

/** Every default. @internal */
export const PLAIN_LSQR: Plan = {
  method: 'lsqr',
  delta: 0,
  omega: 1,
  blockSize: 1,
  spectrum: [0.01, 1],
};

const [FORWARD, SYMMETRIC] = [[false], [false, true]];
const BY_ROWS = { sweeps: 'rows', isStationary: true } as const;
const BY_COLUMNS = { sweeps: 'columns', isStationary: true } as const;

/** @internal */
export const METHODS: Record<LstsqIterativeMethod, Method> = {
  lsqr: { steps: lsqr },
  lsmr: { steps: lsmr },
  cgls: { steps: cgls },
  kaczmarz: { ...BY_ROWS, steps: stationary(rowRelaxation(FORWARD)) },
  'symmetric-kaczmarz': { ...BY_ROWS, steps: stationary(rowRelaxation(SYMMETRIC)) },
  chebyshev: { ...BY_ROWS, steps: chebyshev(rowRelaxation(SYMMETRIC)) },
  cgmn: { sweeps: 'rows', steps: cgmn },
  cgpcmn: { sweeps: 'rows', steps: cgpcmn },
  sor: { ...BY_COLUMNS, steps: stationary(columnRelaxation(FORWARD)) },
  ssor: { ...BY_COLUMNS, steps: stationary(columnRelaxation(SYMMETRIC)) },
  'chebyshev-columns': { ...BY_COLUMNS, steps: chebyshev(columnRelaxation(SYMMETRIC)) },
  cgpcne: { sweeps: 'columns', steps: cgpcne },
  pseudoinverse: { sweeps: 'columns', steps: cgpcne },
};
