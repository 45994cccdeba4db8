import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, it } from "vitest";
import { compile, inspect, truthModel, verify } from "../../compiler/index.js";
import { simulate } from "../../firmware-host/index.js";
import { runOnHost } from "../../hw-tests/host.js";
import { runInTypeScript } from "../../hw-tests/typescript.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { load, Status } from "../../runtime/index.js";
import { scratchFolder } from "../scratch-folder.js";
import { reactor, runaway } from "./problems.js";

const options = { target: "cortex-m4f", jobs: 1 } as const;
const model = reactor();
const { bytes, toleranceMet, diagnostics } = await compile(model, options);
const steady = await compile(runaway(), options);

function stepWith(device, row) {
  device.inputs.set(row);
  return device.step();
}

describe("a reactor with only a tolerance, in float32", () => {
  it("is an estimate, with the right Jacobian", () => {
    expect(toleranceMet).toBe(true);
    expect(inspect(bytes).outputs[0].guarantee).toBe("estimate");
    expect(diagnostics.jacobianError).toBeLessThan(1e-6);
  });

  it("meets the tolerance on unseen cases and corners, and its estimate covers the error", () => {
    const { passed, failures, outputs } = verify(model, bytes, { steps: 1500 });
    expect({ passed, failures }).toEqual({ passed: true, failures: 0 });
    expect(outputs[0].largestError).toBeLessThan(0.005);
    expect(outputs[0].estimated).toBeGreaterThan(1000);
    expect(outputs[0].exceeded).toBe(0);
  });

  it("covers a gap and a restart, disowns a parameter out of range, and expires", () => {
    const [device, truth] = [load(bytes), truthModel(model)];
    const follow = (steps, row, status) => {
      for (let k = 0; k < steps; k++) {
        expect(stepWith(device, row)).toBe(status);
        expect(Math.abs(device.values[0] - truth.step([9, 2])[0])).toBeLessThan(device.errors[0]);
        expect(device.errors[0]).toBeLessThan(1);
        expect(device.bounds[0]).toBe(Infinity);
      }
    };
    follow(10, [9, 2], Status.ok);
    follow(10, [9, Number.NaN], Status.gap);
    for (let k = 0; k < 10; k++) truth.step([9, 2]);
    expect(device.restore(device.save(), 0.2)).toBe(true);
    follow(69, [9, 2], Status.ok);
    expect([stepWith(device, [11, 2]), device.errors[0]]).toEqual([Status.outOfRange, Infinity]);
    expect([stepWith(device, [9, 2]), device.errors[0]]).toEqual([Status.expired, Infinity]);
    device.reset();
    expect(stepWith(device, [9, 2])).toBe(Status.ok);
  });

  const rows = [[2, 1], [9, Number.NaN], [50, 2], [3, 1e30], ...Array(5).fill([3, 0.5])];

  testWith("host")("gives the same bits in C", () => {
    const script = [...rows, { call: "save" }, { call: "restore", elapsed: 0.1 }, ...rows] as const;
    expect(runOnHost(bytes, script, { flags: ["-std=c99", "-O1"] })).toEqual(runInTypeScript(bytes, script));
  });

  testWith("cortexM")("gives the same values on an emulated Cortex-M4F", async ({ onTestFinished }) => {
    const [board, device] = [await simulate(bytes, { board: "cortex-m4f" }), load(bytes)];
    onTestFinished(() => board.close());
    for (const row of rows) {
      expect([stepWith(board, row), ...board.values]).toEqual([stepWith(device, row), ...device.values]);
    }
  });

  it("steps without garbage", () => {
    const path = join(scratchFolder({}), "reactor.romlet");
    writeFileSync(path, bytes);
    const script = fileURLToPath(new URL("../program/count-collections.ts", import.meta.url));
    const flags = ["--no-memory-reducer", "--expose-gc", "--import", "tsx"];
    const env = { ...process.env, STEPS: "10000" };
    const counts = JSON.parse(execFileSync(process.execPath, [...flags, script, path], { env }).toString());
    expect(counts.collections).toBe(0);
    // One boxed number a step would be 160 KB.
    expect(counts.bytes).toBeLessThan(80_000);
  });
});

describe("a source that runs away", () => {
  it("is solved within its range, fails where there is no steady state, and does not remember that", () => {
    const { passed, failures, outputs } = verify(runaway(), steady.bytes, { steps: 200 });
    expect([steady.toleranceMet, passed, failures, outputs[0].exceeded]).toEqual([true, true, 0, 0]);
    const device = load(steady.bytes);
    const results = [3, 3.6, 3].map((q) => [stepWith(device, [q]), device.values[0], device.errors[0]]);
    expect(results[0]).toEqual([Status.ok, expect.closeTo(0.64, 2), expect.closeTo(0, 2)]);
    expect(results.slice(1)).toEqual([[Status.failed, Number.NaN, Infinity], results[0]]);
  });

  it("fails in the step in which the truth model does, and recovers with a wide estimate", async () => {
    const transient = runaway({ time: { step: 0.02 } });
    const [device, truth] = [load((await compile(transient, options)).bytes), truthModel(transient)];
    let steps = 0;
    while (steps < 200 && stepWith(device, [6]) === Status.ok) steps++;
    expect([device.step(), device.errors[0]]).toEqual([Status.failed, Infinity]);
    for (let k = 0; k < steps; k++) truth.step([6]);
    expect(() => truth.step([6])).toThrow(/no next state/);
    expect(stepWith(device, [0])).toBe(Status.ok);
    expect(device.errors[0]).toBeGreaterThan(1);
    for (let k = 0; k < 300; k++) stepWith(device, [3]);
    expect([device.values[0], device.errors[0]]).toEqual([expect.closeTo(0.64, 2), expect.closeTo(0, 2)]);
  });

  it("warns if the truth model fails within the ranges, and has no figure without a guarantee", async () => {
    const warnings = [];
    const wide = runaway({ inputs: { q: { range: [0, 4] } }, method: { basis: 3, guarantee: "none" } });
    const onProgress = ({ stage, message }) => stage === "warning" && warnings.push(message);
    const device = load((await compile(wide, { jobs: 1, onProgress })).bytes);
    expect(warnings).toEqual([expect.stringMatching(/no steady state at q = 4/)]);
    expect([stepWith(device, [3]), device.bounds[0], device.errors[0]]).toEqual([Status.ok, Infinity, Number.NaN]);
  });
});

it.each([
  [{ time: { step: 1 }, fields: { a: { diffusivity: 1, source: "sin(t)" }, b: { diffusivity: 1 } } }, /Add "horizon"/],
  [{ method: { probes: 3 } }, /"probes" belongs to the space-time bound/],
  [{ method: { guarantee: "space-time", runs: 2 } }, /no space-time bound, as it has several fields/],
])("%j is refused", async (keys, message) => {
  await expect(compile(reactor(keys), options)).rejects.toThrow(message);
});
