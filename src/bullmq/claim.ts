/**
 * Who holds an id. Each start of a fold is a run with a random name, which all its jobs carry, so
 * no caller can touch the jobs or the result of a run that it has not joined.
 *
 * The claim is one hash in Redis. It names the run that holds the id, lists the callers that wait
 * for it, and takes the outcome from the first of them to know it. When the jobs are gone, the id
 * is freed; the hash moves under the run's name until the other callers have read it.
 */
import { randomUUID } from 'node:crypto';
import type { Connection, Script } from './connection';
import type { Node } from './tree';

export interface Run {
  readonly name: string;
  /** Tells whether a second call with this id is the same fold. */
  readonly fingerprint: string;
  /** The number of shards. */
  readonly total: number;
}

export type Outcome =
  | { readonly kind: 'result'; readonly triangle: string }
  | {
      readonly kind: 'failure';
      readonly node: Node;
      readonly shard: unknown;
      readonly reason: string;
    }
  | { readonly kind: 'cancelled' };

export const CANCELLED: Outcome = { kind: 'cancelled' };

/** How long past its next look an outcome waits for a caller, which may have died. */
const PATIENCE_MS = 3_600_000;

/** At maxmemory, Redis lets a script write only if its first write cannot add to memory. */
const ALLOW_WRITES = `redis.call('HDEL', KEYS[1], '')`;

/** Finds the hash of the run ARGV[1], before or after it has moved. */
const FIND_HASH = `local hash = redis.call('HGET', KEYS[1], 'name') == ARGV[1] and KEYS[1] or KEYS[2]`;

const JOIN: Script = {
  name: 'orthantJoin',
  lua: `${ALLOW_WRITES}
    local caller, patience, wanted, name, fingerprint, total = unpack(ARGV)
    if redis.call('EXISTS', KEYS[1]) == 0 then
      if not name then return {} end
      redis.call('HSET', KEYS[1], 'name', name, 'fingerprint', fingerprint, 'total', total, 'outcome', '')
    end
    local run = redis.call('HMGET', KEYS[1], 'name', 'fingerprint', 'total')
    if wanted == '' or wanted == run[2] then redis.call('HSET', KEYS[1], caller, patience) end
    return run`,
};

const SETTLE: Script = {
  name: 'orthantSettle',
  lua: `${FIND_HASH}
    local outcome = redis.call('HGET', hash, 'outcome')
    if outcome ~= '' or not ARGV[2] then return outcome end
    ${ALLOW_WRITES}
    redis.call('HSET', hash, 'outcome', ARGV[2])
    return ARGV[2]`,
};

const LEAVE: Script = {
  name: 'orthantLeave',
  lua: `${FIND_HASH}
    redis.call('HDEL', hash, ARGV[2])
    local patience = 0
    for _, field in ipairs(redis.call('HKEYS', hash)) do
      if field:find('^caller ') then
        patience = math.max(patience, tonumber(redis.call('HGET', hash, field)))
      end
    end
    if patience == 0 or redis.call('HGET', hash, 'outcome') == ARGV[3] then
      redis.call('DEL', hash)
    elseif hash == KEYS[1] then
      redis.call('RENAME', hash, KEYS[2])
      redis.call('PEXPIRE', KEYS[2], string.format('%d', patience))
    end`,
};

export const runName = (id: string): string => `${id}/${randomUUID()}`;

/** One caller's view of the claim on an id. */
export class Claim {
  private readonly caller = `caller ${randomUUID()}`;
  private readonly key: string;

  constructor(
    private readonly connection: Connection,
    private readonly pollInterval: number,
  ) {
    this.key = `${connection.id}/claim`;
  }

  /**
   * The run that holds the id, which becomes `candidate` if none does. This caller is listed as
   * waiting for it, unless it wants another fingerprint.
   */
  async join(candidate?: Run, wanted = ''): Promise<Run | undefined> {
    const offer = candidate ? [candidate.name, candidate.fingerprint, `${candidate.total}`] : [];
    const values = [this.caller, `${this.pollInterval + PATIENCE_MS}`, wanted, ...offer];
    const reply = await this.connection.run(JOIN, [this.key], values);
    const [name, fingerprint, total] = reply as string[];
    return name === undefined ? undefined : { name, fingerprint, total: Number(total) };
  }

  /** The outcome of a run, which becomes `candidate` if it has none. A lost run was cancelled. */
  async settle(run: Run, candidate?: Outcome): Promise<Outcome | undefined> {
    const outcome = await this.runOn(run, SETTLE, candidate ? [JSON.stringify(candidate)] : []);
    if (typeof outcome !== 'string') return CANCELLED;
    return outcome === '' ? undefined : JSON.parse(outcome);
  }

  /** Frees the id of a settled run whose jobs are gone. */
  async leave(run: Run): Promise<void> {
    await this.runOn(run, LEAVE, [this.caller, JSON.stringify(CANCELLED)]);
  }

  private runOn({ name }: Run, script: Script, values: string[]): Promise<unknown> {
    return this.connection.run(script, [this.key, `${name}/outcome`], [name, ...values]);
  }
}
