/** SuiteSparseQR in a child process, on the very same numbers. */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Matrix } from 'orthant';
import { formatMatrixMarket } from 'orthant/io';
import { peerEnvironment } from './peer.mjs';

const source = fileURLToPath(new URL('../peers/suitesparse.c', import.meta.url));

/**
 * Its time to order, factor and solve, on one thread or on all, and the entries of its R. Nothing
 * where libsuitesparse-dev is not installed.
 */
export function suiteSparse(A, b, budget) {
  const folder = mkdtempSync(join(tmpdir(), 'orthant-bench-'));
  const [program, matrix, vector] = ['peer', 'A.mtx', 'b.mtx'].map((name) => join(folder, name));
  try {
    const flags = ['-O2', '-I/usr/include/suitesparse', source, '-lspqr', '-lcholmod'];
    if (spawnSync('cc', [...flags, '-o', program]).status !== 0) return undefined;
    writeFileSync(matrix, formatMatrixMarket(A));
    writeFileSync(vector, formatMatrixMarket(Matrix.fromColumnMajor(b, b.length, 1)));
    const runs = [1, availableParallelism()].map((threads) => {
      const env = { ...peerEnvironment(), OPENBLAS_NUM_THREADS: threads };
      const run = JSON.parse(execFileSync(program, [matrix, vector, budget / 2], { env }));
      return { name: `SuiteSparseQR, ${threads} thread${threads > 1 ? 's' : ''}`, ...run };
    });
    return runs.reduce((best, run) => (run.seconds < best.seconds ? run : best));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
