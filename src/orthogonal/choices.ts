/** The options from which a method builds its scheme, with defaults filled in. */
import type { Sketches } from './sketch';
import type { Scheme } from './step';
import type { OrthogonalizationMethod, ReflectorChoice, RepeatCriterion } from './types';

/** A method within a method. */
export interface InnerMethod {
  readonly name: OrthogonalizationMethod;
  /** A scheme may keep what it has drawn or computed, so each use builds its own. */
  build(): Scheme;
}

/** For a scheme that keeps something of V from step to step. */
export interface History {
  /** How many leading columns of V are still as the scheme last saw or wrote them. */
  unchanged: number;
}

export interface Choices {
  readonly blockSize: number;
  readonly inBlock: InnerMethod;
  readonly acrossRanges?: InnerMethod;
  readonly rangeSize?: number;
  readonly reflector: ReflectorChoice;
  readonly sketches: Sketches;
  readonly criterion: RepeatCriterion;
  readonly threshold?: number;
  readonly passes?: number;
  readonly shift?: number;
  /** Whether V will be given again with more columns, so that room for them is worth keeping. */
  readonly isGrowing: boolean;
  readonly history: History;
}
