/** The body of version 2 of the stored format, which holds a window as its rows. */
import { MAX_ENTRIES } from '../kernels/allocate';
import { partsOf } from '../kernels/dtype';
import { columnNorms } from '../kernels/operations';
import { indexOf, rowRange, transposed } from '../kernels/view';
import { demand } from './envelope';
import { emptyState, type Settings, type State } from './state';
import { largestEntry } from './window-rows';
import { reserveRows, type Window } from './window';

/** The length, the rows held and the place of the next, as `u64`. */
const COUNT_BYTES = 24;

/** Each row has a byte that says whether it counts, after all the numbers. */
function bodyBytes({ cols, rhs, dtype }: Settings, held: number): number {
  return COUNT_BYTES + held * (8 * (cols + rhs) * partsOf(dtype) + 1);
}

export function windowBytes(settings: Settings, { held }: Window): number {
  return bodyBytes(settings, held);
}

/** The entries of the rows held, which are contiguous. */
function numbersOf({ rows, held }: Window): Float64Array {
  return (rows.data as Float64Array).subarray(indexOf(rows, 0, 0), indexOf(rows, held, 0));
}

export function writeWindow(body: DataView, window: Window): void {
  const { length, held, next, counted } = window;
  [length, held, next].forEach((count, k) => body.setBigUint64(8 * k, BigInt(count), true));
  const numbers = numbersOf(window);
  // Adding 0 turns −0 into 0, so that equal states have equal bytes.
  numbers.forEach((value, k) => body.setFloat64(COUNT_BYTES + 8 * k, value + 0, true));
  for (let i = 0; i < held; i++) body.setUint8(COUNT_BYTES + 8 * numbers.length + i, counted[i]);
}

export function readWindow(body: DataView, settings: Settings, rows: number): State {
  demand(body.byteLength >= COUNT_BYTES, 'the length does not fit the shape');
  const [length, held, next] = [0, 8, 16].map((at) => Number(body.getBigUint64(at, true)));
  const isValid = next < length && (held === length || held === next);
  demand(isValid && length <= MAX_ENTRIES, 'a count of the window is out of range');
  demand(
    settings.forgetting === 1 && settings.bandwidth === settings.cols,
    'the shape is not valid',
  );
  demand(body.byteLength === bodyBytes(settings, held), 'the length does not fit the shape');

  const state = { ...emptyState({ ...settings, window: length }), rows };
  const window = state.window as Window;
  reserveRows(window, held);
  Object.assign(window, { held, next });
  const numbers = numbersOf(window);
  numbers.forEach((_, k) => (numbers[k] = body.getFloat64(COUNT_BYTES + 8 * k, true)));
  const sizes = columnNorms(transposed(rowRange(window.rows, 0, held)), 'max');
  let total = 0;
  for (let i = 0; i < held; i++) {
    const isCounted = body.getUint8(COUNT_BYTES + 8 * numbers.length + i);
    demand(
      isCounted <= 1 && sizes[i] <= isCounted * largestEntry(window),
      'an entry is out of range',
    );
    total += window.counted[i] = isCounted;
  }
  demand(total === rows, 'the count of rows is not that of the window');
  return state;
}
