/** Every entry point gives `import` the very values that it gives `require`. */
import { ok, strictEqual } from 'node:assert';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const paths = Object.keys(require('orthant/package.json').exports);

for (const path of paths.filter((path) => !path.endsWith('.json'))) {
  const entry = path.replace('.', 'orthant');
  const [required, imported] = [require(entry), await import(entry)];
  ok(Object.keys(required).length > 0, `${entry} is empty`);
  for (const name in required) strictEqual(imported[name], required[name], `${entry}: ${name}`);
}
