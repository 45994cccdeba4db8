import { once } from "node:events";
import { createServer } from "node:net";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { compile } from "romlet/compiler";
import { expect, onTestFinished, test } from "vitest";
import { joined, pack } from "../../compiler/jobs/packing.js";
import { openQueue, usualPatience } from "../../compiler/jobs/queue.js";
import { checkIn, getData, prefix, putData, queueName } from "../../compiler/jobs/queue-store.js";
import { serveQueue } from "../../compiler/jobs/queue-worker.js";
import { parseServer } from "../../compiler/jobs/redis.js";
import { inProcess } from "../../compiler/jobs/task.js";
import { jobsOn } from "../../compiler/jobs/with-jobs.js";
import { steadySnapshot } from "../../compiler/methods/steady/snapshot.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { background, startLive, until } from "../live/processes.js";
import { rod } from "../methods/rod.js";
import { scratchFolder } from "../scratch-folder.js";
import { badSolve, inputErrorOf, rodTruth, solveAt } from "./rod-solves.js";

const withRedis = testWith("redis");
const password = "open-sesame";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function startRedis(flags = [], port = 0) {
  port ||= await freePort();
  const settings = ["--bind", "127.0.0.1", "--port", `${port}`, "--requirepass", password, "--save", ""];
  const server = background("redis-server", [...settings, "--dir", scratchFolder(), ...flags]);
  const url = `redis://:${password}@127.0.0.1:${port}`;
  const redis = new Redis(url, { maxRetriesPerRequest: null, retryStrategy: () => 20 }).on("error", () => {});
  onTestFinished(() => redis.disconnect());
  await redis.ping();
  return { url, port, redis, stop: server.stop };
}

async function startWorker(url) {
  const worker = startLive(scratchFolder(), `worker --queue ${url}`);
  await worker.waitFor(() => worker.output.stderr.includes("ready for jobs"));
  return worker;
}

async function jobsAt(url, patience = {}) {
  const said = [];
  const runner = await openQueue(url, (message) => said.push(message), { ...usualPatience, ...patience });
  onTestFinished(() => runner.close());
  return { jobs: jobsOn(runner), runner, said };
}

/** All but BullMQ's own counters, and the list of workers. */
const leftovers = async (redis) =>
  (await redis.keys("*")).filter((key) => !/:(workers|meta|id|events|marker|stalled-check)$/.test(key));

withRedis("a worker killed in mid-job loses nothing, and the file has the bytes of a local build", async () => {
  const { url, redis } = await startRedis();
  const model = rod({ size: 6, h: {}, time: { step: 0.5 } });
  const doomed = await startWorker(url);
  doomed.child.stderr.on("data", (text) => text.includes("started job") && doomed.child.kill("SIGKILL"));
  const compiling = compile(model, { queue: url });
  const [, lost] = /started (job \d+)/.exec((await doomed.result).stderr);
  expect(doomed.output.stderr).not.toContain("finished");
  const heir = await startWorker(url);
  expect((await compiling).bytes).toEqual((await compile(model)).bytes);
  heir.child.kill("SIGTERM");
  const { code, stderr } = await heir.result;
  expect([code, stderr.includes(`finished ${lost} `), stderr.includes(password)]).toEqual([0, true, false]);
  expect(await leftovers(redis)).toEqual([]);
});

withRedis("jobs outlive a restart of the server, errors come back, and strange jobs are not done", async () => {
  const first = await startRedis();
  const truth = await rodTruth();
  const { jobs } = await jobsAt(first.url);
  const inputs = [0, 0.5].map(solveAt);
  const solving = jobs.map(steadySnapshot, truth, inputs);
  await until(async () => (await first.redis.llen(`${prefix}:${queueName()}:wait`)) === 2);
  await first.stop();
  const { url, redis } = await startRedis([], first.port);
  const [said, stop] = [[], new AbortController()];
  const serving = serveQueue(url, (message) => said.push(message), stop.signal);
  expect(await solving).toEqual(await inProcess.map(steadySnapshot, truth, inputs));

  const { message, place } = await inputErrorOf(inProcess.map(steadySnapshot, truth, [badSolve]));
  expect(await inputErrorOf(jobs.map(steadySnapshot, truth, [inputs[0], badSolve]))).toMatchObject({ message, place });
  await expect(jobs.map({ ...steadySnapshot, name: "constructor" }, truth, [inputs[0]])).rejects.toThrow(
    /failed 3 times.*no task "constructor"/,
  );
  const queue = new Queue(queueName(), { connection: redis, prefix });
  await queue.add("other", { task: "process.exit(1)" });
  await until(() => said.includes("dropped a job that is not Romlet's"));
  await queue.close();
  stop.abort();
  await serving;
});

withRedis("without a worker, or with one of another version, a compile says so and leaves nothing", async () => {
  const { url, redis } = await startRedis();
  const truth = await rodTruth();
  for (const expected of [/no worker is at redis:..127.*romlet worker/, /runs "Romlet 0.0.1.*same version/]) {
    const { jobs, runner, said } = await jobsAt(url, { first: 0 });
    expect(said).toEqual([expect.stringMatching(expected)]);
    expect((await inputErrorOf(jobs.map(steadySnapshot, truth, [solveAt(0)]))).message).toMatch(expected);
    await runner.close();
    expect(await leftovers(redis)).toEqual([]);
    await checkIn(redis, "old", "Romlet 0.0.1 (build 0) on Node 20");
  }
});

withRedis("a wrong password, a full server and a lost one get a message without the password", async () => {
  const { url, redis, stop } = await startRedis();
  const truth = await rodTruth();
  const messageOf = async (promise) => {
    const { message } = await inputErrorOf(promise);
    expect(message).not.toContain("sesame");
    return message;
  };
  const open = (address) => messageOf(compile(rod(), { queue: address }));
  expect(await open(url.replace("open", "shut"))).toMatch(/Give the right password/);
  expect(await open(url.replace(/:open.*@/, ""))).toMatch(/Give the right password/);
  expect(await open(`${url}/99`)).toMatch(/another database/);
  const { jobs } = await jobsAt(url, { server: 2000 });
  await redis.config("SET", "maxmemory", 1);
  expect(await messageOf(jobs.map(steadySnapshot, truth, [solveAt(0)]))).toMatch(/more memory/);
  await stop();
  expect(await messageOf(jobs.map(steadySnapshot, truth, [solveAt(0)]))).toMatch(/timed out.*Redis runs there/);
  expect(await open(url)).toMatch(/ECONNREFUSED.*Redis runs there/);
});

withRedis("data goes through that is larger than the server takes in one value, and expires", async () => {
  const { redis } = await startRedis(["--proto-max-bulk-len", "5mb"]);
  const packed = pack(Float64Array.from({ length: 1_500_000 }, (_, i) => i));
  await putData(redis, "large", packed);
  expect(Buffer.compare(await getData(redis, "large"), joined(packed))).toBe(0);
  expect(await redis.ttl("large")).toBeGreaterThan(0);
});

test.each([
  "",
  "sesame",
  "redis://",
  "host:6379",
  "http://host",
  "redis://:se/same@host",
  "redis://host/x",
  "redis://h?a",
])("refuses the URL %j without repeating it", (url) => {
  expect(() => parseServer(url)).toThrow(/^the queue's URL is not valid(?!.*same)/);
});

test("reads the parts of a URL", () => {
  expect(parseServer("rediss://ann:a%2Fb@[::1]:7000/2")).toEqual({
    address: "rediss://[::1]:7000/2",
    options: { host: "::1", port: 7000, db: 2, username: "ann", password: "a/b", tls: {} },
  });
});
