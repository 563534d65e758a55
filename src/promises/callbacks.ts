/**
 * A caller's functions cannot move to a worker. The worker sends their arguments back instead, and
 * sleeps until the caller's thread has answered.
 */
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { describe } from '../errors';
import { isFloatArray } from '../matrix/arrays';
import { packShallow } from './arguments';
import { pack, type Packed, packKnown, Thrown, unpack } from './codec';
import { Parcel } from './parcel';
import type { Status } from './status';

interface Question {
  readonly index: number;
  readonly parameters: Packed;
}

type Answer =
  | { readonly thrown: number; readonly message: string }
  | {
      /** An operator answers by writing into its arrays. */
      readonly arrays: Packed;
      readonly returned: Packed;
      /** Which parameter was returned, or −1. */
      readonly position: number;
    };

const noneHeld = () => undefined;

function packReturned(value: unknown, parcel: Parcel): Packed {
  if (Array.isArray(value)) return { kind: 'list', items: Array.from(value, packShallow) };
  return (ArrayBuffer.isView(value) && packKnown(value, parcel, 'a result')) || packShallow(value);
}

function answer(question: Question, held: unknown[], parcel: Parcel): Answer {
  try {
    const parameters = unpack(question.parameters, noneHeld) as unknown[];
    const callback = held[question.index] as (...parameters: unknown[]) => unknown;
    const value = callback(...parameters);
    const position = parameters.indexOf(value);
    return {
      arrays: pack(parameters.filter(isFloatArray), parcel),
      returned: position < 0 ? packReturned(value, parcel) : undefined,
      position,
    };
  } catch (error) {
    const { message } = Object(error) as Partial<Error>;
    const text = typeof message === 'string' ? message : describe(error);
    return { thrown: held.push(error) - 1, message: text };
  }
}

/** Answers for the functions in `held`, to which it appends what they throw, until closed. */
export function serveCallbacks(
  held: unknown[],
  status: Status,
): { readonly workerPort: MessagePort; close(): void } {
  const { port1: port, port2: workerPort } = new MessageChannel();
  const onQuestion = (question: Question) => {
    const parcel = new Parcel();
    port.postMessage(answer(question, held, parcel), [...parcel.moved]);
    status.announceAnswer();
  };
  port.on('message', onQuestion);
  return { workerPort, close: () => port.off('message', onQuestion).close() };
}

/** What a worker calls in place of the held function of this index. */
export function remoteFunction(
  index: number,
  port: MessagePort,
  status: Status,
): (...parameters: unknown[]) => unknown {
  return (...parameters) => {
    const parcel = new Parcel();
    const question: Question = { index, parameters: pack(parameters, parcel) };
    port.postMessage(question, [...parcel.moved]);
    status.awaitAnswer();
    const reply: Answer = receiveMessageOnPort(port)!.message;
    if ('thrown' in reply) throw new Thrown(reply.thrown, reply.message);
    const written = unpack(reply.arrays, noneHeld) as Float64Array[];
    parameters.filter(isFloatArray).forEach((array, k) => array.set(written[k]));
    return reply.position < 0 ? unpack(reply.returned, noneHeld) : parameters[reply.position];
  };
}
