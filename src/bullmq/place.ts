/** Reading the options that say where callers and workers meet. */
import type { ConnectionOptions } from 'bullmq';
import { invalid, OrthantError } from '../errors';
import { integer, type Read, type Reader } from '../options';

/** What is used here of ioredis, or of BullMQ's adapter for another client. */
export interface Client {
  readonly status?: string;
  readonly isCluster?: boolean;
  readonly options?: { readonly maxRetriesPerRequest?: number | null };
  defineCommand(name: string, script: { numberOfKeys: number; lua: string }): void;
  runCommand?(name: string, parameters: string[]): Promise<unknown>;
  duplicate(options: object): Client;
  disconnect(): void;
}

export function isClient(connection: unknown): connection is Client {
  return typeof (connection as Partial<Client> | undefined)?.duplicate === 'function';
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
  if (isClient(value) && value.status === 'end') {
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `${name} is a client that has been closed; give an open one, or { url }`,
    );
  }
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

/** A cluster keeps keys on one node, as BullMQ's scripts need, only if they share a part in braces. */
export function placeOf(given: Read<typeof queueReaders>): Place {
  const connection = readConnection(given.connection, 'connection');
  const name = given.queue ?? 'orthant';
  const isScattered = (prefix: string) =>
    isClient(connection) && connection.isCluster && !/^[^{]*\{[^}]+\}/.test(`${prefix}:${name}`);
  const prefix = given.prefix ?? (isScattered('bull') ? '{bull}' : 'bull');
  if (isScattered(prefix))
    throw invalid('on Redis Cluster, prefix', "in braces, as '{fits}' is", prefix);
  return { name, options: { connection, prefix } };
}
