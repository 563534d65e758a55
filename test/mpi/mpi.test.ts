/** Real MPI, on this machine alone. MPICH's ranks spin while they wait, so few cores get few ranks. */
import { availableParallelism } from 'node:os';
import { describe, expect, it } from 'vitest';
import { LAUNCHERS, mpirun } from '../../scripts/mpirun.mjs';
import { EVERY_METHOD, NEVER_FAILING, SOLVERS } from '../group/variants';
import { codeBlocks, checkPrinted } from '../support/docs';
import { execute } from '../support/processes';

const PATIENCE = ['timeout', '100'];

describe.each(Object.keys(LAUNCHERS))('%s', (mpi) => {
  const start = (ranks, script, env?) =>
    execute([...PATIENCE, ...mpirun(mpi, ranks, ...script)], { env });
  const run = (ranks, calls, env?) =>
    JSON.parse(start(ranks, ['test/mpi/rank.mjs', JSON.stringify(calls)], env).stdout);

  it('gives three ranks the same sums, their neighbours’ entries and their share of the cores', () => {
    const [{ size, threads }] = run(3, [['describe'], ['sameBits'], ['neighbours']]);
    expect(size).toBe(3);
    expect(threads.reduce((a, b) => a + b)).toBeLessThanOrEqual(
      Math.max(3, availableParallelism()),
    );
    expect(run(2, [['describe']], { ORTHANT_THREADS: '2' })[0].threads).toEqual([2, 2]);
  });

  it('runs every method, the solvers and their errors, with the papers’ messages', () => {
    const twoStage = { orthogonalization: 'two-stage-pip', sStep: 5, panelSize: 100 };
    const [blocks, cycles] = run(2, [
      ['messagesOfBlocks', [{ method: 'bcgs-pip' }, { method: 'bcgs-pip2' }]],
      ['messagesOfCycles', [twoStage]],
      ['steps', EVERY_METHOD, 'float64', 'uneven'],
      ['dependentColumns', NEVER_FAILING, 'float32', 'empty'],
      ['innerProducts', ['auto']],
      ['krylov', SOLVERS.slice(0, 5), 'complex128', 'uneven'],
      ['wholeSizes'],
      ['errors'],
    ]);
    expect([blocks, cycles]).toEqual([[1, 2], [[25, 22]]]);
  });

  it('ends the job when a rank throws, and shows why', () => {
    expect(() => run(2, [['crash']])).toThrow(/ended with (?!124)[^]*rank 1 gives up/);
  });

  it('solves the example on four ranks, to the error of its grid', () => {
    const { stdout } = start(4, ['examples/mpi-convection.mjs', '24']);
    expect(stdout).toMatch(/13824 unknowns on 4 ranks: converged/);
    expect(Number(/largest error (\S+),/.exec(stdout)[1])).toBeLessThan(4 / 25 ** 2);
  });

  it.each(codeBlocks('docs/methods/mpi.md', 'js mpi'))(
    'runs the manual’s example at line $line',
    ({ code }) => {
      checkPrinted(code, start(2, ['--input-type=module', '--eval', code]).stdout);
    },
  );
});

it('says what is missing when there is no MPI', () => {
  const script = `try { require('orthant/mpi').world(); } catch (e) { console.log(e.code, e.message); }`;
  const withLibrary = (ORTHANT_MPI_LIBRARY) =>
    execute([process.execPath, '--eval', script], { env: { ORTHANT_MPI_LIBRARY } }).stdout;
  expect(withLibrary('libnone.so')).toMatch(/^ERR_NO_NATIVE no MPI library .* libnone.so; install/);
  expect(withLibrary('libm.so.6')).toMatch(/^ERR_NO_NATIVE .* neither Open MPI nor MPICH/);
});

it('refuses an old koffi', () => {
  const script = `
    require.cache[require.resolve('koffi')] = { loaded: true, exports: { version: '2.16.0' } };
    try { require('orthant/mpi').world(); } catch (e) { console.log(e.code, e.message); }`;
  expect(execute([process.execPath, '--eval', script]).stdout).toMatch(/^ERR_NO_NATIVE .* 2.16.0/);
});
