/** The few calls of MPI that Orthant makes, through koffi, in the binary interface of Open MPI or of MPICH. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as koffiModule from 'koffi' with { 'resolution-mode': 'import' };
import { OrthantError } from '../errors';
import { host } from '../host/index';

type Koffi = typeof koffiModule;
type Handle = bigint | number;

/** So many numbers, to or from that rank. */
export interface Transfer {
  readonly rank: number;
  readonly count: number;
}

/** On MPI_COMM_WORLD. */
export interface Mpi {
  readonly rank: number;
  readonly size: number;
  allreduce(values: Float64Array): void;
  allgather(values: Float64Array): Float64Array;
  /** Each array holds its transfers one after another. */
  exchange(
    sends: readonly Transfer[],
    outgoing: Float64Array,
    receives: readonly Transfer[],
    incoming: Float64Array,
  ): void;
  /** Unless MPI was started by other code, which then ends it too. */
  finalize(): void;
}

const OPEN_MPI = ['libmpi.so.40', 'libmpi.40.dylib'];
const MPICH = ['libmpich.so.12', 'libmpi.so.12', 'libmpi.12.dylib'];

/** Only the thread that starts MPI calls it. The same number in both interfaces. */
const THREAD_FUNNELED = 1;

/** An MPI_Request takes at most one number's room in either, and an MPI_Status three. */
const NUMBERS_PER_REQUEST = 4;

function unavailable(message: string, cause?: unknown): OrthantError {
  return new OrthantError('ERR_NO_NATIVE', message, { cause });
}

function loadKoffi(): Koffi {
  const from = typeof __filename === 'string' ? __filename : join(process.cwd(), 'index.js');
  // Reached through `Reflect`, or bundlers would insist on an optional package.
  const load: NodeJS.Require = Reflect.apply(createRequire, undefined, [from]);
  let koffi: Koffi;
  try {
    koffi = load('koffi') as Koffi;
  } catch (cause) {
    throw unavailable(
      'orthant/mpi needs koffi, which could not be loaded: npm install koffi',
      cause,
    );
  }
  // The peer range is open, so that Orthant installs beside any koffi.
  if (parseInt(koffi.version) >= 3) return koffi;
  throw unavailable(`orthant/mpi needs koffi 3, but found ${koffi.version}: npm install koffi@3`);
}

/** The library of the `mpirun` that started this process. Under the other, each rank would be alone. */
function libraryNames(): string[] {
  const given = host.variable('ORTHANT_MPI_LIBRARY');
  if (given !== undefined) return [given];
  if (host.variable('OMPI_COMM_WORLD_SIZE')) return OPEN_MPI;
  return host.variable('PMI_RANK') ? MPICH : [...OPEN_MPI, ...MPICH];
}

function loadLibrary(koffi: Koffi): koffiModule.LibraryHandle {
  const names = libraryNames();
  let cause: unknown;
  for (const name of names) {
    try {
      return koffi.load(name, { global: true }); // Open MPI's plug-ins look for its symbols
    } catch (error) {
      cause ??= error;
    }
  }
  throw unavailable(
    `no MPI library could be loaded as ${names.join(', ')}; install Open MPI or MPICH, or set ORTHANT_MPI_LIBRARY to the path of its library`,
    cause,
  );
}

/** Open MPI's handles are the addresses of its symbols, and MPICH's are fixed integers. */
function handlesOf(koffi: Koffi, library: koffiModule.LibraryHandle) {
  const addressOf = (name: string): Handle => koffi.address(library.symbol(name));
  const has = (name: string) => {
    try {
      return Boolean(addressOf(name));
    } catch {
      return false;
    }
  };
  if (has('ompi_mpi_comm_world')) {
    const [world, double, sum] = ['comm_world', 'double', 'op_sum'].map((name) =>
      addressOf(`ompi_mpi_${name}`),
    );
    return { type: 'uintptr_t', world, double, sum };
  }
  if (has('MPIR_Dup_fn')) {
    return { type: 'int', world: 0x44000000, double: 0x4c00080b, sum: 0x58000003 };
  }
  throw unavailable(`${libraryNames().join(' or ')} is the library of neither Open MPI nor MPICH`);
}

/** Memory that stays where it is while MPI holds on to it between calls. */
function pinnedMemory(koffi: Koffi) {
  let held: { pointer: unknown; address: bigint; numbers: Float64Array } | undefined;
  return (length: number) => {
    if (held !== undefined && held.numbers.length >= length) return held;
    if (held !== undefined) koffi.free(held.pointer);
    const pointer: unknown = koffi.alloc('double', 2 * length);
    const numbers = new Float64Array(koffi.view(pointer, 2 * length * 8));
    return (held = { pointer, address: koffi.address(pointer), numbers });
  };
}

/** Loads MPI, and starts it unless other code has. */
export function startMpi(): Mpi {
  const koffi = loadKoffi();
  const library = loadLibrary(koffi);
  const { type: handle, world: allRanks, double, sum } = handlesOf(koffi, library);
  const bind = (name: string, ...parameters: string[]) => {
    const call = library.func(`MPI_${name}`, 'int', parameters) as (...all: unknown[]) => number;
    return (...given: unknown[]) => {
      const code = call(...given);
      if (code === 0) return;
      throw new OrthantError('ERR_WORKER_FAILED', `MPI_${name} failed with error ${code}`);
    };
  };
  /** What a call writes to its last argument, an int. */
  const ask = (name: string, types: string[] = [], ...given: unknown[]) => {
    const answer = new Int32Array(1);
    bind(name, ...types, 'void *')(...given, answer);
    return answer[0];
  };

  const isOurs = ask('Initialized') === 0;
  if (isOurs) ask('Init_thread', ['void *', 'void *', 'int'], null, null, THREAD_FUNNELED);
  const [rank, size] = ['Comm_rank', 'Comm_size'].map((name) => ask(name, [handle], allRanks));

  const allreduce = bind('Allreduce', 'void *', 'void *', 'int', handle, handle, handle);
  const allgather = bind('Allgather', 'void *', 'int', handle, 'void *', 'int', handle, handle);
  const [send, receive] = ['Isend', 'Irecv'].map((name) =>
    bind(name, 'uintptr_t', 'int', handle, 'int', 'int', handle, 'uintptr_t'),
  );
  const waitAll = bind('Waitall', 'int', 'uintptr_t', 'uintptr_t');
  const pinned = pinnedMemory(koffi);
  const handleBytes = koffi.sizeof(handle);

  return {
    rank,
    size,
    allreduce(values) {
      if (values.length > 0)
        allreduce(values.slice(), values, values.length, double, sum, allRanks);
    },
    allgather(values) {
      const { length } = values;
      const all = new Float64Array(size * length);
      if (length > 0) allgather(values, length, double, all, length, double, allRanks);
      return all;
    },
    exchange(sends, outgoing, receives, incoming) {
      const transfers = sends.length + receives.length;
      if (transfers === 0) return;
      const length = incoming.length + outgoing.length;
      const { address, numbers } = pinned(length + NUMBERS_PER_REQUEST * transfers);
      const at = (index: number) => address + BigInt(8 * index);
      numbers.set(outgoing, incoming.length);
      let [next, request] = [0, at(length)];
      [...receives, ...sends].forEach((transfer, k) => {
        const post = k < receives.length ? receive : send;
        post(at(next), transfer.count, double, transfer.rank, 0, allRanks, request);
        next += transfer.count;
        request += BigInt(handleBytes);
      });
      waitAll(transfers, at(length), at(length + transfers));
      incoming.set(numbers.subarray(0, incoming.length));
    },
    finalize() {
      if (isOurs && ask('Finalized') === 0) bind('Finalize')();
    },
  };
}
