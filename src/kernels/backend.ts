import { OrthantError } from '../errors';
import { host } from '../host/index';
import { integer, oneOf, readOptions } from '../options';
import { orAuto, readVariable } from './environment';
import { jsKernels } from './js/index';
import type { Kernels } from './kernels';
import { countIn } from './monitor';
import type { Addon } from './native/addon';
import { native } from './native/index';
import { type Simd, SIMD_NAMES } from './simd';

/** What computes the results. */
export interface Backend {
  /** The C kernels or the TypeScript fallback. */
  readonly name: 'native' | 'js';
  /** The instruction set in use; `'portable'` on the fallback. */
  readonly simd: Simd;
  /** The most threads one call uses; 1 on the fallback. */
  readonly threads: number;
  /** Why the fallback is in use. Absent on the native backend. */
  readonly reason?: string;
}

/** Settings for `configure`. One that is left out keeps its value; `'auto'` restores its default. */
export interface Configuration {
  /** `'auto'` is native where a binary loads. Also set by `ORTHANT_BACKEND`. */
  backend?: 'auto' | 'native' | 'js' | undefined;
  /** `'auto'` is the widest the processor has. Also set by `ORTHANT_SIMD`. */
  simd?: 'auto' | Simd | undefined;
  /** From 1 to 1024. Results do not depend on it. Also set by `ORTHANT_THREADS`. */
  threads?: 'auto' | number | undefined;
}

interface State {
  readonly settings: Required<Configuration>;
  readonly backend: Backend;
  readonly kernels: Kernels;
}

const MAX_THREADS = 1024;

const readers = {
  backend: oneOf(['auto', 'native', 'js']),
  simd: oneOf(['auto', ...SIMD_NAMES]),
  threads: orAuto(integer(1, MAX_THREADS)),
};

let addon: Addon | string | undefined;
let automaticThreads: number | undefined;
let hasWarned = false;
let state: State | undefined;

function environmentSettings(): Required<Configuration> {
  return {
    backend: readVariable('ORTHANT_BACKEND', readers.backend),
    simd: readVariable('ORTHANT_SIMD', readers.simd),
    threads: readVariable('ORTHANT_THREADS', readers.threads),
  };
}

function fallback(settings: State['settings'], reason: string): State {
  if (settings.backend === 'native') throw new OrthantError('ERR_NO_NATIVE', reason);
  return {
    settings,
    backend: { name: 'js', simd: 'portable', threads: 1, reason },
    kernels: jsKernels,
  };
}

function warnOnce(reason: string): void {
  if (hasWarned) return;
  hasWarned = true;
  host.warn(`Orthant is using its slower JavaScript kernels: ${reason}`, {
    code: 'ORTHANT_FALLBACK',
    detail: 'Results are as accurate. Set ORTHANT_BACKEND=js to accept this without a warning.',
  });
}

function activate(settings: State['settings']): State {
  if (settings.backend === 'js') return fallback(settings, 'the js backend was asked for');
  if (native === undefined) return fallback(settings, 'browsers and edge runtimes load no binary');
  addon ??= native.loadAddon();
  if (typeof addon === 'string') {
    if (settings.backend === 'auto') warnOnce(addon);
    return fallback(settings, addon);
  }

  const available = addon.instructionSets;
  const simd = settings.simd === 'auto' ? available[0] : settings.simd;
  if (!available.includes(simd)) {
    throw new OrthantError(
      'ERR_NO_NATIVE',
      `simd is '${simd}', but this processor has only ${available.join(', ')}`,
    );
  }
  const threads =
    settings.threads === 'auto'
      ? (automaticThreads ??= Math.min(native.defaultThreads(), MAX_THREADS))
      : settings.threads;
  addon.select(available.indexOf(simd), threads);
  const backend: Backend = { name: 'native', simd, threads };
  return { settings, backend, kernels: native.nativeKernels(addon) };
}

function current(): State {
  return (state ??= activate(environmentSettings()));
}

/** The kernels in force. Ask on each use: `configure` can replace them. @internal */
export function kernels(): Kernels {
  return current().kernels;
}

/** Lets another thread follow and stop the kernels in force on this one. @internal */
export function watch(monitor: SharedArrayBuffer): void {
  countIn(monitor);
  if (typeof addon === 'object') addon.watch(new Int32Array(monitor));
}

/**
 * Reports the backend, instruction set and thread count in force, loading the binary on first use.
 *
 * @throws `ERR_NO_NATIVE` or `ERR_INVALID_ARGUMENT` if the environment asks for what cannot be had.
 */
export function backend(): Backend {
  return { ...current().backend };
}

/**
 * Changes the backend, instruction set or thread count of this JavaScript thread, at once.
 * Matrices and factorizations made earlier stay valid. A call that throws changes nothing.
 *
 * @returns the backend now in force.
 * @throws `ERR_NO_NATIVE` if the binary or the instruction set is not available;
 * `ERR_INVALID_ARGUMENT` for an unknown setting or value.
 */
export function configure(settings: Configuration): Backend {
  const changes = readOptions(settings, readers, 'settings');
  state = activate({ ...(state?.settings ?? environmentSettings()), ...changes });
  return backend();
}
