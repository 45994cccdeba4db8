import { randomUUID } from "node:crypto";
import { once } from "node:events";
import type { Redis } from "ioredis";
import type { Piscina } from "piscina";
import { z } from "zod";
import { digestOf, type Packed, pack } from "./packing.js";
import { startPool } from "./pool.js";
import {
  checkIn,
  checkOut,
  getData,
  hasData,
  keysOf,
  lifetime,
  prefix,
  putData,
  queueName,
  silence,
  type Ticket,
} from "./queue-store.js";
import { connect, importBullMq, parseServer, serverFault } from "./redis.js";
import { codeVersion } from "./version.js";

const ticketSchema = z.object({
  task: z.string().regex(/^[\w -]{1,60}$/),
  compile: z.uuid(),
  job: z.int().nonnegative(),
  shared: z.string().regex(/^[0-9a-f]{64}$/),
});

/** After this many milliseconds without a job, a worker frees its thread and its copy of the matrices. */
const idleTimeout = 300_000;

/** Does jobs on a thread, so that the main one is free to tell the server that the worker lives. */
class JobDesk {
  private held?: { readonly digest: string; readonly bytes: Uint8Array };

  constructor(
    private readonly redis: Redis,
    private readonly pool: Piscina,
    private readonly report: (message: string) => void,
  ) {
    pool.on("workerDestroy", () => {
      this.held = undefined;
    });
  }

  async take(data: unknown): Promise<void> {
    const { redis, report } = this;
    const { data: ticket } = ticketSchema.safeParse(data);
    if (ticket === undefined) return report("dropped a job that is not Romlet's");
    const keys = keysOf(ticket);
    const input = await getData(redis, keys.input);
    const shared = input && (await this.sharedOf(ticket));
    if (input === undefined || shared === undefined) return report("dropped a job whose data is gone");
    report(`started job ${ticket.job + 1}: ${ticket.task}`);
    const started = performance.now();
    const outcome = await this.pool.run({ task: ticket.task, sharedId: ticket.shared, shared, input }).then(
      (bytes: Uint8Array): Packed => [bytes],
      (error: unknown) => pack({ fault: String(error) }),
    );
    // Without its input, the job has been done by another worker, or its compile has ended.
    if (!(await hasData(redis, keys.input))) return report(`job ${ticket.job + 1} is no longer wanted`);
    await putData(redis, keys.outcome, outcome);
    await Promise.all([redis.rpush(keys.bell, 1), redis.expire(keys.bell, lifetime)]);
    report(`finished job ${ticket.job + 1} in ${((performance.now() - started) / 1000).toFixed(1)} s`);
  }

  private async sharedOf(ticket: Ticket): Promise<Uint8Array | undefined> {
    if (this.held?.digest === ticket.shared) return this.held.bytes;
    const bytes = await getData(this.redis, keysOf(ticket).shared, SharedArrayBuffer);
    this.held = bytes && digestOf([bytes]) === ticket.shared ? { digest: ticket.shared, bytes } : undefined;
    return this.held?.bytes;
  }
}

/** Does the jobs of the queue at `url`, one at a time. On `stop`, it finishes the one in hand and ends. */
export async function serveQueue(url: string, report: (message: string) => void, stop: AbortSignal): Promise<void> {
  const server = parseServer(url);
  const { Worker } = await importBullMq();
  const redis = await connect(server, report, {});
  const id = randomUUID();
  try {
    await checkIn(redis, id);
  } catch (error) {
    redis.disconnect();
    throw serverFault(server, error);
  }
  let lastFault = "";
  const complain = (error: unknown): void => {
    const { message } = serverFault(server, error);
    if (message !== lastFault && redis.status === "ready") report(message);
    lastFault = message;
  };
  const pool = await startPool(0, 1, idleTimeout);
  const desk = new JobDesk(redis, pool, report);
  const worker = new Worker(queueName(), ({ data }) => desk.take(data), {
    connection: redis,
    prefix,
    lockDuration: silence,
    stalledInterval: silence / 4,
    maxStalledCount: 3,
  });
  worker.on("error", complain).on("failed", (_, error) => complain(error));
  const heartbeat = setInterval(() => redis.status === "ready" && checkIn(redis, id).catch(complain), silence / 4);
  report(`${codeVersion()} is ready for jobs from ${server.address}`);
  if (!stop.aborted) await once(stop, "abort");
  const isConnected = redis.status === "ready";
  await worker.close(!isConnected);
  clearInterval(heartbeat);
  if (isConnected) await checkOut(redis, id).catch(complain);
  redis.disconnect();
  await pool.destroy();
}
