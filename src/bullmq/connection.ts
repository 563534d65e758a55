/** Talking to Redis through BullMQ's client, with coded errors and with a deadline. */
import type { EventEmitter } from 'node:events';
import type { FlowJob, Queue, QueueBase } from 'bullmq';
import { OrthantError } from '../errors';
import { unlessAborted } from '../streaming/source';
import { type BullMQ, loadBullMQ } from './peer';
import { type Client, isClient, type Place } from './place';

/** An aborted call cleans up for this long before it rejects, and does the rest unwatched. */
const GRACE_MS = 1000;

/** It gives up once Redis has been silent for this long, so that the process can exit. */
const SILENCE_MS = 5000;

/** Lua, which Redis runs as one atomic step. */
export interface Script {
  readonly name: string;
  readonly lua: string;
}

/** Does nothing, but is refused if its keys lie on different nodes of a cluster. */
const PROBE: Script = { name: 'orthantProbe', lua: 'return 1' };

const CURES: readonly [RegExp, string][] = [
  [/^(CROSSSLOT|MOVED) /, 'for Redis Cluster, give a Cluster client as the connection'],
  [/OOM command|EXECABORT/, 'if Redis is at maxmemory, raise that or cancel a fold'],
  [/Connection is closed/, 'a client must stay open for as long as it is in use here'],
];

function failure(what: string, cause: unknown): OrthantError {
  const { message, code } = Object(cause) as NodeJS.ErrnoException;
  const cure = CURES.find(([pattern]) => pattern.test(message))?.[1];
  const text = `${what}: ${message || code}${cure ? ` (${cure})` : ''}`;
  return new OrthantError('ERR_WORKER_FAILED', text, { cause });
}

/** Settles as `work` does, but rejects `delay` ms after an abort. */
async function withGrace<T>(work: Promise<T>, delay: number, signal?: AbortSignal): Promise<T> {
  await unlessAborted(work, signal).catch(() => {});
  if (!signal?.aborted) return work;
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(new Error(`no answer in ${delay} ms`)), delay);
  return unlessAborted(work, deadline.signal).finally(() => clearTimeout(timer));
}

function evaluate(client: Client, { name, lua }: Script, keys: string[], values: string[]) {
  client.defineCommand(name, { numberOfKeys: keys.length, lua });
  const parameters = [...keys, ...values];
  // Older releases of BullMQ hand out ioredis itself, where a script becomes a method.
  const methods = client as unknown as Record<string, (parameters: string[]) => Promise<unknown>>;
  return client.runCommand?.(name, parameters) ?? methods[name](parameters);
}

/** Makes a queue or a worker. BullMQ refuses some clients at once, and says why. */
export function create<T>(construct: () => T): T {
  try {
    return construct();
  } catch (cause) {
    const message = `connection cannot be used: ${(cause as Error).message}`;
    throw new OrthantError('ERR_INVALID_ARGUMENT', message, { cause });
  }
}

/** The client of a queue or a worker. Left alone, BullMQ would try a wrong address for ever. */
export async function reach(
  user: EventEmitter & Pick<QueueBase, 'waitUntilReady' | 'toKey'>,
): Promise<Client> {
  try {
    await new Promise((resolve, reject) => {
      user.on('error', reject).waitUntilReady().then(resolve, reject);
    });
    // BullMQ 6 has moved the client into a backend.
    const holder = user as { getBackend?(): typeof holder; client?: Promise<Client> };
    const client = await (holder.getBackend?.() ?? holder).client!;
    await evaluate(client, PROBE, [user.toKey('wait'), user.toKey('active')], []);
    return client;
  } catch (cause) {
    throw failure('Redis cannot be reached', cause);
  }
}

/**
 * For what is about to be closed, perhaps while still connecting. BullMQ 5 then drops its listeners
 * before its last error, which would end the process as an unhandled rejection.
 */
export function muted<User extends object>(user: User): User {
  const { connection, blockingConnection } = user as Record<string, EventEmitter | undefined>;
  for (const emitter of [connection, blockingConnection]) if (emitter) emitter.emit = () => false;
  return user;
}

/** One caller's connection to a queue, for the fold of one id. */
export class Connection {
  private constructor(
    readonly bullmq: BullMQ,
    readonly queue: Queue,
    readonly id: string,
    private readonly place: Place,
    private readonly client: Client,
    private readonly signal?: AbortSignal,
  ) {}

  /** Holds a connection for as long as `use` runs. An abort rejects soon, whatever Redis does. */
  static open<T>(
    place: Place,
    id: string,
    signal: AbortSignal | undefined,
    use: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    async function hold(): Promise<T> {
      const bullmq = await loadBullMQ();
      const queue = create(() => new bullmq.Queue(place.name, place.options));
      let client: Client | undefined;
      try {
        client = await withGrace(reach(queue), SILENCE_MS, signal);
        return await use(new Connection(bullmq, queue, id, place, client, signal));
      } finally {
        // No answer is still wanted, and `close` alone would wait for one to its QUIT.
        if (!isClient(place.options.connection)) client?.disconnect();
        muted(queue)
          .close()
          .catch(() => {});
      }
    }
    return withGrace(hold(), GRACE_MS, signal).catch((error) => {
      throw signal?.aborted ? signal.reason : error;
    });
  }

  /** Every request to Redis is awaited through this. */
  ask<T>(request: Promise<T>): Promise<T> {
    return withGrace(request, SILENCE_MS, this.signal).catch((cause) => {
      throw failure(`Redis failed, and may still hold the fold ${this.id}`, cause);
    });
  }

  /** `keys` are named within the queue, as jobs are. */
  run(script: Script, keys: string[], values: string[]): Promise<unknown> {
    const fullKeys = keys.map((key) => this.queue.toKey(key));
    return this.ask(evaluate(this.client, script, fullKeys, values));
  }

  /** Adds a whole tree of jobs in one transaction. */
  async add(flow: FlowJob): Promise<void> {
    const options = { ...this.place.options, connection: this.client as never };
    const producer = new this.bullmq.FlowProducer(options).on('error', () => {});
    try {
      await this.ask(producer.add(flow));
    } finally {
      await muted(producer).close();
    }
  }
}
