import { beforeAll, describe, expect, test } from "vitest";
import { compile, inspect, truthModel, verify } from "../../compiler/index.js";
import { formatInspection } from "../../compiler/inspect.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { resultHeader } from "../../compiler/readers/results.js";
import { hardDuty, pointOf } from "../../compiler/verify/history.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { verificationPage } from "../../compiler/verify/report.js";
import { formatVerification } from "../../compiler/verify/summary.js";
import { decodeFile } from "../../runtime/file.js";
import { load, Status } from "../../runtime/index.js";
import { rodModel } from "./rods.js";

const options = { target: "cortex-m4f", jobs: 1 };
const brief = { level: 0.9, training: 24, calibration: 80, steps: 60 };
const bytesOf = async (model, more = {}) => (await compile(model, { ...options, ...more })).bytes;

function stepped(device, row) {
  device.inputs.set(row);
  return { status: device.step(), value: device.values[0], bound: device.bounds[0], width: device.errors[0] };
}

/** Uniform points, or the hard duty, beside the truth model. No bound may fail, and no interval may exceed its bound. */
function measured(model, bytes) {
  const [device, truth, random] = [load(bytes), truthModel(model), seededRandom(77)];
  const rows = model.time
    ? hardDuty(model, 2000, 77)
    : Array.from({ length: 400 }, () => [...model.parameters, ...model.inputs].map((each) => pointOf(each, random())));
  const steps = rows.map((row) => {
    const step = stepped(device, row);
    return { ...step, error: Math.hypot(...truth.step(row).map((exact, o) => exact - device.values[o])) };
  });
  expect(steps.filter(({ error, bound, width }) => !(error <= bound) || width > bound)).toEqual([]);
  const shown = steps.filter(({ width }) => width >= 0);
  expect(shown.length).toBeGreaterThan(0.9 * rows.length);
  const mean = (of) => shown.reduce((total, step) => total + of(step), 0) / shown.length;
  return { coverage: mean((s) => s.error <= s.width), width: mean((s) => s.width), error: mean((s) => s.error) };
}

test.each([
  ["steady", 0.9, "probe,probe_bound,probe_error,status"],
  ["nonlinear", { level: 0.9, training: 60, calibration: 300 }, "probe,probe_bound,probe_error,status"],
  ["response", { level: 0.9, correct: true }, "probe_re,probe_im,probe_bound,probe_error,status"],
  ["modal", brief, "probe,probe_bound,probe_error,status"],
])("the interval of the %s rod is sharp, and covers about its level", async (variant, interval, header) => {
  const model = rodModel(variant, interval);
  const { bytes, toleranceMet } = await compile(model, options);
  const { coverage, width, error } = measured(model, bytes);
  const onItsDuty = model.time ? verify(model, bytes, { steps: 2000 }).coverage[0].measured : coverage;
  expect(Math.abs(onItsDuty - 0.9)).toBeLessThan(model.time ? 0.08 : 0.05);
  expect(width).toBeLessThan(3 * error);
  expect(toleranceMet).toBe(true);
  expect(resultHeader(load(bytes).metadata)).toBe(header);
  expect(inspect(bytes).outputs[0].guarantee).toBe(variant === "nonlinear" ? "statistical" : "certified");
  expect(formatInspection(inspect(bytes))).toMatch(/statistical:? at the level 0.9/);
});

describe("on a steady model", () => {
  const settings = { level: 0.9, training: 80, calibration: 400 };
  const run = async (more) => {
    const model = rodModel("steady", { ...settings, ...more });
    return measured(model, await bytesOf(model));
  };

  test.each([
    { regressor: "gaussian-process" },
    { regressor: "gaussian-process", features: ["parameters", "inputs"], correct: true },
    { regressor: "relevance-vector", features: ["residual", "bound"] },
    { regressor: "uniform" },
  ])("%j is calibrated", async (more) => expect(Math.abs((await run(more)).coverage - 0.9)).toBeLessThan(0.06));

  test("the dual-weighted residual corrects most of the error", async () => {
    const [plain, corrected] = [await run({}), await run({ regressor: "relevance-vector", correct: true })];
    expect(corrected.error).toBeLessThan(0.05 * plain.error);
    expect(Math.abs(corrected.coverage - 0.9)).toBeLessThan(0.06);
  });

  test("the basis makes room for the interval in a budget", async () => {
    const model = rodModel("steady", settings);
    const flash = inspect(await bytesOf(model)).cost.flash - 100;
    expect(inspect(await bytesOf(model, { flash })).cost.flash).toBeLessThanOrEqual(flash);
  });

  test("the summary blames an interval that crowds the basis out", async () => {
    const flash = inspect(await bytesOf(rodModel("steady"))).cost.flash + 100;
    const { summary } = await compile(rodModel("steady", settings), { ...options, flash });
    expect(summary).toMatch(/The interval takes about .* of flash from the basis/);
    expect(summary).not.toMatch(/many decades/);
  });

  test("verify reports the coverage and plots it, and fails an interval that falls short", async () => {
    const model = rodModel("steady", { ...settings, level: 0.6 });
    const bytes = await bytesOf(model);
    const verification = verify(model, bytes, { steps: 400 });
    const [{ curve, measured: coverage }] = verification.coverage;
    expect(verification.passed).toBe(true);
    expect(curve).toContainEqual([0.6, coverage]);
    for (const [level, found] of curve) expect(Math.abs(found - level)).toBeLessThan(0.1);
    expect(formatVerification(verification)).toMatch(/interval of +level +coverage.*\nprobe +60%/);
    expect(verificationPage(model, bytes, verification)).toContain('"kind":"calibration"');

    const { metadata, program } = decodeFile(bytes);
    const outputs = metadata.outputs.map((output) => ({ ...output, interval: { ...output.interval, level: 0.95 } }));
    const boastful = verify(model, encodeModel({ ...metadata, outputs }, program), { steps: 400 });
    expect(boastful.passed).toBe(false);
    expect(formatVerification(boastful)).toContain("too far below its level of 95%");
  });
});

describe("on a model with time", () => {
  const model = rodModel("transient", brief);
  const usual = [1, 5, 1];
  let bytes: Uint8Array;
  beforeAll(async () => {
    bytes = await bytesOf(model);
  });

  test("the interval covers the hard duty, and changes no bit of a value or a bound", async () => {
    expect(measured(model, bytes).coverage).toBeGreaterThan(0.8);
    const [own, bare] = [load(bytes), load(await bytesOf(rodModel("transient")))];
    for (const row of hardDuty(model, 300, 5))
      expect({ ...stepped(own, row), width: Number.NaN }).toEqual(stepped(bare, row));
  });

  test.each([
    ["an input beyond its range", [1, 5, 2.5], Status.ok],
    ["a missing reading", [1, 5, Number.NaN], Status.gap],
    ["a parameter beyond its range", [1, 30, 1], Status.outOfRange],
  ])("%s withdraws it until the model has forgotten that", (_, row, status) => {
    const device = load(bytes);
    expect(stepped(device, usual).width).toBeGreaterThan(0);
    expect(stepped(device, row)).toMatchObject({ status, width: Number.NaN });
    const widths = Array.from({ length: 400 }, () => stepped(device, usual).width);
    expect(widths[5]).toBeNaN();
    expect(widths.at(-1)).toBeGreaterThan(0);
    stepped(device, row);
    device.reset();
    expect(stepped(device, usual).width).toBeGreaterThan(0);
  });

  test("a restore keeps it, unless time has passed", () => {
    const [first, second] = [load(bytes), load(bytes)];
    for (const row of hardDuty(model, 50, 6)) stepped(first, row);
    const state = first.save();
    second.restore(state, 0);
    expect(stepped(second, usual)).toEqual(stepped(first, usual));
    second.restore(state, 1);
    expect(stepped(second, usual).width).toBeNaN();
  });
});

test.each([
  ["steady", 95, /at most 0.999/],
  ["steady", { regressor: "gausian-process" }, /interval.regressor must be .*Did you mean "gaussian-process"/],
  ["steady", { calibration: 5 }, /Raise "calibration" to 19/],
  ["steady", { steps: 10 }, /has no steps/],
  ["steady", { duals: 3 }, /does nothing/],
  ["steady", { features: ["time"], calibration: 19, training: 8 }, /nothing for time/],
  ["modal", { regressor: "relevance-vector", duals: 3 }, /only a steady/],
  ["modal", { steps: 100_000 }, /too many/],
])("a %s model refuses %j", async (variant, interval, message) => {
  await expect((async () => bytesOf(rodModel(variant, interval)))()).rejects.toThrow(message);
});
