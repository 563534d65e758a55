/** The script of a worker. Its name is one that no file beside a user's bundle will have. */
import type { MessagePort } from 'node:worker_threads';
import { move, transferableSymbol, valueSymbol } from 'piscina';
import { type Configuration, configure, watch } from '../kernels/backend';
import { remoteFunction } from './callbacks';
import { type CallName, invoke } from './calls';
import { pack, type Packed, unpack } from './codec';
import { Parcel, release } from './parcel';
import { Status } from './status';

export interface Request {
  readonly name: CallName;
  readonly parameters: Packed[];
  readonly eager: readonly string[];
  readonly settings: Configuration;
  readonly status: SharedArrayBuffer;
  /** The large buffers of `parameters`. */
  readonly buffers: ArrayBuffer[];
  /** Present if there are functions among the parameters. */
  readonly port?: MessagePort;
}

export type Reply = { readonly result: Packed } | { readonly error: Packed };

let settingsInForce: string | undefined;

function compute({ name, parameters, eager, settings, port }: Request, status: Status): unknown {
  if (JSON.stringify(settings) !== settingsInForce) {
    configure(settings);
    settingsInForce = JSON.stringify(settings);
  }
  watch(status.buffer);
  const held = (index: number) => remoteFunction(index, port!, status);
  const given = parameters.map((parameter) => unpack(parameter, held));
  return invoke(name, given, eager, status);
}

/** Runs one call. Errors go back as replies, since Piscina's cloning would lose class and code. */
export function perform(request: Request): unknown {
  const status = new Status(request.status);
  status.start();
  const parcel = new Parcel({ ownsData: true });
  let reply: Reply;
  try {
    reply = { result: pack(compute(request, status), parcel) };
  } catch (error) {
    reply = { error: pack(error, parcel) };
  }
  release(request.buffers.filter((buffer) => !parcel.moved.has(buffer)));
  return move({ [transferableSymbol]: [...parcel.moved], [valueSymbol]: reply } as never);
}
