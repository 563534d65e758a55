/** Loading BullMQ, which is optional. */
import { OrthantError } from '../errors';

export type BullMQ = typeof import('bullmq');

/**
 * The releases that the tests cover. The peer range is open, since npm would otherwise refuse to
 * install Orthant beside any other release, even where no fold is ever run.
 */
const OLDEST = { major: 5, minor: 50 };
const NEWEST_MAJOR = 6;

/** Jest refuses `import()`, so this comes first. A bundle of ES modules may have no `require`. */
function required(): BullMQ | undefined {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require('bullmq');
  } catch {
    return undefined;
  }
}

/** BullMQ exports no version, but stamps it on every queue. A bundle has no package.json to ask. */
function checkVersion({ Queue }: BullMQ): void {
  const stamp = /(\d+)\.(\d+)\.\d+/.exec(String(Queue.prototype.metaValues?.version));
  const [major, minor] = [Number(stamp?.[1]), Number(stamp?.[2])];
  const isRecent = major > OLDEST.major || (major === OLDEST.major && minor >= OLDEST.minor);
  if (isRecent && major <= NEWEST_MAJOR) return;
  throw new OrthantError(
    'ERR_WORKER_FAILED',
    `a connection needs BullMQ from ${OLDEST.major}.${OLDEST.minor} to ${NEWEST_MAJOR}.x, but ${stamp?.[0] ?? 'another release'} is installed: npm install bullmq@${NEWEST_MAJOR} ioredis`,
  );
}

/** Bundlers let a module be missing only if it is named directly inside a `try`. */
export async function loadBullMQ(): Promise<BullMQ> {
  let bullmq;
  try {
    bullmq = required() ?? (await import('bullmq'));
  } catch (cause) {
    throw new OrthantError(
      'ERR_WORKER_FAILED',
      'a connection needs BullMQ, which could not be loaded: npm install bullmq ioredis',
      { cause },
    );
  }
  checkVersion(bullmq);
  return bullmq;
}
