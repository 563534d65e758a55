/** The options by which `arnoldi` and `gmres` keep their basis orthonormal. */
import { OrthantError } from '../errors';
import type { DType } from '../kernels/dtype';
import type { Read } from '../options';
import type { Settings } from '../orthogonal/orthogonalizer';
import {
  checkCombination,
  methodReaders,
  methodTerms,
  tuningReaders,
} from '../orthogonal/settings';

export const ARNOLDI_READERS = {
  orthogonalization: methodReaders.method,
  sketch: methodReaders.sketch,
  seed: methodReaders.seed,
  group: methodReaders.group,
  ...tuningReaders,
};

/**
 * The settings of the step, and what the members of a group must agree on. A breakdown of the method
 * is an event of the iteration, not an error.
 */
export function readOrthogonalization(
  options: Read<typeof ARNOLDI_READERS> & Pick<Settings, 'panelSize'>,
  dtype: DType,
): { settings: Settings; terms: Record<string, unknown> } {
  const { sketch, seed, panelSize, inBlock, acrossRanges, rangeSize, criterion, threshold } =
    options;
  const method = options.orthogonalization;
  const given = {
    method,
    sketch,
    seed,
    panelSize,
    inBlock,
    acrossRanges,
    rangeSize,
    criterion,
    threshold,
  };
  checkCombination(given);
  const notFinite = (cause: unknown) =>
    new OrthantError(
      'ERR_NOT_FINITE',
      `a vector of the Krylov space overflows ${dtype}: A is too large, or its preconditioner unstable`,
      { cause },
    );
  return {
    settings: {
      ...given,
      sketch: sketch ?? 'count-gauss',
      recover: true,
      isGrowing: true,
      notFinite,
    },
    terms: methodTerms(given),
  };
}
