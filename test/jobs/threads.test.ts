import { compile } from "romlet/compiler";
import { expect, onTestFinished, test, vi } from "vitest";
import { inProcess } from "../../compiler/jobs/task.js";
import { jobsThatFit, Threads } from "../../compiler/jobs/threads.js";
import { jobsOn } from "../../compiler/jobs/with-jobs.js";
import { steadySnapshot } from "../../compiler/methods/steady/snapshot.js";
import { until } from "../live/processes.js";
import { rod } from "../methods/rod.js";
import { badSolve, inputErrorOf, rodTruth, solveAt } from "./rod-solves.js";

const inputs = [0, 0.1, 0.2, 0.3, 0.4].map(solveAt);
const openPorts = () => process.getActiveResourcesInfo().filter((kind) => kind === "MessagePort").length;

/** The main thread dawdles over its jobs, so that others get some. */
function slowOnMain(task) {
  const onMain = vi.fn(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50));
  const prepare = (shared) => (input) => onMain() && task.prepare(shared)(input);
  return { task: { ...task, prepare }, onMain };
}

function eagerThreads(most) {
  const report = vi.fn();
  const threads = new Threads(most, report, 0);
  onTestFinished(() => threads.close());
  return { threads, jobs: jobsOn(threads), report };
}

test("threads give the bits and the errors of the main thread, and leave nothing open", async () => {
  const truth = await rodTruth();
  const before = openPorts();
  const { threads, jobs } = eagerThreads(3);
  const { task, onMain } = slowOnMain(steadySnapshot);
  const expected = await inProcess.map(steadySnapshot, truth, inputs);
  await until(async () => {
    onMain.mockClear();
    expect(await jobs.map(task, truth, inputs)).toEqual(expected);
    return onMain.mock.calls.length < inputs.length;
  });
  const failing = inputs.with(2, badSolve);
  const error = await inputErrorOf(jobs.map(task, truth, failing));
  expect(error.message).toBe((await inputErrorOf(inProcess.map(steadySnapshot, truth, failing))).message);
  await threads.close();
  await until(() => openPorts() <= before);
});

test("when a thread fails, the main one does its jobs, and says so", async () => {
  const truth = await rodTruth();
  const { jobs, report } = eagerThreads(2);
  const { task } = slowOnMain({ ...steadySnapshot, name: "unlisted" });
  const expected = await inProcess.map(steadySnapshot, truth, inputs);
  await until(async () => {
    expect(await jobs.map(task, truth, inputs)).toEqual(expected);
    return report.mock.calls.some(([message]) => /one thread.*no task "unlisted"/.test(message));
  });
});

test("a small model starts no thread", async () => {
  const stages = new Set();
  await compile(rod({ h: {}, hot: { tolerance: 1e-9 } }), { jobs: 8, onProgress: ({ stage }) => stages.add(stage) });
  expect([stages.has("greedy"), stages.has("jobs")]).toEqual([true, false]);
});

test.each([0, -1, 1.5, Number.NaN])("refuses %s threads", async (jobs) => {
  await expect(compile(rod(), { jobs })).rejects.toThrow(/whole number, 1 or more/);
});

test.each([
  { job: 0.1, threads: 8, used: 1, free: 30, fit: 8 },
  { job: 2, threads: 64, used: 3, free: 12, fit: 4 },
  { job: 2.5, threads: 2, used: 3, free: 100, fit: 1 },
  { job: 2, threads: 4, used: 3, free: 1, fit: 1 },
])("$fit jobs of $job GB fit on $threads threads with $free GB free", ({ job, threads, used, free, fit }) => {
  expect(jobsThatFit(job * 2 ** 30, threads, { used: used * 2 ** 30, free: free * 2 ** 30 })).toBe(fit);
});
