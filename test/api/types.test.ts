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

const MISTAKES = `
  import { lstsq } from 'orthant';
  declare const cells: (string | number)[][];
  lstsq(cells, [1]);
  lstsq([[1]], cells[0]);
  lstsq([[1]], [1], { weights: cells[0] });`;
sources.set('mistakes.cts', MISTAKES);

let program;

const fixture = (name) => program.getSourceFile(join(__dirname, name));
const textOf = ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n');

beforeAll(() => {
  const options = {
    strict: true,
    exactOptionalPropertyTypes: true,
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
  const ours = program
    .getSourceFiles()
    .filter(({ fileName }) => !/node_modules|mistakes/.test(fileName));
  const diagnostics = ours.flatMap((file) => ts.getPreEmitDiagnostics(program, file));
  const messages = diagnostics.map(({ file, start, messageText }) => {
    const line = file?.getLineAndCharacterOfPosition(start).line + 1;
    return `${file?.fileName}:${line}: ${textOf({ messageText })}`;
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

test('a string among numbers is reported as that', () => {
  const messages = program.getSemanticDiagnostics(fixture('mistakes.cts')).map(textOf);
  const reason = expect.stringMatching(/Type 'string' is not assignable to type 'number[^\n]*$/);
  expect(messages).toEqual([reason, reason, reason]);
});

/** What Orthant fills in itself, and so never gives as undefined. */
const OUTPUTS = /^Backend$|Progress$/;

test('every optional field may be given as undefined, under exactOptionalPropertyTypes', () => {
  const checker = program.getTypeChecker();
  const exported = fixture('entries.cts')
    .statements.flatMap(({ moduleSpecifier }) =>
      checker.getExportsOfModule(checker.getSymbolAtLocation(moduleSpecifier)),
    )
    .map((symbol) =>
      symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
    )
    .filter(({ name }) => !OUTPUTS.test(name));
  const [open, closed] = [[], []];
  for (const { name, declarations } of exported) {
    declarations.forEach(function visit(node) {
      if (ts.isPropertySignature(node) && node.questionToken) {
        const type = checker.getTypeFromTypeNode(node.type);
        const isOpen = checker.isTypeAssignableTo(checker.getUndefinedType(), type);
        (isOpen ? open : closed).push(`${name}.${node.name.getText()}`);
      }
      if (ts.isTypeReferenceNode(node) && node.typeName.getText() === 'Partial') closed.push(name);
      ts.forEachChild(node, visit);
    });
  }
  expect(closed, 'these need "| undefined"').toEqual([]);
  expect(open).toContain('WeightOptions.weights');
});
