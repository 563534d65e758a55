/** Run as a process of its own: prints the bytes by which one call raises the peak resident size. */
import { Matrix } from 'orthant';
import { calls } from './problems.mjs';

const [call, m, n] = [calls[process.argv[2]], Number(process.argv[3]), Number(process.argv[4])];

/** Filled in place, so that nothing before the call has set a higher peak. */
function uniform(length) {
  const values = new Float64Array(length);
  for (let k = 0; k < length; k++) values[k] = Math.random() - 0.5;
  return values;
}

const problem = (rows, cols) => [
  Matrix.fromColumnMajor(uniform(rows * cols), rows, cols),
  uniform(rows),
];

call.run(...problem(2000, 20)); // loads the code
const data = problem(m, n);
const before = process.memoryUsage.rss();
call.run(...data);
console.log(1024 * process.resourceUsage().maxRSS - before);
