import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import type { Queue } from "bullmq";
import type { Redis } from "ioredis";
import { InputError } from "../input-error.js";
import { quote } from "../readers/text.js";
import { pack, packShared, unpack } from "./packing.js";
import {
  getData,
  hasData,
  keysOf,
  lifetime,
  prefix,
  putData,
  queueName,
  type Ticket,
  workerVersions,
} from "./queue-store.js";
import { connect, importBullMq, parseServer, type Server, serverFault } from "./redis.js";
import type { Batch, Runner } from "./runner.js";
import type { Outcome } from "./thread.js";
import { codeVersion } from "./version.js";

/** How many milliseconds a compile waits for its first worker, for another when all are gone, and for the server. */
export const usualPatience = { first: 20_000, next: 600_000, server: 30_000 };
/** A job is handed out again if a worker fails at it, or the server forgets it. */
const mostHandOuts = 3;

interface Pending {
  readonly ticket: Ticket;
  readonly input: unknown;
  handOuts: number;
  lastFault?: string;
}

const idOf = ({ compile, job }: Ticket): string => `${compile}-${job}`;

/** Hands jobs to `romlet worker` processes. */
class QueueRunner implements Runner {
  private readonly compile = randomUUID();
  private readonly keys = new Set<string>();
  private readonly pending = new Map<number, Pending>();
  private jobs = 0;
  private hadWorkers = false;
  private lastNotice = "";

  constructor(
    private readonly server: Server,
    private readonly redis: Redis,
    private readonly queue: Queue<Ticket>,
    private readonly report: (message: string) => void,
    private readonly patience: typeof usualPatience,
  ) {}

  async run(batch: Batch): Promise<void> {
    const { pending, compile } = this;
    const common = { task: batch.task.name, compile, shared: packShared(batch.shared).digest };
    pending.clear();
    for (const [index, input] of batch.inputs.entries()) {
      pending.set(index, { ticket: { ...common, job: this.jobs++ }, input, handOuts: 0 });
    }
    const errors: InputError[] = [];
    const { bell } = keysOf({ ...common, job: 0 });
    try {
      for (let attended = Date.now(); ; ) {
        for (const [index, job] of pending) {
          const outcome = await this.follow(job, batch.shared);
          if (outcome === undefined) continue;
          pending.delete(index);
          if ("output" in outcome) batch.finish(index, outcome.output);
          else errors[index] = Object.assign(new InputError("", outcome.place), { message: outcome.fault });
        }
        if (pending.size === 0) break;
        const lack = await this.lackOfWorkers();
        if (lack === undefined) attended = Date.now();
        else if (Date.now() - attended > this.patience[this.hadWorkers ? "next" : "first"]) throw new InputError(lack);
        await this.redis.blpop(bell, 1);
      }
    } catch (error) {
      throw serverFault(this.server, error);
    }
    if (errors.length > 0) throw errors.find(Boolean);
  }

  /** Says what is wrong if no worker can take the jobs, and reports each change. */
  async lackOfWorkers(): Promise<string | undefined> {
    const { address } = this.server;
    const versions = await workerVersions(this.redis);
    const count = versions.filter((version) => version === codeVersion()).length;
    const other = versions.find((version) => version !== codeVersion());
    const mismatch = other && `runs ${quote(other)}, but this is ${quote(codeVersion())}`;
    const lack = mismatch
      ? `a worker at ${address} ${mismatch}. Start one of the same version.`
      : `no worker is at ${address}. Start one with "romlet worker --queue URL".`;
    const idle = mismatch ? `. Another gets no jobs: it ${mismatch}` : "";
    const notice = count > 0 ? `${count} worker${count > 1 ? "s" : ""} at ${address}${idle}` : `waiting: ${lack}`;
    if (notice !== this.lastNotice) this.report(notice);
    this.lastNotice = notice;
    this.hadWorkers ||= count > 0;
    return count > 0 ? undefined : lack;
  }

  /** What cannot be removed now expires. */
  async close(): Promise<void> {
    const { redis, queue } = this;
    const cleanUp = async (): Promise<void> => {
      if (this.keys.size > 0) await redis.unlink(...this.keys);
      for (const { ticket } of this.pending.values()) await queue.remove(idOf(ticket));
      await queue.close();
    };
    if (redis.status === "ready") await Promise.race([cleanUp().catch(() => {}), setTimeout(2000, 0, { ref: false })]);
    redis.disconnect();
  }

  /** The job's output or its input error. Until there is one, this sees to it that the job is in the queue. */
  private async follow(job: Pending, shared: object): Promise<Outcome | undefined> {
    const { redis, queue } = this;
    const keys = keysOf(job.ticket);
    // A worker stores the outcome before the job leaves the queue, so they are looked at in the other order.
    const isQueued = job.handOuts > 0 && (await queue.getJobState(idOf(job.ticket))) !== "unknown";
    const bytes = await getData(redis, keys.outcome);
    if (bytes !== undefined) {
      const outcome = unpack(bytes) as Outcome;
      await redis.unlink(keys.input, keys.outcome);
      if ("output" in outcome || outcome.place !== undefined) return outcome;
      job.lastFault = outcome.fault;
    }
    if (isQueued) await Promise.all([redis.expire(keys.shared, lifetime), redis.expire(keys.input, lifetime)]);
    else await this.handOut(job, shared);
    return undefined;
  }

  private async handOut(job: Pending, shared: object): Promise<void> {
    const { redis } = this;
    if (job.handOuts++ === mostHandOuts) {
      const reason = job.lastFault === undefined ? "" : ` (${job.lastFault.split("\n")[0]})`;
      const cure = "See what they print, and check that they have enough memory.";
      throw new InputError(`the workers failed ${mostHandOuts} times at one job${reason}. ${cure}`);
    }
    const keys = keysOf(job.ticket);
    for (const key of Object.values(keys)) this.keys.add(key);
    await redis.expire(keys.shared, lifetime);
    if (!(await hasData(redis, keys.shared))) await putData(redis, keys.shared, packShared(shared).packed);
    await putData(redis, keys.input, pack(job.input));
    const options = { jobId: idOf(job.ticket), removeOnComplete: true, removeOnFail: true };
    await this.queue.add(job.ticket.task, job.ticket, options);
  }
}

export async function openQueue(
  url: string,
  report: (message: string) => void,
  patience = usualPatience,
): Promise<Runner> {
  const server = parseServer(url);
  const { Queue } = await importBullMq();
  const redis = await connect(server, report, { commandTimeout: patience.server });
  const queue = new Queue<Ticket>(queueName(), { connection: redis, prefix, streams: { events: { maxLen: 10 } } });
  // The command that an error belongs to fails too.
  queue.on("error", () => {});
  const runner = new QueueRunner(server, redis, queue, report, patience);
  try {
    await queue.waitUntilReady();
    await runner.lackOfWorkers();
  } catch (error) {
    await runner.close();
    throw serverFault(server, error);
  }
  return runner;
}
