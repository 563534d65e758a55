import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkPrinted, codeBlocks, linksOf, pages, prose, root, runBlock } from './support/docs';

/** The anchors that GitHub gives a page: one for each heading, numbered when they repeat. */
function anchors(page) {
  const text = prose(page);
  const found = [...text.matchAll(/\b(?:id|name)="([^"]+)"/g)].map(([, id]) => id);
  for (const [, heading] of text.matchAll(/^#+ +(.*)$/gm)) {
    const words = heading
      .replace(/\]\([^)]*\)/g, '')
      .trim()
      .toLowerCase();
    const slug = words.replace(/[^\p{L}\p{M}\p{Nd}_ -]/gu, '').replaceAll(' ', '-');
    let anchor = slug;
    for (let k = 1; found.includes(anchor); k++) anchor = `${slug}-${k}`;
    found.push(anchor);
  }
  return found;
}

function resolves(page, link) {
  const [file, anchor] = decodeURI(link).split('#');
  const target = file === '' ? page : join(dirname(page), file);
  if (!existsSync(join(root, target))) return false;
  return anchor === undefined || !target.endsWith('.md') || anchors(target).includes(anchor);
}

describe.each(pages())('%s', (page) => {
  it('has no broken link or image', () => {
    expect(linksOf(page).filter((link) => !resolves(page, link))).toEqual([]);
  });

  // The package carries the manual but not the sources, so those are named and not linked.
  it('names no source file that is missing', () => {
    const names = prose(page).match(/(?<=`)(src|test|native|scripts)\/[\w./-]+\.\w+(?=`)/g) ?? [];
    expect(names.filter((name) => !existsSync(join(root, name)))).toEqual([]);
  });

  for (const block of codeBlocks(page)) {
    it(`runs the example at line ${block.line}`, () => runBlock(block));
  }
});

describe('the check of the examples', () => {
  it('fails on a throw', async () => {
    const code = "import { Matrix } from 'orthant';\nMatrix.zeros(-1, 1);";
    await expect(runBlock({ code })).rejects.toThrow(/rows must be an integer/);
  });

  it('fails on a line that is missing, partial or out of order', () => {
    const code = 'f(); // prints: 1\ng(); // prints: 2';
    checkPrinted(code, '1\nbetween\n2\n');
    for (const output of ['1\n', '1\n25\n', '2\n1\n']) {
      expect(() => checkPrinted(code, output)).toThrow(/Expected the line/);
    }
  });
});
