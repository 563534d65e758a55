/** The first message of a call: the members learn each other's shares, and that they make the same call. */
import { invalid, OrthantError } from '../../errors';
import { backend } from '../../kernels/backend';
import { integer, type Reader } from '../../options';
import type { Group } from '../types';
import { Channel } from './channel';
import { Partition } from './partition';

/** The message has a fixed length, so that a member can send it without having read its arguments. */
const MOST_TERMS = 39;

/** What a member has made of its arguments. */
export interface Proposal {
  /** How many rows it holds. */
  readonly rows: number;
  /** What must be the same on every member, under names fit for an error. */
  terms(): Record<string, unknown>;
}

export const readGroup: Reader<Group> = (value, name) => {
  const { rank, size, sum, gather } = Object(value) as Partial<Group>;
  if (typeof sum !== 'function' || typeof gather !== 'function') {
    throw invalid(name, 'a Group { rank, size, sum, gather }', value);
  }
  integer(0, integer(1)(size, `${name}.size`) - 1)(rank, `${name}.rank`);
  return value as Group;
};

/** The options of these names, as terms. */
export function termsOf<Options>(
  options: Options,
  names: readonly (keyof Options & string)[],
): Record<string, unknown> {
  return Object.fromEntries(names.map((name) => [name, options[name]]));
}

/** FNV-1a. */
function digest(value: unknown): number {
  let hash = 0x811c9dc5;
  for (const letter of String(value)) hash = Math.imul(hash ^ letter.charCodeAt(0), 0x01000193);
  return hash >>> 0;
}

/**
 * Runs `read`, which reads the arguments of `caller`. If `options` name a group, a mistake on one
 * member, or a difference between two, is thrown on all.
 */
export function agree<Read extends Proposal>(
  caller: string,
  options: unknown,
  read: () => Read,
): Read & { readonly partition: Partition } {
  const group = (options as { group?: unknown } | null | undefined)?.group;
  if (group === undefined) {
    const proposal = read();
    return Object.assign(proposal, { partition: Partition.alone(proposal.rows) });
  }

  const channel = new Channel(readGroup(group, 'group'));
  const proposal = channel.attempt(read);
  const terms = Object.entries({
    'the function called': caller,
    // Every member computes the small matrices, and branches on their bits.
    'the backend or instruction set (see ORTHANT_SIMD)': channel.attempt(() => {
      const { name, simd } = backend();
      return `${name}, ${simd}`;
    }),
    ...proposal?.terms(),
  });
  const message = new Float64Array(1 + MOST_TERMS);
  message.set([proposal?.rows ?? 0, ...terms.map(([, value]) => digest(value))]);
  const all = channel.gather(message);

  terms.forEach(([name, value], k) => {
    const other = all.findIndex((theirs) => theirs[1 + k] !== all[0][1 + k]);
    if (other < 0) return;
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `members 0 and ${other} of the group differ in ${name}, which is ${String(value)} on this one`,
    );
  });
  const shares = all.map(([rows]) => rows);
  return { ...(proposal as Read), partition: new Partition(shares, channel) };
}
