/** Redraws docs/figures by running every script in scripts/figures, or those named as arguments. */
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const folder = new URL('figures/', import.meta.url);
const named = process.argv.slice(2).map((name) => name.replace(/(\.mjs)?$/, '.mjs'));
const scripts = named.length > 0 ? named : readdirSync(folder).filter((f) => f.endsWith('.mjs'));

for (const script of scripts) {
  console.log(script);
  execFileSync(process.execPath, [fileURLToPath(new URL(script, folder))], { stdio: 'inherit' });
}
