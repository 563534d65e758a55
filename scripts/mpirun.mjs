/** The commands that start ranks on this machine alone, over shared memory and loopback, for Debian's two MPIs. */
export const LAUNCHERS = {
  'Open MPI': (ranks) => [
    ...['mpirun.openmpi', '-n', ranks, '--allow-run-as-root', '--oversubscribe'],
    ...['--mca', 'pml', 'ob1', '--mca', 'btl', 'self,vader', '--mca', 'mtl', '^ofi,psm,psm2'],
    ...['--mca', 'btl_vader_single_copy_mechanism', 'none', '--mca', 'plm', 'isolated'],
    ...['--mca', 'oob_tcp_if_include', 'lo', '--mca', 'mpi_yield_when_idle', '1'],
  ],
  MPICH: (ranks) => [
    ...['mpirun.mpich', '-n', ranks, '-launcher', 'fork', '-hosts', '127.0.0.1', '-iface', 'lo'],
    ...['-genv', 'UCX_TLS', 'self,posix'],
  ],
};

/** The command line that runs a script of Node.js on so many ranks. */
export const mpirun = (mpi, ranks, ...script) => [
  ...LAUNCHERS[mpi](String(ranks)),
  process.execPath,
  ...script,
];
