import { afterAll, beforeAll, describe } from 'vitest';
import { configure } from '../../src/index';
import { loadAddon } from '../../src/kernels/native/load';

const addon = loadAddon();
const wanted = process.env.ORTHANT_BACKEND;

// A missing binary fails the run. Only ORTHANT_BACKEND=js leaves the native backend out.
if (typeof addon === 'string' && wanted !== 'js') throw new Error(addon);

const instructionSets = typeof addon === 'string' || wanted === 'js' ? [] : addon.instructionSets;
const native = instructionSets.map((simd) => ({ backend: 'native', simd }));
const fallback = wanted === 'native' ? [] : [{ backend: 'js' }];

function describeEach(configurations, title, body) {
  for (const settings of configurations) {
    describe(`${title} [${settings.simd ?? 'js'}]`, () => {
      beforeAll(() => void configure(settings));
      afterAll(() => void configure({ backend: wanted ?? 'auto', simd: 'auto', threads: 'auto' }));
      body(settings);
    });
  }
}

/** Declares a suite for the best native kernels and again for the fallback. */
export function describeBackends(title, body) {
  describeEach([...native.slice(0, 1), ...fallback], title, body);
}

/** Declares a suite for every instruction set this processor has, and for the fallback. */
export function describeInstructionSets(title, body) {
  describeEach([...native, ...fallback], title, body);
}

export const DTYPES = ['float64', 'float32', 'complex128'] as const;

export const unitRoundoff = (dtype) => (dtype === 'float32' ? 2 ** -24 : 2 ** -53);
