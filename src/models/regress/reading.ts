/** Reading a table pauses now and then, so that `orthant/promises` can leave the event loop free. */

export type Reading<Result> = Generator<void, Result>;

/** About a millisecond of parsing. */
const ROWS_PER_BATCH = 2 ** 12;

/** Visits the rows from `first` up to `end`, and pauses after each such batch. */
export function* inBatches(
  rows: number,
  visit: (first: number, end: number) => void,
): Reading<void> {
  for (let first = 0; first < rows; first += ROWS_PER_BATCH) {
    visit(first, Math.min(first + ROWS_PER_BATCH, rows));
    yield;
  }
}

export function completed<Result>(reading: Reading<Result>): Result {
  for (;;) {
    const next = reading.next();
    if (next.done) return next.value;
  }
}
