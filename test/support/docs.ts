import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

export const root = join(__dirname, '..', '..');

const FENCE = /^([ \t]*)(`{3,})([^`\n]*)\n([^]*?)^[ \t]*\2[ \t]*$/gm;

/** The Markdown files at the top of the project and under docs/, relative to `root`. */
export function pages() {
  const docs = join(root, 'docs');
  const manual = existsSync(docs) ? readdirSync(docs, { recursive: true }) : [];
  const files = [...readdirSync(root), ...manual.map((name) => join('docs', name))];
  return files.filter((name) => name.endsWith('.md')).sort();
}

function read(page) {
  return readFileSync(join(root, page), 'utf8').replaceAll('\r\n', '\n');
}

/** The text of a page outside its code blocks. */
export function prose(page) {
  return read(page).replace(FENCE, '');
}

/** Inline links and images, link definitions, and HTML attributes. */
const LINK = /\]\(<?([^)\s>]+)|^\[[^\]^]+\]:\s*(\S+)|\b(?:src|href)="([^"]+)"/gm;

/** The relative links of a page. */
export function linksOf(page) {
  const text = prose(page).replace(/`[^`\n]*`/g, '');
  const links = new Set([...text.matchAll(LINK)].map((match) => match.slice(1).find(Boolean)));
  return [...links].filter((link) => !/^[a-z]+:/.test(link));
}

/** The blocks of a page whose opening fence is followed by exactly `info`, such as 'js redis'. */
export function codeBlocks(page, info = 'js') {
  const text = read(page);
  return [...text.matchAll(FENCE)]
    .filter((match) => match[3].trim() === info)
    .map((match) => ({
      page,
      line: text.slice(0, match.index).split('\n').length,
      code: match[4],
    }));
}

/** Each `// prints: TEXT` in the code must be a whole line of the output, in the same order. */
export function checkPrinted(code, output) {
  const lines = output.split('\n').map((line) => line.trim());
  let next = 0;
  for (const [, text] of code.matchAll(/\/\/ prints: (.*)$/gm)) {
    next = lines.indexOf(text.trim(), next) + 1;
    if (next === 0) throw new Error(`Expected the line "${text}", but the output is:\n${output}`);
  }
}

/**
 * Runs a block as an ES module in a process and an empty working directory of its own, and checks
 * what it prints. The file lies inside the package, where 'orthant' names the built dist.
 */
export async function runBlock({ code }, env = {}) {
  if (!existsSync(join(root, 'dist'))) throw new Error('dist is missing: run `npm run build:js`');
  mkdirSync(join(root, 'build'), { recursive: true });
  const home = mkdtempSync(join(root, 'build', 'example-'));
  const cwd = mkdtempSync(join(tmpdir(), 'orthant-'));
  try {
    const file = join(home, 'example.mjs');
    writeFileSync(file, code);
    const options = { cwd, env: { ...process.env, FORCE_COLOR: '0', ...env }, timeout: 60_000 };
    const { stdout } = await promisify(execFile)(process.execPath, [file], options);
    checkPrinted(code, stdout);
    return stdout;
  } finally {
    for (const folder of [home, cwd]) rmSync(folder, { recursive: true, force: true });
  }
}
