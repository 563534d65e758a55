import { allocate } from './allocate';
import { type DType, partsOf } from './dtype';
import type { View } from './view';

export const DEFAULT_SEED = 0;

/** A seeded stream that is the same on every backend: xoshiro128** (Blackman and Vigna). */
export class Random {
  readonly #state = new Int32Array(4);

  /** `seed` is any non-negative safe integer. */
  constructor(seed: number) {
    let counter = seed | 0;
    for (let i = 0; i < 4; i++) {
      counter = (counter + 0x9e3779b9) | 0;
      this.#state[i] = mix(mix(counter) + Math.floor(seed / 2 ** 32));
    }
  }

  /** The stream for a sketch, which must be independent of a gallery matrix of the same seed. */
  static forSketch(seed: number): Random {
    return Random.stream(seed, 0);
  }

  /** One of many streams from one seed, independent of each other and of `new Random(seed)`. */
  static stream(seed: number, index: number): Random {
    return new Random(new Random(seed).bits() + 2 ** 32 * index);
  }

  /** 32 random bits, unsigned. */
  bits(): number {
    const s = this.#state;
    const result = Math.imul(rotateLeft(Math.imul(s[1], 5), 7), 9);
    const shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = rotateLeft(s[3], 11);
    return result >>> 0;
  }

  /** Uniform on [0, 1), with 53 random bits. */
  uniform(): number {
    return ((this.bits() >>> 5) * 2 ** 26 + (this.bits() >>> 6)) / 2 ** 53;
  }

  /** Independent standard normal entries (parts, if complex), by Marsaglia's polar method. */
  gaussian(rows: number, cols: number, dtype: DType): View {
    const G = allocate(rows, cols, dtype);
    const { data } = G;
    const end = (G.offset + rows * cols) * partsOf(dtype);
    for (let next = G.offset * partsOf(dtype); next < end;) {
      const x = this.bits() / 2 ** 31 - 1;
      const y = this.bits() / 2 ** 31 - 1;
      const square = x * x + y * y;
      if (square >= 1 || square === 0) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      data[next++] = x * factor;
      if (next < end) data[next++] = y * factor;
    }
    return G;
  }
}

function rotateLeft(x: number, count: number): number {
  return (x << count) | (x >>> (32 - count));
}

/** A bijection of 32-bit words in which every input bit reaches every output bit. */
function mix(word: number): number {
  let x = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}
