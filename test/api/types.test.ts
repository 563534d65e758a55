import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, test } from 'vitest';

const ENTRIES = ['', '/bullmq', '/gallery', '/io', '/mpi', '/promises'].map(
  (path) => `orthant${path}`,
);

/** Each fixture as an ES module and as CommonJS, and a module that imports every entry point. */
const sources = new Map([['entries.cts', ENTRIES.map((name) => `import '${name}';`).join('\n')]]);
for (const name of ['inference', 'promises']) {
  const text = readFileSync(join(__dirname, `${name}.ts`), 'utf8');
  sources.set(`${name}.mts`, text).set(`${name}.cts`, text);
}

let program;

beforeAll(() => {
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: false,
    module: ts.ModuleKind.Node16,
    target: ts.ScriptTarget.ES2022,
    lib: ['lib.es2022.d.ts'],
    types: ['node'],
  };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  const paths = new Map([...sources].map(([name, text]) => [join(__dirname, name), text]));
  host.readFile = (path) => paths.get(join(path)) ?? readFile(path);
  program = ts.createProgram([...paths.keys()], options, host);
});

test('the declarations compile, and give the right types under import and require', () => {
  const ours = program.getSourceFiles().filter(({ fileName }) => !/node_modules/.test(fileName));
  const diagnostics = ours.flatMap((file) => ts.getPreEmitDiagnostics(program, file));
  const messages = diagnostics.map(({ file, start, messageText }) => {
    const line = file?.getLineAndCharacterOfPosition(start).line + 1;
    return `${file?.fileName}:${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
  expect(messages).toEqual([]);
  expect(ours.some(({ fileName }) => fileName.endsWith('dist/index.d.ts'))).toBe(true);
});

test.each(ENTRIES)('%s exports at run time just the values that it declares', (name) => {
  const checker = program.getTypeChecker();
  const { statements } = program.getSourceFile(join(__dirname, 'entries.cts'));
  const module = checker.getSymbolAtLocation(statements[ENTRIES.indexOf(name)].moduleSpecifier);
  const declared = checker.getPropertiesOfType(checker.getTypeOfSymbol(module));
  const found = Object.keys(createRequire(__filename)(name));
  expect(found.sort()).toEqual(declared.map((symbol) => symbol.name).sort());
});
