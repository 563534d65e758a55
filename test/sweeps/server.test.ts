import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { createFitService } from '../../examples/server/service.mjs';
import { execute } from '../support/processes';
import { endlessCall, promises, until } from '../promises/support';

// The service is to share the pool that these tests fill.
vi.mock('orthant', async () => (await import('../promises/support')).orthant);
vi.mock('orthant/promises', async () => (await import('../promises/support')).promises);

const LIMITS = { maxBodyBytes: 1000, maxHeldBytes: 1500, maxColumns: 3, maxRightHandSides: 2 };
const server = createFitService(LIMITS);
const BINARY = { 'content-type': 'application/octet-stream' };
const LINE = JSON.stringify({
  A: [
    [1, 0],
    [1, 1],
    [1, 2],
  ],
  b: [1, 3, 5],
});

beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => void server.close().closeAllConnections());

function open(method, path, headers = {}, service = server) {
  const { port } = service.address();
  return request({ host: '127.0.0.1', port, method, path, headers }).on('error', () => {});
}

async function ask(method, path, body?, headers?) {
  const [response] = await once(open(method, path, headers).end(body), 'response');
  return { status: response.statusCode, ...(await json(response)) };
}

const health = () => ask('GET', '/health');

test('fits JSON and rows of doubles', async () => {
  const doubles = Buffer.from(Float64Array.of(1, 0, 1, 1, 1, 3, 1, 2, 5).buffer);
  const line = { status: 200, x: [1, 2], rank: 2 };
  expect(await ask('POST', '/fit', LINE)).toMatchObject(line);
  expect(await ask('POST', '/fit?cols=2', doubles, BINARY)).toMatchObject(line);
});

test.each([
  [400, '/fit', '{ "A": '],
  [400, '/fit', 'null'],
  [400, '/fit', '{ "A": { "data": [1], "shape": [9, 9], "stride": [0, 0] }, "b": [1] }'],
  [400, '/fit', '{ "A": [[1]], "b": [1], "ridge": { "data": [1], "shape": [9], "stride": [0] } }'],
  [400, '/fit?cols=2', Buffer.alloc(25), BINARY],
  [400, '/fit?cols=1000000000', '', BINARY],
  [404, '/other', LINE],
  [411, '/fit', LINE, { 'transfer-encoding': 'chunked' }],
  [413, '/fit?cols=1', Buffer.alloc(1008), BINARY],
  [413, '/fit?cols=4', Buffer.alloc(40), BINARY],
  [413, '/fit', '{ "A": [[1, 2, 3, 4]], "b": [1] }'],
  [413, '/fit', '{ "A": [[1]], "b": [[1, 2, 3]] }'],
  [422, '/fit', '{ "A": [[1], [2]], "b": [1] }'],
])('answers %i to %s with a bad body', async (status, path, body, headers?) => {
  const answer = await ask('POST', path, body, headers);
  expect(answer).toMatchObject({ status, error: expect.any(String) });
});

test('answers 503 while other bodies fill its memory, until their client leaves', async () => {
  const { aborted } = await health();
  const slow = open('POST', '/fit', { 'content-length': 1000 });
  slow.write('{');
  await once(server, 'request');
  expect(await ask('POST', '/fit', LINE.padEnd(600))).toMatchObject({ status: 503 });
  slow.destroy();
  await until(async () => (await health()).aborted === aborted + 1);
  expect(await ask('POST', '/fit', LINE.padEnd(600))).toMatchObject({ status: 200 });
});

test('answers 503 past the queue, and aborts the fit of a client that leaves', async () => {
  promises.configurePool({ workers: 1, maxQueue: 1 });
  const [blocker, { aborted, fitted }] = [endlessCall(), await health()];
  const leaver = open('POST', '/fit').end(LINE);
  await until(async () => (await health()).fitting === 1);
  expect(await ask('POST', '/fit', LINE)).toMatchObject({ status: 503, code: 'ERR_QUEUE_FULL' });
  leaver.destroy();
  await until(async () => (await health()).fitting === 0);
  expect(await health()).toMatchObject({ aborted: aborted + 1, fitted });
  blocker.abort();
});

test.each([
  [408, 'the upload stalled', { maxStall: 50 }, '{'],
  [408, 'the deadline has passed', { deadline: 50 }, '{'],
  [504, 'the deadline has passed', { deadline: 500 }, LINE],
])('answers %i when %s, and frees the room', async (status, error, limits, sent) => {
  promises.configurePool({ workers: 1, maxQueue: 1 });
  const blocker = endlessCall();
  const hasty = createFitService({ maxHeldBytes: LINE.length, ...limits }).listen(0, '127.0.0.1');
  await once(hasty, 'listening');
  for (let round = 0; round < 2; round++) {
    const upload = open('POST', '/fit', { 'content-length': LINE.length }, hasty);
    upload.write(sent);
    const [response] = await once(upload, 'response');
    expect({ status: response.statusCode, ...(await json(response)) }).toEqual({ status, error });
  }
  blocker.abort();
  hasty.close().closeAllConnections();
});

test('passes its load test', () => {
  const { stdout } = execute([process.execPath, 'examples/server/load.mjs']);
  expect(stdout).toMatch(/^ok: resident memory over 10000 .*\nok: \d+ health checks/);
});
