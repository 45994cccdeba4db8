import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { compile } from "../../compiler/compile.js";
import { replayLog } from "../../compiler/readers/replay.js";
import { resultFields, timeOfStep } from "../../compiler/readers/results.js";
import { truthModel } from "../../compiler/truth/truth-model.js";
import { recordTo } from "../../firmware-host/sinks/record.js";
import { load, Status } from "../../runtime/index.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagFile, lagModel } from "../verify/lag.js";
import { startOnText } from "./virtual.js";

const lag = lagFile();
const readings = (run) => run.results.map(({ inputs }) => inputs[1]);

/** Sends a line, or none, in the middle of each step of 100 ms. */
function feed({ clock, port }, lines) {
  for (const line of lines) {
    clock.advance(50);
    if (line !== undefined) port.send(`${line}\n`);
    clock.advance(50);
  }
}

async function replayed(bytes, log, resample = false) {
  let text = "";
  for await (const piece of replayLog(load(bytes), [readFileSync(log)], { file: log, resample })) text += piece;
  return text.trimEnd().split("\n").slice(1);
}

describe("the live loop", () => {
  it("does not drift when every timer is late, and measures that lateness", async () => {
    const run = await startOnText(lag);
    run.clock.lateness = () => 7;
    run.clock.advance(1_000_050);
    const summary = await run.stop();
    expect(run.results.map(({ step }) => step)).toEqual([...Array(10_000).keys()]);
    expect(summary).toMatchObject({ steps: 10_000, overruns: 0, skipped: 0, stale: 10_000, worstJitter: 7 });
    expect(summary.meanJitter).toBeCloseTo(7, 2);
    expect(run.clock.timers.size).toBe(0);
  });

  it("takes the last sample of a step, and never repeats one", async () => {
    const run = await startOnText(lag, { scale: 0.5, offset: 0.125 }, { steps: 4 });
    feed(run, ["0\n1", undefined, "0.5", "nan", "1"]);
    expect(await run.done).toMatchObject({ steps: 4, stale: 2, held: 0 });
    expect(readings(run)).toEqual([0.625, NaN, 0.375, NaN]);
    expect(run.results.map(({ status }) => status)).toEqual([Status.ok, Status.gap, Status.ok, Status.gap]);
    expect(run.port.isOpen).toBe(false);
  });

  it("gives a sample to the step in which it came, though the timer is late", async () => {
    const run = await startOnText(lag);
    run.clock.stall(105);
    run.port.send("1\n");
    run.clock.advance(95);
    expect(readings(run)).toEqual([NaN, 1]);
  });

  it("holds a reading only as long as the wiring allows, and not past a missing one", async () => {
    const run = await startOnText(lag, { hold: 0.3 });
    feed(run, [1, undefined, undefined, undefined, 0.5, "nan", undefined]);
    expect(readings(run)).toEqual([1, 1, 1, NaN, 0.5, NaN, NaN]);
    expect(await run.stop()).toMatchObject({ held: 2, stale: 3 });
  });

  it("steps every tick of a stall, and does not take what waited in a buffer as new", async () => {
    const run = await startOnText(lag);
    run.clock.advance(50);
    run.port.send("1\n");
    run.clock.stall(480);
    run.port.send("0.2\n0.3\n");
    run.clock.advance(70);
    feed(run, [0.4]);
    expect(readings(run)).toEqual([1, NaN, NaN, NaN, NaN, NaN, 0.4]);
    expect(await run.stop()).toMatchObject({ steps: 7, overruns: 1, skipped: 0, worstJitter: 430 });
  });

  it("covers a stall of a year with two steps and one restore", async () => {
    const run = await startOnText(lag);
    run.clock.stall(365 * 86_400_000);
    run.clock.advance(0);
    expect(run.results.map(({ step }) => step)).toEqual([0, 315_359_999]);
    expect(run.results[1].resumed.elapsed).toBeCloseTo(31_535_999.8, 6);
    // This model widens its bound by the elapsed time.
    expect(run.results[1].bounds[0]).toBeGreaterThan(2e7);
    expect(await run.stop()).toMatchObject({ steps: 2, skipped: 315_359_998 });
  });

  it("bounds a compiled model's error across a skipped stall, and recovers", async () => {
    const { bytes } = await compile(lagModel());
    const run = await startOnText(bytes);
    feed(run, Array(20).fill(0));
    run.clock.stall(200_000);
    feed(run, Array(200).fill(1));
    expect(await run.stop()).toMatchObject({ steps: 222, skipped: 1998 });
    const truth = truthModel(lagModel());
    const outputs = Array.from({ length: 2220 }, (_, step) => truth.step([1.5, step < 20 ? 0 : 1])[0]);
    for (const { step, values, bounds } of run.results) {
      expect(Math.abs(outputs[step] - values[0])).toBeLessThanOrEqual(bounds[0]);
    }
    expect(run.results.at(-1).bounds[0]).toBeLessThan(0.01);
  });

  it("keeps up by skipping when a step takes longer than its period", async () => {
    const run = await startOnText(lag, {}, { steps: 1000, onResult: () => run.clock.stall(150) });
    while (!run.ended) {
      run.clock.advance(100);
      await turn();
    }
    const { steps, skipped } = await run.done;
    expect(steps + skipped).toBe(1000);
    expect(run.clock.time - 1000).toBeLessThan(101_000);
  });

  it("ends with the error of a callback, after closing its port", async () => {
    const run = await startOnText(lag, {}, { onResult: () => JSON.parse("{") });
    feed(run, [1, 1]);
    await expect(run.done).rejects.toThrow(SyntaxError);
    expect([run.results.length, run.port.isOpen, run.clock.timers.size]).toEqual([1, false, 0]);
  });

  it("opens a lost or silent port again, and drops the line that it joins", async () => {
    const run = await startOnText(lag);
    const pass = async (seconds) => {
      for (let k = 0; k < 10 * seconds; k++) await turn(run.clock.advance(100));
    };
    run.port.present = false;
    run.port.unplug();
    await pass(10);
    run.port.present = true;
    await pass(3);
    feed(run, [".75", "0.25"]);
    expect(readings(run).slice(-2)).toEqual([NaN, 0.25]);
    await pass(33);
    expect(run.messages).toEqual([
      "Lost text: the port closed. Trying again.",
      "there is no such port",
      "text is back.",
      "Lost text: it has sent nothing for 30 s. Trying again.",
      "text is back.",
    ]);
    expect(await run.stop()).toMatchObject({ reconnections: 2 });
  });

  it("saves once a minute and at the end, with the state's age", async () => {
    const saves = [];
    const run = await startOnText(lag, {}, { onSave: (state, age) => saves.push({ state, age }) });
    feed(run, Array(610).fill(1));
    run.clock.advance(30);
    await run.stop();
    const model = load(lag);
    model.inputs.set([1.5, 1]);
    for (let k = 0; k < 610; k++) model.step();
    expect(saves).toHaveLength(2);
    expect(saves[1]).toEqual({ state: model.save(), age: 0.03 });
  });

  it.each(["linux", "cortex-m4f"])("records a log that replays to the same bits on %s", async (target) => {
    const bytes = lagFile({ target, output: { measured: { accuracy: 0.1 } } });
    const earlier = load(bytes);
    const { metadata } = earlier;
    earlier.step();
    const folder = scratchFolder();
    const event = fc.oneof(fc.double(), fc.record({ wait: fc.nat(300) }), fc.record({ stall: fc.nat(400_000) }));
    let count = 0;
    const property = fc.asyncProperty(fc.array(event, { maxLength: 15 }), fc.boolean(), async (events, resumes) => {
      const log = join(folder, `${count++}.csv`);
      const recording = recordTo(log, metadata);
      const resume = resumes ? { state: earlier.save(), age: 0.37 } : undefined;
      const run = await startOnText(bytes, { scale: 1 / 3 }, { onResult: recording.publish, resume });
      for (const next of [...events, { wait: 100 }]) {
        if (typeof next === "number") run.port.send(`${next}\n`);
        else if ("wait" in next) run.clock.advance(next.wait);
        else run.clock.stall(next.stall);
      }
      await run.stop();
      recording.close();
      const live = run.results.map(
        (result) => `${timeOfStep(metadata, result.step)},${resultFields(metadata, result)}`,
      );
      expect(await replayed(bytes, log)).toEqual(live);
      expect(await replayed(bytes, log, true)).toEqual(live);
      if (resumes)
        await expect(replayed(lag, log)).rejects.toThrow(/:2: the recording resumes from a state of another/);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });
});
