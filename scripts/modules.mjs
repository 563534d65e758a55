/**
 * Builds the ES modules that `exports` in package.json gives to bundlers; tsc makes the CommonJS.
 * Each source file stays a module of its own, so that a user's bundler can drop the unused ones.
 */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, posix, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { root } from './targets.mjs';

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** For each folder of dist/: the condition of `exports` that leads to it, and how to build it. */
export const BUILDS = {
  bundler: {
    entryOf: (conditions) => conditions.module,
    options: { platform: 'node', packages: 'external' },
  },
  // X.web.ts takes the place of X.ts, and the libraries that it imports are copied into it.
  web: {
    entryOf: (conditions) => conditions.browser?.module,
    options: { platform: 'browser', resolveExtensions: ['.web.ts', '.ts', '.js'] },
  },
};

/** The source files of the entry points that a build serves. */
export function entrySources(name) {
  const entries = Object.values(manifest.exports).map(BUILDS[name].entryOf).filter(Boolean);
  return entries.map((file) => file.replace(`./dist/${name}/`, 'src/').replace(/js$/, 'ts'));
}

const outputOf = (source) => source.replace(/^src\/|(\.web)?\.ts$/g, '');

/** Leaves each import of a source file as an import, by the full name that ES modules require. */
function keepModules({ inputs }) {
  function resolve({ path, importer }) {
    const source = relative(root, importer).replaceAll(sep, '/');
    const target = inputs[source]?.imports.find(({ original }) => original === path)?.path;
    if (!target?.startsWith('src/')) return undefined;
    const name = posix.relative(posix.dirname(outputOf(source)), `${outputOf(target)}.js`);
    return { path: name.startsWith('.') ? name : `./${name}`, external: true };
  }
  return { name: 'keep-modules', setup: ({ onResolve }) => onResolve({ filter: /^\./ }, resolve) };
}

function licencesOf(files) {
  const libraries = files.flatMap(
    (file) => /^.*node_modules\/((@[^/]+\/)?[^/]+)/.exec(file)?.[1] ?? [],
  );
  return [...new Set(libraries)].map((library) => {
    const licence = readFileSync(join(root, 'node_modules', library, 'LICENSE'), 'utf8');
    return `${library}\n\n${licence}`;
  });
}

async function buildModules(name) {
  const outdir = join(root, 'dist', name);
  const options = {
    ...BUILDS[name].options,
    absWorkingDir: root,
    outdir,
    bundle: true,
    format: 'esm',
    target: 'es2022',
  };
  rmSync(outdir, { recursive: true, force: true });

  // A first pass finds what the entry points reach, and fails on a module that the platform lacks.
  const { metafile } = await build({
    ...options,
    entryPoints: entrySources(name),
    metafile: true,
    write: false,
  });
  const files = Object.keys(metafile.inputs);
  const sources = files.filter((file) => file.startsWith('src/'));
  const entryPoints = sources.map((source) => ({ in: source, out: outputOf(source) }));
  await build({ ...options, entryPoints, plugins: [keepModules(metafile)] });

  writeFileSync(join(outdir, 'package.json'), '{ "type": "module", "sideEffects": false }\n');
  const licences = licencesOf(files);
  if (licences.length > 0) writeFileSync(join(outdir, 'LICENSES.txt'), licences.join('\n\n'));
}

/** Declarations must have the module format of their code, so these pass on the CommonJS ones. */
function declareWebModules() {
  for (const { browser, default: common } of Object.values(manifest.exports)) {
    if (browser === undefined) continue;
    const { types } = browser.import;
    const target = posix.relative(posix.dirname(types), common);
    writeFileSync(join(root, types), `export * from '${target}';\n`);
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  await Promise.all(Object.keys(BUILDS).map(buildModules));
  declareWebModules();
}
