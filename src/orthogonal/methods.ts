/** Every method, as a composition of shared parts. */
import { auto, recovering } from './auto';
import { betweenProjections, modifiedByHalves, pythagoreanByFactors } from './block-gram-schmidt';
import { alone, byBlocks, sequence } from './blocks';
import type { Choices } from './choices';
import { conclude, iterated, normalize, pythagorean, recursive, shifted } from './cholesky';
import {
  iteratedWith,
  repeating,
  repeatTest,
  selective,
  superorthogonal,
  twice,
} from './gram-schmidt';
import { byReflectors, reflect } from './householder';
import { normalizeInDoubledPrecision } from './mixed-precision';
import { pivoted } from './pivoting';
import { rootFree } from './root-free';
import type { Scheme } from './step';
import { lockingSvqb, MOST_PASSES, svqb, svqbPass } from './svqb';
import { classical, modified, modifiedBackward, modifiedByPanels } from './sweep';
import { flat, tree } from './tspqr/reductions';
import { tspqr } from './tspqr/tspqr';
import {
  byPythagoras,
  bySketching,
  type FirstStage,
  precondition,
  secondStage,
  twoStage,
} from './two-stage';
import type { OrthogonalizationMethod } from './types';
import { reflectWeighted } from './weighted-householder';

export type { OrthogonalizationMethod };

/** The options that only some methods have. */
export const SPECIAL_OPTIONS = [
  'inBlock',
  'acrossRanges',
  'rangeSize',
  'sketch',
  'reflector',
  'panelSize',
  'threshold',
  'criterion',
  'passes',
  'shift',
] as const;

type Build = (choices: Choices) => Scheme;

export interface Method {
  readonly build: Build;
  /**
   * What its scheme takes at once: a column; a block of `blockSize`; all of X unless `blockSize` is
   * given; or a big panel or all of X, which it cuts into blocks itself.
   */
  readonly takes: 'column' | 'block' | 'whole' | 'big panel' | 'all';
  readonly options?: readonly (typeof SPECIAL_OPTIONS)[number][];
  /** Whether it knows only the standard inner product. */
  readonly isStandardOnly?: boolean;
  /** Whether its R is full, and not upper triangular. */
  readonly isFull?: boolean;
  /** The scheme with column pivoting, which takes all of X. */
  readonly pivoted?: Build;
  readonly firstStage?: FirstStage;
}

const taking =
  (takes: Method['takes']) =>
  (build: Build, more?: Partial<Method>): Method => ({ build, takes, ...more });
const [byColumn, byBlock, whole] = [taking('column'), taking('block'), taking('whole')];

const inTwoStages = (firstStage: FirstStage, ...options: 'sketch'[]) =>
  taking('big panel')((choices) => twoStage(firstStage, choices), {
    options: ['panelSize', ...options],
    firstStage,
  });
const byRanges = (reduce: typeof tree) =>
  taking('all')((choices) => tspqr(reduce, choices), {
    options: ['inBlock', 'acrossRanges', 'rangeSize'],
    isStandardOnly: true,
  });

const mgs = sequence(modified, normalize);
const mgsOnBlock: Scheme = (step) => byBlocks(step, 1, mgs);
const secondSweep = sequence(modifiedBackward, normalize);
const bcgs: Build = ({ inBlock }) => sequence(classical, alone(inBlock.build()));

/** One projection and the first `passes` of a method, if the caller stops it there. */
function stopped({ passes }: Choices, all: Scheme[]): Scheme | undefined {
  return passes ? sequence(classical, alone(sequence(...all.slice(0, passes)))) : undefined;
}

function normalizingBy(choices: Choices, passes: Scheme[]): Scheme {
  return stopped(choices, passes) ?? betweenProjections(sequence(...passes));
}

const withInBlock = { options: ['inBlock'] } as const;
const withTest = { options: ['threshold', 'criterion'] } as const;
const standardOnly = { isStandardOnly: true };

export const METHODS: Record<OrthogonalizationMethod, Method> = {
  auto: whole(() => auto),

  cgs: byColumn(() => sequence(classical, normalize)),
  'cgs-p': byColumn(() => pythagorean),
  'cgs-k': byColumn(selective, { options: ['threshold'] }),
  cgs2: byColumn(() => twice),
  mgs: byColumn(() => mgs, { pivoted: () => pivoted(normalize) }),
  mgs2: byColumn(() => sequence(modified, secondSweep), { pivoted: () => pivoted(secondSweep) }),
  icgs: byColumn((choices) => iteratedWith(classical, repeatTest(choices)), withTest),
  imgs: byColumn((choices) => iteratedWith(modified, repeatTest(choices)), {
    ...withTest,
    pivoted: (choices) => pivoted(repeating(modified, repeatTest(choices)), repeatTest(choices)),
  }),
  superorthogonal: byColumn(() => recovering(superorthogonal), standardOnly),

  tmgs: whole(() => sequence(mgsOnBlock, mgsOnBlock)),
  'recursive-mgs': whole(() => modifiedByHalves),
  'root-free-mgs': whole(() => rootFree),
  householder: whole(
    () => (step) => reflect(step, byReflectors('householder'), 'qr'),
    standardOnly,
  ),
  cholqr: whole(() => betweenProjections(normalize)),
  cholqr2: whole(() => betweenProjections(sequence(normalize, conclude))),
  'shifted-cholqr3': whole(
    (choices) => normalizingBy(choices, [shifted(choices.shift), normalize, conclude]),
    { options: ['passes', 'shift'] },
  ),
  'iterated-cholqr': whole(() => iterated),
  'mixed-cholqr': whole(
    () => betweenProjections(sequence(normalizeInDoubledPrecision, conclude)),
    standardOnly,
  ),
  'recursive-cholqr': whole(() => betweenProjections(recursive)),
  svqb: whole((choices) => stopped(choices, new Array(MOST_PASSES).fill(svqbPass)) ?? svqb, {
    options: ['passes'],
    isFull: true,
  }),
  'locking-svqb': whole(() => lockingSvqb, { isFull: true }),
  'randomized-cholqr': whole(
    (choices) => normalizingBy(choices, [precondition(choices), secondStage]),
    { options: ['sketch', 'passes'] },
  ),

  bcgs: byBlock(bcgs, withInBlock),
  bmgs: byBlock(({ inBlock }) => sequence(modified, alone(inBlock.build())), withInBlock),
  'blocked-mgs': byBlock(({ blockSize }) =>
    sequence(modifiedByPanels(blockSize), alone(mgsOnBlock)),
  ),
  bcgs2: byBlock((choices) => sequence(bcgs(choices), bcgs(choices)), withInBlock),
  'bcgs-pip': byBlock(() => pythagorean),
  'bcgs-pio': byBlock(({ inBlock }) => pythagoreanByFactors(inBlock.build()), withInBlock),
  'bcgs-pip2': byBlock(() => sequence(pythagorean, conclude)),
  'gs-svqb': byBlock(() => svqb, { isFull: true }),
  'tspqr-tree': byRanges(tree),
  'tspqr-flat': byRanges(flat),

  'two-stage-householder': whole(
    (choices) => {
      const weighted = reflectWeighted(choices);
      return (step) =>
        step.context.innerProduct ? weighted(step) : reflect(step, auto, choices.reflector);
    },
    { options: ['reflector'] },
  ),
  'two-stage-pip': inTwoStages(byPythagoras),
  'two-stage-sketched': inTwoStages(bySketching, 'sketch'),
};

export const ORTHOGONALIZATION_METHODS = Object.keys(METHODS) as OrthogonalizationMethod[];
