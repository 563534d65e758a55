/** Loading BullMQ, which is optional, and reaching Redis through it. */
import type { EventEmitter } from 'node:events';
import type { ConnectionOptions } from 'bullmq';
import { invalid, OrthantError } from '../errors';
import { integer, type Read, type Reader } from '../options';

export type BullMQ = typeof import('bullmq');

export async function loadBullMQ(): Promise<BullMQ> {
  try {
    return await import('bullmq');
  } catch (cause) {
    throw new OrthantError(
      'ERR_WORKER_FAILED',
      'a connection needs BullMQ, which could not be loaded: npm install bullmq ioredis',
      { cause },
    );
  }
}

function matching(pattern: RegExp, expected: string): Reader<string> {
  return (value, name) => {
    if (typeof value === 'string' && pattern.test(value)) return value;
    throw invalid(name, expected, value);
  };
}

/** A longer timer would fire at once. */
export const milliseconds = (least: number): Reader<number> => integer(least, 2 ** 31 - 1);

export const readId = matching(/^[\w.-]{1,128}$/, 'from 1 to 128 letters, digits, _, . and -');

/** BullMQ would take a string or an empty object for the Redis of this machine. */
const readConnection: Reader<ConnectionOptions> = (value, name) => {
  if (
    typeof value === 'object' &&
    Object.values(value ?? {}).some((field) => field !== undefined)
  ) {
    return value as ConnectionOptions;
  }
  throw invalid(name, '{ url }, { host, port } or a Redis client', value);
};

export const queueReaders = {
  connection: readConnection,
  queue: matching(/^[^:]+$/, 'a name without a colon'),
  prefix: matching(/./, 'a string that is not empty'),
};

/** The arguments that all of BullMQ's classes take. */
export interface Place {
  readonly name: string;
  readonly options: { connection: ConnectionOptions; prefix: string };
}

export function placeOf(given: Read<typeof queueReaders>): Place {
  const { connection, queue = 'orthant', prefix = 'bull' } = given;
  return { name: queue, options: { connection: readConnection(connection, 'connection'), prefix } };
}

/** BullMQ reconnects for ever. That rides out a restart, but would hide a wrong address. */
export async function reach(
  client: EventEmitter & { waitUntilReady(): Promise<unknown> },
): Promise<void> {
  try {
    await new Promise((resolve, reject) => {
      client.on('error', reject).waitUntilReady().then(resolve, reject);
    });
  } catch (cause) {
    const { message, code } = cause as NodeJS.ErrnoException;
    throw new OrthantError('ERR_WORKER_FAILED', `Redis cannot be reached: ${message || code}`, {
      cause,
    });
  }
}
