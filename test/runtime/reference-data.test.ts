/** The script that fetches the reference problems, against a server that stands in for GitHub. */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { FILES } from '../../scripts/reference-data.mjs';
import { root } from '../../scripts/targets.mjs';
import { dataPath, hasData } from '../support/data';
import { temporaryDirectory } from '../support/processes';

describe.skipIf(!hasData)('npm run data', () => {
  const to = temporaryDirectory();
  const [first] = FILES;
  let answer, requests;
  const server = createServer(({ url }, response) => {
    requests++;
    answer(
      response,
      FILES.find(({ path }) => url === `/${path}`),
    );
  });

  function honestly(response, { name, path }) {
    const bytes = readFileSync(dataPath(name));
    response.end(path.endsWith('.gz') ? gzipSync(bytes) : bytes);
  }

  function fetchFrom(behaviour) {
    [answer, requests] = [behaviour, 0];
    const script = join(root, 'scripts', 'reference-data.mjs');
    const from = `http://127.0.0.1:${server.address().port}`;
    return promisify(execFile)(process.execPath, [script, '--from', from, '--to', to]);
  }

  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  afterAll(() => void server.close());

  test('fetches every file, and then only what is damaged', async () => {
    await fetchFrom(honestly);
    expect(requests).toBe(FILES.length);
    writeFileSync(join(to, first.name), 'damaged');
    await fetchFrom(honestly);
    expect(requests).toBe(1);
    const differs = ({ name }) =>
      !readFileSync(join(to, name)).equals(readFileSync(dataPath(name)));
    expect(FILES.filter(differs)).toEqual([]);
  });

  test.each([
    ['checksum does not match', (response) => response.end('another file')],
    ['server answered 404', (response) => response.writeHead(404).end()],
  ])('fails, and keeps nothing, when the %s', async (message, behaviour) => {
    rmSync(join(to, first.name), { force: true });
    await expect(fetchFrom(behaviour)).rejects.toThrow(`${first.path}: the ${message}`);
    expect(existsSync(join(to, first.name))).toBe(false);
  });
});
