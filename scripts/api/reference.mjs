/** A page of the reference: the declarations of one entry point, each with its doc comment. */
import ts from 'typescript';

const KINDS = [
  { title: 'Functions', keyword: 'function', is: ts.isFunctionDeclaration },
  { title: 'Classes', keyword: 'class', is: ts.isClassDeclaration },
  { title: 'Interfaces', keyword: 'interface', is: ts.isInterfaceDeclaration },
  { title: 'Types', keyword: 'type', is: ts.isTypeAliasDeclaration },
];

const TAGS = { throws: 'Throws', returns: 'Returns', param: 'Parameter' };

/** Returns a function from a declaration file to its exports, by name. */
export function readExports(files) {
  const program = ts.createProgram(files, { module: ts.ModuleKind.Node16, types: [], noLib: true });
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  return (file) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .map((symbol) => ({ name: symbol.name, declarations: resolve(symbol).declarations }))
      .sort((a, b) => a.name.localeCompare(b.name, 'en'));
}

function tagText({ tagName, name, comment }) {
  const title = TAGS[tagName.text] ?? tagName.text;
  return `**${title}:** ${name ? `\`${name.getText()}\`. ` : ''}${comment ?? ''}`;
}

/** Outside code, an asterisk is mathematics and not emphasis. */
const escaped = (text) => text.replace(/`[^`]*`|\*\*|\*/g, (part) => (part === '*' ? '\\*' : part));

function commentOf(node) {
  const { comment = '', tags = [] } = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc) ?? {};
  const text = [comment, ...tags.map(tagText)].join('\n\n').trim();
  return escaped(text.replace(/(?<!\n)\n(?!\n|- ) */g, ' '));
}

function isPublic(member) {
  const hidden =
    ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return !hidden && !(member.name && ts.isPrivateIdentifier(member.name));
}

function memberItem(member) {
  const signature = member.getText().replace(/\s+/g, ' ').replace(/;$/, '');
  return `- \`${signature}\`<br>${commentOf(member).replace(/\n+/g, ' ')}`;
}

function section(node) {
  const { members } = node;
  const end = members ? members.pos - 1 : node.end;
  const text = node.getSourceFile().text.slice(node.getStart(), end).trim();
  const code = ['```ts', text.replace(/^export (declare )?/, ''), '```'].join('\n');
  return [code, commentOf(node), members?.filter(isPublic).map(memberItem).join('\n')];
}

export function referencePage(entry, entries, exported) {
  const others = entries.filter((other) => other !== entry);
  const links = others.map(({ name, stem }) => `[\`${name}\`](${stem}.md)`).join(', ');
  const contents = [];
  const body = [];
  for (const { title, keyword, is } of KINDS) {
    const items = exported.filter(({ declarations }) => is(declarations[0]));
    if (items.length === 0) continue;
    const names = items.map(({ name }) => `[${name}](#${keyword}-${name.toLowerCase()})`);
    contents.push(`- **${title}:** ${names.join(', ')}`);
    body.push(`## ${title}`);
    for (const { name, declarations } of items) {
      body.push(`### ${keyword} ${name}`, ...declarations.flatMap(section));
    }
  }
  const unlisted = exported.find(
    ({ declarations }) => !KINDS.some(({ is }) => is(declarations[0])),
  );
  if (unlisted) throw new Error(`${unlisted.name} is of a kind that the reference cannot show`);

  const parts = [
    `# Reference: \`${entry.name}\``,
    `Generated from the doc comments by \`npm run api\`. The other entry points are ${links}.`,
    'A matrix is m×n, and u is the unit roundoff of its dtype. Beside the errors listed, any call ' +
      'can throw `ERR_INVALID_ARGUMENT` or `ERR_SHAPE` for a malformed argument, and ' +
      '`ERR_TOO_LARGE`: see [Limits and errors](../limits-and-errors.md).',
    contents.join('\n'),
    ...body,
  ];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}
