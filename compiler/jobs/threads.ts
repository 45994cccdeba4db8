import { freemem } from "node:os";
import { setImmediate } from "node:timers/promises";
import { MessageChannel } from "node:worker_threads";
import type { Piscina } from "piscina";
import { largest, sum } from "../dense/vector.js";
import { startPool } from "./pool.js";
import type { Batch, Runner } from "./runner.js";
import type { Share } from "./thread.js";

/** Threads start once they could have taken this many multiply-adds off the main one: about what they cost to start. */
const worthStarting = 1e9;
/** A thread's own code, and the garbage that it lets pile up. */
const threadBytes = 2 ** 28;
const bytesPerThread = 3.5 * 2 ** 30;
/** After jobs of this size, threads end, so that their working memory is free for what follows. */
const largeBytes = 2 ** 30;

export interface Memory {
  /** By this process. */
  readonly used: number;
  readonly free: number;
}

function memoryNow(): Memory {
  const used = process.memoryUsage.rss();
  return { used, free: Math.min(freemem(), (process.constrainedMemory() || Infinity) - used) };
}

/** How many jobs of this size may run at once: in three quarters of the free memory, and in 3.5 GB for each thread. */
export function jobsThatFit(bytes: number, threads: number, { used, free }: Memory): number {
  const room = Math.min(0.75 * free, bytesPerThread * threads - used);
  return Math.max(1, Math.min(threads, Math.floor(room / (bytes + threadBytes))));
}

/** Runs jobs on the main thread, and on others beside it where that pays. */
export class Threads implements Runner {
  private pool?: Piscina;
  private sharable = 0;
  private copies = 0;
  /** The one copy of the shared data, which all threads read. */
  private copy?: { readonly of: object; readonly bytes: Uint8Array };

  /** `most` counts the main thread. */
  constructor(
    private most: number,
    private readonly report: (message: string) => void,
    private readonly threshold = worthStarting,
  ) {}

  async run(batch: Batch): Promise<void> {
    const { task, shared, inputs } = batch;
    const waiting = new Set(inputs.keys());
    const finish = (index: number, output: unknown): void => {
      if (waiting.delete(index)) batch.finish(index, output);
    };
    const costs = inputs.map((input) => task.cost(shared, input));
    const work = costs.map(({ multiplyAdds }) => multiplyAdds);
    const bytes = largest(costs.map((cost) => cost.bytes));
    this.sharable += sum(work) - largest(work);
    const fitting = this.sharable < this.threshold ? 1 : jobsThatFit(bytes, this.most, memoryNow());
    const helpers = Math.min(fitting, inputs.length) - 1;
    const run = task.prepare(shared);
    let fault: string | undefined;
    if (helpers > 0) {
      // The longest jobs go first, so that the threads end together.
      const order = [...waiting].sort((a, b) => work[b] - work[a]);
      const sorted: Batch = {
        ...batch,
        inputs: order.map((index) => inputs[index]),
        finish: (rank, output) => finish(order[rank], output),
      };
      await this.share(sorted, run, helpers).catch((error) => {
        [fault] = String(error).split("\n");
      });
      if (fault !== undefined || bytes > largeBytes) await this.close();
    }
    // A job that failed is run again here. Its error is then the true one, and the first whatever the threads did.
    for (const index of waiting) finish(index, run(inputs[index]));
    if (fault === undefined) return;
    this.most = 1;
    this.report(`going on with one thread, after ${fault}`);
  }

  async close(): Promise<void> {
    const { pool } = this;
    this.pool = this.copy = undefined;
    await pool?.destroy();
  }

  private async share(batch: Batch, run: (input: unknown) => unknown, helpers: number): Promise<void> {
    const { joined, pack, unpack } = await import("./packing.js");
    if (this.copies === 0) this.report(`solving on up to ${this.most} threads`);
    this.pool ??= await startPool(helpers, this.most - 1);
    if (this.copy?.of !== batch.shared) {
      this.copy = { of: batch.shared, bytes: joined(pack(batch.shared), SharedArrayBuffer) };
      this.copies++;
    }
    const { pool } = this;
    const next = new Int32Array(new SharedArrayBuffer(4));
    const inputs = batch.inputs.map((input) => joined(pack(input)));
    const share = { task: batch.task.name, sharedId: String(this.copies), shared: this.copy.bytes, inputs, next };
    const channels = Array.from({ length: helpers }, () => new MessageChannel());
    let left = inputs.length;
    const finish = (index: number, output: unknown): void => {
      batch.finish(index, output);
      left--;
    };
    // The pool learns only in a turn of the event loop that the threads of the last batch are free.
    await setImmediate();
    try {
      await new Promise<void>((resolve, reject) => {
        const take = ([index, output]: [number, Uint8Array]): void => {
          finish(index, unpack(output));
          if (left === 0) resolve();
        };
        for (const { port1, port2: port } of channels) {
          port1.on("message", take);
          pool.run({ ...share, port } satisfies Share, { name: "help", transferList: [port] }).catch(reject);
        }
        const work = async (): Promise<void> => {
          for (let index = Atomics.add(next, 0, 1); index < inputs.length; index = Atomics.add(next, 0, 1)) {
            finish(index, run(batch.inputs[index]));
            await setImmediate();
          }
          if (left === 0) resolve();
        };
        work().catch(reject);
      });
    } finally {
      Atomics.store(next, 0, inputs.length);
      for (const { port1 } of channels) port1.close();
    }
  }
}
