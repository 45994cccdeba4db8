import type { MessagePort } from "node:worker_threads";
import { InputError, type Place } from "../input-error.js";
import { quote } from "../readers/text.js";
import { joined, pack, unpack } from "./packing.js";
import { tasks } from "./registry.js";
import type { Task } from "./task.js";

/** A task with its shared data, which lies in shared memory. */
export interface Assignment {
  readonly task: string;
  readonly sharedId: string;
  readonly shared: Uint8Array;
}

/** A part in a batch. Each thread claims the next input by counting `next` up, so none waits for a busy main thread. */
export interface Share extends Assignment {
  readonly inputs: readonly Uint8Array[];
  readonly next: Int32Array;
  readonly port: MessagePort;
}

/** An `InputError` has a place. Any other fault is Romlet's or the machine's. */
export type Outcome = { readonly output: unknown } | { readonly fault: string; readonly place?: Place };

/** The solver in it keeps its working memory from one job to the next. */
let last: { readonly id: string; readonly shared: object } | undefined;

function prepare({ task: name, sharedId, shared }: Assignment): (input: Uint8Array) => unknown {
  const task = tasks.find((known) => known.name === name) as Task<object, unknown, unknown> | undefined;
  if (task === undefined) throw new Error(`there is no task ${quote(name)}`);
  if (last?.id !== sharedId) last = { id: sharedId, shared: unpack(shared) as object };
  const run = task.prepare(last.shared);
  return (input) => run(unpack(input));
}

/** Posts the index and the output of each job that it gets. */
export function help(share: Share): void {
  const { inputs, next, port } = share;
  let run: ((input: Uint8Array) => unknown) | undefined;
  for (let index = Atomics.add(next, 0, 1); index < inputs.length; index = Atomics.add(next, 0, 1)) {
    run ??= prepare(share);
    const output = joined(pack(run(inputs[index])));
    port.postMessage([index, output], [output.buffer as ArrayBuffer]);
  }
}

/** The packed `Outcome` of one job. */
export default function runJob(job: Assignment & { readonly input: Uint8Array }): Uint8Array {
  let outcome: Outcome;
  try {
    outcome = { output: prepare(job)(job.input) };
  } catch (error) {
    outcome = error instanceof InputError ? { fault: error.message, place: error.place } : { fault: String(error) };
  }
  return joined(pack(outcome), SharedArrayBuffer);
}
