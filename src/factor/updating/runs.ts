/** Where rows or columns go in a change, as ranges that move together. */

/** `length` rows or columns that start at `from` before a change, and at `to` after it. */
export interface Run {
  readonly from: number;
  readonly to: number;
  readonly length: number;
}

/** The two runs left when, of `total`, `removed` at position i give way to `added`. */
export function around(total: number, i: number, removed: number, added: number): Run[] {
  return [
    { from: 0, to: 0, length: i },
    { from: i + removed, to: i + added, length: total - i - removed },
  ];
}

/** The runs that pack together those of `total` positions that stay. None is empty. */
export function runsOf(total: number, stays: (position: number) => boolean): Run[] {
  const runs: Run[] = [];
  for (let from = 0, end = 0; from < total; from = ++end) {
    while (end < total && stays(end)) end++;
    if (end > from) runs.push({ from, to: extent(runs), length: end - from });
  }
  return runs;
}

/** What packed runs have below position `limit`, and the gaps before them, packed likewise. */
export function divide(runs: readonly Run[], limit: number): { staying: Run[]; gaps: Run[] } {
  const staying: Run[] = [];
  const gaps: Run[] = [];
  let next = 0;
  for (const { from, to, length } of runs) {
    const start = Math.min(from, limit);
    if (start > next) gaps.push({ from: next, to: next - to, length: start - next });
    next = Math.min(from + length, limit);
    if (next > start) staying.push({ from, to, length: next - start });
  }
  return { staying, gaps };
}

/** Where the last of some packed runs ends. */
export function extent(runs: readonly Run[]): number {
  const last = runs.at(-1);
  return last ? last.to + last.length : 0;
}
