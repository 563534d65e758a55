import { join } from 'node:path';
import typescript from 'typescript';
import { expect, test } from 'vitest';

test('TypeScript infers the types of the synchronous calls', () => {
  const program = typescript.createProgram([join(__dirname, 'inference.ts')], {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: typescript.ModuleKind.Node16,
    target: typescript.ScriptTarget.ES2022,
    types: [],
  });
  const messages = typescript.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const line = file?.getLineAndCharacterOfPosition(start).line + 1;
    return `line ${line}: ${typescript.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
  expect(messages).toEqual([]);
});
