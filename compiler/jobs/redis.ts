import type { Redis, RedisOptions } from "ioredis";
import { InputError } from "../input-error.js";
import { importOptional } from "../optional-package.js";

export interface Server {
  /** Without credentials, so that messages can show it. */
  readonly address: string;
  readonly options: RedisOptions;
}

const connectTimeout = 5000;
const cures = [
  [/WRONGPASS|NOAUTH|invalid password/i, "Give the right password, as in redis://:password@host."],
  [/NOPERM/, 'Allow this user all commands on the keys "romlet:*".'],
  [/^OOM|max-bulk-len/, "Give the server more memory: it holds the matrices and the results of a round."],
  [/DB index/, "Name another database, or none."],
] as const;

/** No message repeats the text: a URL that does not parse may have its password anywhere. */
export function parseServer(text: string): Server {
  try {
    const { protocol, host, hostname, port, pathname, search, hash, username, password } = new URL(text);
    if (/^rediss?:$/.test(protocol) && host !== "" && port !== "0" && /^\/?\d{0,9}$/.test(pathname + search + hash)) {
      const options = {
        host: hostname.replace(/^\[|\]$/g, ""),
        port: Number(port || 6379),
        db: Number(pathname.slice(1)),
        username: decodeURIComponent(username) || undefined,
        password: decodeURIComponent(password) || process.env.ROMLET_REDIS_PASSWORD || undefined,
        tls: protocol === "rediss:" ? {} : undefined,
      };
      return { address: `${protocol}//${host}${pathname.length > 1 ? pathname : ""}`, options };
    }
  } catch {
    // Reported below, without the parser's own message.
  }
  const form = "Write it as redis://host:6379, or rediss://user:password@host/0 for TLS";
  throw new InputError(`the queue's URL is not valid. ${form}, and / ? # % in a password as %2F %3F %23 %25.`);
}

/** Only the message is kept, and cleaned: the client's errors carry the command that failed, password and all. */
export function serverFault({ address, options: { password } }: Server, cause: unknown): InputError {
  if (cause instanceof InputError) return cause;
  const { message, code } = cause as NodeJS.ErrnoException;
  const [line] = (message || String(code)).split(/\n|, with args/);
  const reason = (password ? line.replaceAll(password, "…") : line).replace(/\.$/, "");
  const [, cure = "Check the URL, and that Redis runs there."] = cures.find(([sign]) => sign.test(line)) ?? [];
  return new InputError(`cannot use the queue at ${address} (${reason}). ${cure}`);
}

export const importBullMq = (): Promise<typeof import("bullmq")> => importOptional("bullmq", "A queue");

/** The first attempt has to succeed. After that, the client connects again by itself, and reports each loss once. */
export async function connect(server: Server, report: (message: string) => void, more: RedisOptions): Promise<Redis> {
  const { Redis } = await importOptional<typeof import("ioredis")>("ioredis", "A queue");
  let state: "new" | "up" | "down" = "new";
  const redis = new Redis({
    ...server.options,
    ...more,
    lazyConnect: true,
    connectTimeout,
    disconnectTimeout: 100,
    keepAlive: 10_000,
    maxRetriesPerRequest: null,
    retryStrategy: () => (state === "new" ? null : 500),
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`no answer in ${connectTimeout / 1000} s`)), connectTimeout);
      redis.on("error", reject);
      redis
        .connect()
        .then(() => redis.ping())
        .then(resolve, reject);
    });
  } catch (error) {
    redis.disconnect();
    throw serverFault(server, error);
  } finally {
    clearTimeout(timer);
  }
  state = "up";
  redis.on("reconnecting", () => {
    if (state === "up") report(`lost ${server.address}, and trying again`);
    state = "down";
  });
  redis.on("ready", () => {
    if (state === "down") report(`${server.address} is back`);
    state = "up";
  });
  return redis;
}
