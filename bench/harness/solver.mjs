/** A worker or a child process that, on each message, repeats one fit and then answers. */
import { parentPort } from 'node:worker_threads';
import { calls, inputs } from './problems.mjs';

const answer = () => (parentPort ? parentPort.postMessage('done') : process.send('done'));
let data;

(parentPort ?? process).on('message', ({ m, n, repeats }) => {
  data ??= inputs(calls.fit, m, n);
  for (let k = 0; k < repeats; k++) calls.fit.run(...data);
  answer();
});
