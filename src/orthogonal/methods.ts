/** Every method, as a composition of shared parts. */
import { auto } from './auto';
import {
  betweenProjections,
  blockClassical,
  blockModified,
  pythagoreanByFactors,
} from './block-gram-schmidt';
import { sequence } from './blocks';
import { conclude, iterated, normalize, pythagorean, shifted } from './cholesky';
import { iteratedWith, selective, superorthogonal, twice, whileShrinking } from './gram-schmidt';
import { byReflectors, reflect } from './householder';
import { pivoted } from './pivoting';
import type { Scheme } from './step';
import { svqb } from './svqb';
import { classical, modified } from './sweep';
import { flat, tree, tspqr } from './tspqr';
import { byPythagoras, bySketching, type FirstStage, randomized, twoStage } from './two-stage';
import type { OrthogonalizationMethod } from './types';
import { reflectWeighted } from './weighted-householder';

export type { OrthogonalizationMethod };

export interface Method {
  readonly scheme: Scheme;
  /**
   * What the scheme takes at once: a column; a block of `blockSize`; all of X unless `blockSize` is
   * given; or a big panel or all of X, which it cuts into blocks itself.
   */
  readonly takes: 'column' | 'block' | 'whole' | 'big panel' | 'all';
  /** The options that only some methods have. */
  readonly options?: readonly ('inBlock' | 'sketch' | 'reflector' | 'panelSize')[];
  /** Whether it knows only the standard inner product. */
  readonly isStandardOnly?: boolean;
  /** The scheme with column pivoting, which takes all of X. */
  readonly pivoted?: Scheme;
  readonly firstStage?: FirstStage;
}

const forward = modified();
const secondSweep = sequence(modified({ backward: true }), normalize);

const byColumns = (scheme: Scheme, more?: Partial<Method>): Method => ({
  scheme,
  takes: 'column',
  ...more,
});
const whole = (scheme: Scheme, more?: Partial<Method>): Method => ({
  scheme,
  takes: 'whole',
  ...more,
});
const byBlocks = (scheme: Scheme, more?: Partial<Method>): Method => ({
  scheme,
  takes: 'block',
  ...more,
});
const inTwoStages = (firstStage: FirstStage, ...options: 'sketch'[]): Method => ({
  scheme: twoStage(firstStage),
  takes: 'big panel',
  options: ['panelSize', ...options],
  firstStage,
});

const inBlock = { options: ['inBlock'] } as const;
const byRows = { ...inBlock, takes: 'all', isStandardOnly: true } as const;

export const METHODS: Record<OrthogonalizationMethod, Method> = {
  auto: whole(auto),

  cgs: byColumns(sequence(classical, normalize)),
  'cgs-p': byColumns(pythagorean),
  'cgs-k': byColumns(selective),
  cgs2: byColumns(twice),
  mgs: byColumns(sequence(forward, normalize), { pivoted: pivoted(normalize) }),
  mgs2: byColumns(sequence(forward, secondSweep), { pivoted: pivoted(secondSweep) }),
  icgs: byColumns(iteratedWith(classical)),
  imgs: byColumns(iteratedWith(forward), { pivoted: pivoted(whileShrinking(forward)) }),
  superorthogonal: byColumns(superorthogonal, { isStandardOnly: true }),

  householder: whole((step) => reflect(step, byReflectors('householder')), {
    isStandardOnly: true,
  }),
  cholqr: whole(betweenProjections(normalize)),
  cholqr2: whole(betweenProjections(sequence(normalize, conclude))),
  'shifted-cholqr3': whole(betweenProjections(sequence(shifted, normalize, conclude))),
  'iterated-cholqr': whole(iterated),
  svqb: whole(svqb),
  'randomized-cholqr': whole(betweenProjections(randomized), { options: ['sketch'] }),

  bcgs: byBlocks(blockClassical, inBlock),
  bmgs: byBlocks(blockModified, inBlock),
  bcgs2: byBlocks(sequence(blockClassical, blockClassical), inBlock),
  'bcgs-pip': byBlocks(pythagorean),
  'bcgs-pio': byBlocks(pythagoreanByFactors, inBlock),
  'bcgs-pip2': byBlocks(sequence(pythagorean, conclude)),
  'gs-svqb': byBlocks(svqb),
  'tspqr-tree': byBlocks(tspqr(tree), byRows),
  'tspqr-flat': byBlocks(tspqr(flat), byRows),

  'two-stage-householder': whole(
    (step) => (step.context.innerProduct ? reflectWeighted(step) : reflect(step, auto)),
    { options: ['reflector'] },
  ),
  'two-stage-pip': inTwoStages(byPythagoras),
  'two-stage-sketched': inTwoStages(bySketching, 'sketch'),
};

export const ORTHOGONALIZATION_METHODS = Object.keys(METHODS) as OrthogonalizationMethod[];

/** Whether the method's R is upper triangular. */
export function isTriangular(method: OrthogonalizationMethod): boolean {
  return METHODS[method].scheme !== svqb;
}
