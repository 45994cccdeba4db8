import { compile, createPlant, type Model } from "romlet/compiler";
import { simulate } from "romlet/firmware-host";
import { load, Status } from "romlet/runtime";
import { expect, onTestFinished } from "vitest";
import { follow, heatsink, loadAt, plate } from "../test/observer/models.js";
import { runOnCortexM4 } from "./cortex-m4.js";
import { runOnHost } from "./host.js";
import { replayOf } from "./script.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

const [film, clogging, steps] = [500, 400, 900];
const filmAt = (k: number): number => (k < clogging ? film : film / 2);

testWith("cortexM")("on an emulated Cortex-M4F, a film that halves raises mismatch, or is tracked to 5%", async () => {
  const plant = createPlant(plate());
  const history = Array.from({ length: steps }, (_, k) => plant.step({ h: filmAt(k), load: loadAt(k), t_air: 298 }));
  const onBoard = async (model: Model, told: number[]) => {
    const { bytes } = await compile(model, { target: "cortex-m4f", jobs: 1 });
    const rows = history.map(({ readings }) => [...told, ...readings.slice(1)]);
    const run = replayOf(runOnCortexM4(bytes, rows));
    expect(run).toEqual(replayOf(runInTypeScript(bytes, rows)));
    return run;
  };
  const { statuses } = await onBoard(plate(), [film]);
  expect(new Set(statuses.slice(0, clogging))).toEqual(new Set([Status.ok]));
  expect(new Set(statuses.slice(clogging + 10))).toEqual(new Set([Status.mismatch]));

  const run = await onBoard(plate({ observer: { track: ["h"] } }), []);
  const misses = run.values.map((values, k) => Math.abs(values[4] / filmAt(k) - 1));
  expect(Math.max(...misses.slice(200, clogging), ...misses.slice(clogging + 250))).toBeLessThan(0.05);
  expect(new Set(run.statuses)).toEqual(new Set([Status.ok]));
  for (const [k, { outputs }] of history.entries()) {
    expect(Math.abs(run.values[k][0] - outputs[0])).toBeLessThanOrEqual(run.bounds[k][0]);
  }
});

testWith("avr")("a tracking network fits an emulated Uno, with the bits of TypeScript", async () => {
  const model = heatsink({ observer: { track: ["h"] } });
  const { bytes, toleranceMet } = await compile(model, { target: "atmega328p", jobs: 1 });
  expect(toleranceMet).toBe(true);
  const board = await simulate(bytes, { board: "uno" });
  onTestFinished(() => board.close());
  const duty = () => ({ h: 50, load: 30, t_air: 298 });
  expect(follow(model, board, 8, duty)).toEqual(follow(model, load(bytes), 8, duty));
});

testWith("host")("exported C tracks with the same bits through gaps, a restore and an overflow", async () => {
  const { bytes } = await compile(heatsink({ observer: { track: ["h"] } }), { jobs: 1 });
  const rows = [
    [30, 298, 298.2],
    [Number.NaN, 298, 298.5],
    { call: "save" },
    [30, 298, Number.NaN],
    { call: "restore", elapsed: 40 },
    [30, 298, 305],
    [1e300, 298, 305],
    [30, 298, 305],
    { call: "reset" },
    [30, Number.NaN, 298],
  ];
  expect(replayOf(runOnHost(bytes, rows))).toEqual(replayOf(runInTypeScript(bytes, rows)));
});
