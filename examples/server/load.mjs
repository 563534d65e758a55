// node examples/server/load.mjs
// Starts the service on a free loopback port, loads it with a fixed number of fits, and stops it.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { gaussian } from 'orthant/gallery';

const LARGE = { count: 4, rows: 3000, cols: 1000 };
const SMALL = { count: 10_000, rows: 20, cols: 3, atOnce: 8, warmUp: 3000, samples: 5 };
const MOST_GROWTH_MB = 16;
const DEADLINE_SECONDS = 110;

setTimeout(() => {
  throw new Error(`the load test has not finished in ${DEADLINE_SECONDS} s`);
}, 1000 * DEADLINE_SECONDS).unref();

const server = fork(new URL('main.mjs', import.meta.url), {
  env: { ...process.env, PORT: '0' },
  // Left alone, V8 lets its heaps grow by 60 MB before they level off, and a leak could hide in that.
  execArgv: ['--max-semi-space-size=2', '--max-old-space-size=32'],
  stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
});
const [port] = await once(server, 'message');
const agent = new Agent({ keepAlive: true });

async function ask(method, path, body, type = 'application/json') {
  const headers = { 'content-type': type };
  const sent = request({ host: '127.0.0.1', port, agent, method, path, headers }).end(body);
  const [response] = await once(sent, 'response');
  const answer = await json(response);
  if (response.statusCode !== 200) throw new Error(`${response.statusCode}: ${answer.error}`);
  return answer;
}

async function fit(path, body, type, cols) {
  const { rank } = await ask('POST', path, body, type);
  if (rank !== cols) throw new Error(`a fit of ${cols} random columns has rank ${rank}`);
}

/** The milliseconds of each health check that was answered while a fit was in progress. */
async function healthDuringLargeFits({ count, rows, cols }) {
  const body = Buffer.from(gaussian(cols + 1, rows).toColumnMajor().buffer);
  const fitOne = () => fit(`/fit?cols=${cols}`, body, 'application/octet-stream', cols);
  let isDone = false;
  const fits = Promise.all(Array.from({ length: count }, fitOne)).finally(() => (isDone = true));
  const times = [];
  while (!isDone) {
    const start = performance.now();
    const { fitting } = await ask('GET', '/health');
    if (fitting > 0) times.push(performance.now() - start);
    await sleep(5);
  }
  await fits;
  return times.sort((a, b) => a - b);
}

/** The server's resident megabytes once its heaps have settled, and then after each batch of fits. */
async function memoryOverSmallFits({ count, rows, cols, atOnce, warmUp, samples }) {
  const b = Array.from(gaussian(rows, 1, { seed: 1 }).column(0));
  const body = JSON.stringify({ A: gaussian(rows, cols), b });
  const sizes = [];
  for (let left of [warmUp, ...Array(samples).fill(count / samples)]) {
    const client = async () => {
      while (left-- > 0) await fit('/fit', body, 'application/json', cols);
    };
    await Promise.all(Array.from({ length: atOnce }, client));
    sizes.push(Math.round((await ask('GET', '/health')).rss / 2 ** 20));
  }
  return sizes;
}

function judge(holds, finding) {
  console.log(`${holds ? 'ok' : 'FAILED'}: ${finding}`);
  if (!holds) process.exitCode = 1;
}

try {
  // The small fits go first: the garbage of the large ones, as it went, would hide a leak.
  const sizes = await memoryOverSmallFits(SMALL);
  judge(
    sizes.at(-1) - sizes[0] <= MOST_GROWTH_MB,
    `resident memory over ${SMALL.count} small fits: ${sizes.join(', ')} MB`,
  );
  const times = await healthDuringLargeFits(LARGE);
  const [median, worst] = [times[times.length >> 1], times.at(-1)].map((time) => time?.toFixed(1));
  judge(
    times.length > 0,
    `${times.length} health checks answered during ${LARGE.count} fits of ${LARGE.rows}×${LARGE.cols}: ` +
      `median ${median} ms, worst ${worst} ms`,
  );
} finally {
  agent.destroy();
  server.disconnect();
}
