import { describe, expect, it } from "vitest";
import { type CompileOptions, compile, inspect, type Model, verify } from "../../compiler/index.js";
import { load, Status } from "../../runtime/index.js";
import { follow, heatsink, loadAt, type Moment, plate } from "./models.js";

const bytesOf = async (model: Model, target: CompileOptions["target"] = "cortex-m4f"): Promise<Uint8Array> =>
  (await compile(model, { target, jobs: 1 })).bytes;

/** The results of a model with two outputs. */
const [junction, corrected, tracked] = [0, 2, 4];
const missOf = ({ values, truth }: Moment, result: number): number => Math.abs(values[result] - truth[junction]);
const worstMiss = (run: Moment[], result: number): number => Math.max(...run.map((moment) => missOf(moment, result)));
const isCovered = (moment: Moment): boolean => missOf(moment, corrected) <= moment.errors[corrected];
const duty = (h: number) => (k: number) => ({ h, load: loadAt(k), t_air: 298 });

const observed = plate({ observer: {} });
const observedBytes = await bytesOf(observed);
const tracking = heatsink({ observer: { track: ["h"] } });
const trackingBytes = await bytesOf(tracking);

describe("an observer", () => {
  it("leaves the certified results and statuses as they are, bit for bit, through faults and a restore", async () => {
    const story = (bytes: Uint8Array) => {
      const device = load(bytes);
      const faults: Record<string, number>[] = [{}, { load: NaN }, { h: NaN }, { sink_measured: 400 }, { h: 900 }, {}];
      const before = follow(observed, device, 60, duty(300), (k) => faults[Math.floor(k / 10)]);
      expect(device.restore(device.save(), 25)).toBe(true);
      return [...before, ...follow(observed, device, 10, duty(300))].map(({ status, values, bounds }) => ({
        status,
        values: values.slice(0, 2),
        bounds: bounds.slice(0, 2),
      }));
    };
    const plain = story(await bytesOf(plate()));
    expect(new Set(plain.map(({ status }) => status))).toEqual(new Set([0, 1, 2, 3]));
    expect(story(observedBytes)).toEqual(plain);
  });

  it("corrects a hidden output of a device that differs, and still reports the mismatch", () => {
    const run = follow(observed, load(observedBytes), 600, duty(300), (k) => ({ load: 0.9 * loadAt(k) })).slice(200);
    expect(worstMiss(run, corrected)).toBeLessThan(worstMiss(run, junction) / 3);
    expect(run.filter(isCovered).length).toBeGreaterThan(0.95 * run.length);
    expect(run.every(({ status, bounds }) => status === Status.mismatch && bounds[corrected] === Infinity)).toBe(true);
  });

  it("follows the model without measurements, and says that it knows less", () => {
    const [seeing, blind] = [{}, { sink_measured: NaN }].map((told) =>
      follow(observed, load(observedBytes), 400, duty(300), () => told as Record<string, number>),
    );
    expect(blind.every(({ status }) => status === Status.ok)).toBe(true);
    expect(worstMiss(blind, corrected)).toBeLessThan(0.1);
    expect(blind[399].errors[corrected]).toBeGreaterThan(2 * seeing[399].errors[corrected]);
  });

  it("infers a lost input from the sensor", () => {
    const steady = (k: number) => ({ h: 300, load: k < 100 ? 10 : 36, t_air: 298 });
    const run = follow(
      observed,
      load(observedBytes),
      300,
      steady,
      (k): Record<string, number> => (k < 50 ? {} : { load: NaN }),
    );
    expect(run[299].status).toBe(Status.gap);
    expect(missOf(run[299], corrected)).toBeLessThan(missOf(run[299], junction) / 10);
    expect(run.slice(150).every(isCovered)).toBe(true);
  });

  it("shrugs off a wild measurement, and starts again after an input that overflows", () => {
    const faults: Record<number, Record<string, number>> = { 100: { sink_measured: 1e30 }, 200: { load: 1e38 } };
    const run = follow(observed, load(observedBytes), 500, duty(300), (k) => faults[k] ?? {});
    expect(worstMiss(run.slice(100, 200), corrected)).toBeLessThan(0.6);
    expect(run[200].errors[corrected]).toBe(Infinity);
    expect(worstMiss(run.slice(450), corrected)).toBeLessThan(0.6);
  });

  it("goes on exactly after a restore without a pause, and finds the device again after a long one", () => {
    const [whole, broken] = [load(observedBytes), load(observedBytes)];
    const expected = follow(observed, whole, 400, duty(300));
    const resuming = (from: number, to: number) => (k: number) => {
      if (k === from) saved = broken.save();
      if (k === to) expect(broken.restore(saved, to - from)).toBe(true);
      return {};
    };
    let saved: Uint8Array;
    expect(follow(observed, broken, 400, duty(300), resuming(50, 50))).toEqual(expected);
    broken.reset();
    const run = follow(observed, broken, 400, duty(300), resuming(10, 300));
    expect(run.slice(300).every(isCovered)).toBe(true);
    expect(missOf(run[330], corrected)).toBeLessThan(missOf(run[330], junction) / 5);
  });

  it.each([
    [
      "Crank-Nicolson from a settled start",
      { time: { step: 1, scheme: "crank-nicolson" }, initial: { value: "steady" } },
    ],
    ["an uncertain start", { initial: { value: 300, within: 10 } }],
    ["a steady model", { time: undefined, initial: undefined }],
  ])("works without parameters, for %s", async (_, more) => {
    const boundaries = { ymax: { convection: 300, ambient: "t_air" } };
    const model = plate({ parameters: {}, boundaries, observer: { disturbance: 0.05 }, ...more });
    const actual = (k: number) => ({ load: loadAt(k), t_air: 300 });
    const run = follow(model, load(await bytesOf(model)), 200, actual, () => ({ t_air: 298 }));
    expect(run.every(isCovered)).toBe(true);
    expect(worstMiss(run.slice(100), corrected)).toBeLessThan(worstMiss(run.slice(100), junction) / 2.5);
  });
});

describe("tracking", () => {
  it("turns the parameter from a reading into an estimated output", () => {
    const { parameters, outputs, ...rest } = inspect(trackingBytes);
    expect([parameters, rest.tracked?.map(({ name }) => name)]).toEqual([[], ["h"]]);
    expect(outputs.map(({ name, guarantee }) => `${name} ${guarantee}`)).toEqual([
      "junction certified",
      "sink certified",
      "junction_corrected estimate",
      "sink_corrected estimate",
      "h estimate",
    ]);
    expect(outputs[junction].condition).toBe("for any h from 10 to 80");
    expect(outputs[junction].expectedBound?.sensors).toBeGreaterThan(10);
  });

  it("keeps a certificate that holds however the parameter moves", () => {
    const { passed, outputs, falseMismatches } = verify(tracking, trackingBytes, { steps: 3000 });
    expect([passed, falseMismatches]).toEqual([true, 0]);
    expect(outputs.map(({ estimated }) => estimated > 0)).toEqual([false, false, true, true, true]);
    expect(outputs[junction].unbounded).toBe(0);
    expect(() => verify(heatsink(), trackingBytes)).toThrow(/does not belong/);
  });

  it("admits that it cannot see a parameter that nothing excites", () => {
    const run = follow(tracking, load(trackingBytes), 3000, () => ({ h: 60, load: 0, t_air: 298 }));
    const { values, errors, status } = run[2999];
    expect(status).toBe(Status.ok);
    expect(Math.abs(values[tracked] - 60)).toBeLessThan(errors[tracked]);
  });

  it("finds a capacity and a gain beside a parameter that is read, with two sensors", async () => {
    const nodes = {
      die: { capacity: 2, power: "gain * load" },
      sink: { capacity: "c" },
      air: { temperature: "t_air" },
    };
    const links = [
      { between: ["die", "sink"], resistance: 0.8 },
      { between: ["sink", "air"], conductance: "0.03 * h" },
    ];
    const model = heatsink({
      parameters: {
        c: { range: [30, 120], fixed: true, value: 100 },
        h: { range: [10, 80] },
        gain: { range: [0.5, 1.5] },
      },
      network: { nodes, links },
      outputs: { die: { measured: { accuracy: 0.2 } }, sink: { measured: { accuracy: 0.2 } } },
      observer: { track: ["gain", "c"], disturbance: 0.005 },
    });
    const actual = (k: number) => ({ ...duty(40)(k), c: 50, gain: 0.8 });
    const run = follow(
      model,
      load(await bytesOf(model, "linux")),
      1000,
      actual,
      (k): Record<string, number> => (k === 0 ? { die_measured: NaN, sink_measured: NaN } : {}),
    );
    expect(run[0].values[4]).toBeCloseTo(100, 9);
    const { values } = run[999];
    expect(Math.abs(values[4] / 50 - 1)).toBeLessThan(0.03);
    expect(Math.abs(values[5] / 0.8 - 1)).toBeLessThan(0.03);
  });

  it("works in a steady model", async () => {
    const model = heatsink({ time: undefined, initial: undefined, observer: { track: ["h"] } });
    const { values } = follow(model, load(await bytesOf(model)), 300, duty(60))[299];
    expect(Math.abs(values[tracked] / 60 - 1)).toBeLessThan(0.05);
  });
});

describe("a faulty observer", () => {
  it.each([
    [{ observer: { track: ["hh"] } }, /track\[0\].*"hh" is not a parameter/],
    [{ observer: { track: ["h", "h"] } }, /listed twice/],
    [{ observer: { track: ["h"] }, parameters: { h: { range: [10, 80], value: 2 } } }, /from 10 to 80/],
    [{ observer: { memory: 0 } }, /above 0/],
    [{ observer: {}, outputs: { sink: {}, sink_corrected: { node: "die" } } }, /collides/],
    [{ observer: {}, outputs: { sink: {} } }, /no measured output/],
    [{ observer: { track: ["h"] }, parameters: { h: { range: [9, 9] } } }, /its range is one value/],
    [
      { observer: { track: ["g"] }, parameters: { h: { range: [1, 9] }, g: { range: [1, 2] } } },
      /nothing depends on "g"/,
    ],
  ])("is explained: %j", async (more, message) => {
    await expect((async () => bytesOf(heatsink(more)))()).rejects.toThrow(message);
  });

  it("is refused in a nonlinear model", async () => {
    const boundaries = { ymax: { convection: "h * (1 + T / 1000)", ambient: "t_air" } };
    await expect(bytesOf(plate({ observer: {}, boundaries }))).rejects.toThrow(/an observer needs a linear model/);
  });
});
