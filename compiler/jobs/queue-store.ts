import type { Redis } from "ioredis";
import { chunksOf, digestOf, joined, type Packed } from "./packing.js";
import { codeVersion } from "./version.js";

/** What goes through BullMQ. The matrices, the input and the outcome lie beside it, under the keys of `keysOf`. */
export interface Ticket {
  readonly task: string;
  /** Tells one compile from all others. */
  readonly compile: string;
  readonly job: number;
  /** The digest of the shared data. */
  readonly shared: string;
}

export const prefix = "romlet";
/** Seconds after which the data of a compile that was killed is gone. One that lives keeps renewing it. */
export const lifetime = 300;
/** A worker counts as gone when it has been silent for this many milliseconds. */
export const silence = 6000;
/** Far below the 512 MB that Redis takes in one value, and short enough not to hold up its other clients. */
const chunkBytes = 2 ** 22;
const workersKey = `${prefix}:workers`;

/** Each version has a queue of its own, so no worker ever gets a job that it might do differently. */
export function queueName(): string {
  return `jobs-${digestOf([Buffer.from(codeVersion())]).slice(0, 16)}`;
}

export function keysOf({ compile, job, shared }: Ticket): Record<"shared" | "input" | "outcome" | "bell", string> {
  const key = (name: string): string => `${prefix}:data:${compile}:${name}`;
  return { shared: key(shared), input: key(`input-${job}`), outcome: key(`outcome-${job}`), bell: key("bell") };
}

/** A hash of numbered chunks. Their count comes last, so that an unfinished one is never read. */
export async function putData(redis: Redis, key: string, packed: Packed): Promise<void> {
  const put = async (field: string | number, value: Buffer | number): Promise<void> => {
    await Promise.all([redis.hset(key, field, value), redis.expire(key, lifetime)]);
  };
  let count = 0;
  for (const chunk of chunksOf(packed, chunkBytes)) await put(count++, chunk);
  await put("count", count);
}

export async function hasData(redis: Redis, key: string): Promise<boolean> {
  return (await redis.hexists(key, "count")) === 1;
}

export async function getData(
  redis: Redis,
  key: string,
  Memory?: new (size: number) => ArrayBufferLike,
): Promise<Uint8Array | undefined> {
  const count = Number(await redis.hget(key, "count"));
  const chunks: Buffer[] = [];
  while (chunks.length < count) {
    const chunk = await redis.hgetBuffer(key, String(chunks.length));
    if (chunk === null) return undefined;
    chunks.push(chunk);
  }
  return count > 0 ? joined(chunks, Memory) : undefined;
}

/** By the server's clock, on which all machines agree. */
async function now(redis: Redis): Promise<number> {
  const [seconds, microseconds] = await redis.time();
  return 1000 * Number(seconds) + Number(microseconds) / 1000;
}

/** Says that a worker lives. The form of this list is the same in all versions. */
export async function checkIn(redis: Redis, id: string, version = codeVersion()): Promise<void> {
  const time = await now(redis);
  await Promise.all([
    redis.zadd(workersKey, time, `${id} ${version}`),
    redis.zremrangebyscore(workersKey, 0, time - silence),
    redis.expire(workersKey, lifetime),
  ]);
}

export async function checkOut(redis: Redis, id: string): Promise<void> {
  await redis.zrem(workersKey, `${id} ${codeVersion()}`);
}

/** The version of each living worker. */
export async function workerVersions(redis: Redis): Promise<string[]> {
  const workers = await redis.zrangebyscore(workersKey, (await now(redis)) - silence, "+inf");
  return workers.map((worker) => worker.slice(worker.indexOf(" ") + 1));
}
