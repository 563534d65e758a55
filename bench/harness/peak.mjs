import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The machine's multiply-add peak in Gflop/s, or nothing where no compiler with OpenMP is at hand. */
export function measurePeak() {
  const folder = mkdtempSync(join(tmpdir(), 'orthant-bench-'));
  const program = join(folder, 'peak');
  const source = fileURLToPath(new URL('peak.c', import.meta.url));
  spawnSync('cc', [
    '-O2',
    '-march=native',
    '-ffp-contract=fast',
    '-fopenmp',
    source,
    '-o',
    program,
  ]);
  const peak = Number(spawnSync(program).stdout ?? NaN);
  rmSync(folder, { recursive: true });
  return peak > 0 ? peak : undefined;
}
