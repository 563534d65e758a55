/**
 * Writes the API reports in api/ and the reference in docs/reference/ from the built declarations.
 * With --check it writes nothing, and fails if one is stale. Either way it fails on an export with
 * no doc comment, and on a public type that mentions one that is not exported.
 */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { indexPage, readExports, referencePage } from './api/reference.mjs';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
const scratch = join(root, 'build', 'api');
const isCheck = process.argv.includes('--check');
const manifest = join(root, 'package.json');

const entries = Object.entries(JSON.parse(readFileSync(manifest, 'utf8')).exports)
  .filter(([, { types }]) => types !== undefined)
  .map(([path, { types }]) => {
    const name = `orthant${path.slice(1)}`;
    return { name, stem: name.replace('/', '-'), file: join(root, types) };
  });
const files = entries.map(({ file }) => file);
const exportsOf = readExports(files);
const problems = [];

function configOf({ stem, file }) {
  const error = { logLevel: 'error', addToApiReportFile: false };
  const silent = { logLevel: 'none', addToApiReportFile: false };
  const compilerOptions = { strict: true, module: 'node16', types: ['node'], lib: ['ES2023'] };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: manifest,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files } },
      apiReport: {
        enabled: true,
        reportFileName: stem,
        reportFolder: scratch,
        reportTempFolder: scratch,
      },
      messages: {
        compilerMessageReporting: { default: error },
        extractorMessageReporting: {
          default: error,
          'ae-undocumented': error,
          'ae-missing-release-tag': silent,
        },
        tsdocMessageReporting: { default: silent },
      },
    },
  });
}

/** The other entry points use the types of the main one without exporting them again. */
function isOfMainEntry({ messageId, text }) {
  const symbol = /"(\w+?)(_\d+)?"/.exec(text)?.[1];
  const isMain = exportsOf(files[0]).some(({ name }) => name === symbol);
  return messageId === 'ae-forgotten-export' && isMain;
}

function report(entry, compilerState) {
  const messageCallback = (message) => {
    message.handled = true;
    if (message.logLevel !== 'error' || isOfMainEntry(message)) return;
    problems.push(`${entry.name}: ${message.formatMessageWithLocation(root)}`);
  };
  Extractor.invoke(configOf(entry), { compilerState, localBuild: true, messageCallback });
  return readFileSync(join(scratch, `${entry.stem}.api.md`), 'utf8');
}

function update(path, text) {
  const file = join(root, path);
  if (existsSync(file) && readFileSync(file, 'utf8').replaceAll('\r\n', '\n') === text) return;
  if (isCheck) {
    problems.push(`${path} is stale: run \`npm run api\`, and review the change`);
    return;
  }
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  console.log(`wrote ${path}`);
}

mkdirSync(scratch, { recursive: true });
const compilerState = CompilerState.create(configOf(entries[0]), { additionalEntryPoints: files });
for (const entry of entries) {
  update(`api/${entry.stem}.api.md`, report(entry, compilerState));
  update(`docs/reference/${entry.stem}.md`, referencePage(entry, exportsOf(entry.file)));
}
update('docs/reference/README.md', indexPage(entries));

for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
