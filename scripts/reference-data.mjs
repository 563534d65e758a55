/**
 * `npm run data` fetches the reference problems into reference-data/, which git ignores.
 * `--from URL` names a mirror of GitHub's raw files, and `--to FOLDER` another place.
 */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { root } from './targets.mjs';

export const FOLDER = join(root, 'reference-data');

const TIMEOUT_MILLISECONDS = 60_000;

function readList() {
  const text = readFileSync(join(root, 'scripts', 'reference-data.txt'), 'utf8');
  const files = [];
  let tree;
  for (const line of text.split('\n').filter((line) => /^ *[^#\s]/.test(line))) {
    const words = line.trim().split(' ');
    if (!line.startsWith(' ')) tree = words.join('/');
    else files.push({ sha256: words[0], name: words[1], path: `${tree}/${words[2]}` });
  }
  return files;
}

export const FILES = readList();

const digestOf = (bytes) => createHash('sha256').update(bytes).digest('hex');

async function fetchFile({ sha256, name, path }, { from, to }) {
  const file = join(to, name);
  if (existsSync(file) && digestOf(readFileSync(file)) === sha256) return;
  const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
  const response = await fetch(`${from}/${path}`, { signal });
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  const body = await response.arrayBuffer();
  const bytes = path.endsWith('.gz') ? gunzipSync(body) : Buffer.from(body);
  if (digestOf(bytes) !== sha256) throw new Error('the checksum does not match');
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.part`, bytes);
  renameSync(`${file}.part`, file);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { values } = parseArgs({
    options: {
      from: { type: 'string', default: 'https://raw.githubusercontent.com' },
      to: { type: 'string', default: FOLDER },
    },
  });
  for (const file of FILES) {
    await fetchFile(file, values).catch((error) => {
      console.error(`${values.from}/${file.path}: ${(error.cause ?? error).message}`);
      process.exit(1);
    });
  }
  console.log(`${FILES.length} files are in ${values.to}`);
}
