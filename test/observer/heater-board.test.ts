import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { compile, defineModel, fit as fitModel, readMeasurements } from "../../compiler/index.js";
import { load } from "../../runtime/index.js";
import { hasSharedData, sharedPath } from "../shared-data.js";

const definition = parse(readFileSync(new URL("../../models/heater-board/network.yaml", import.meta.url), "utf8"));
const rms = (misses: number[]): number => Math.hypot(...misses) / Math.sqrt(misses.length);

type Log = Record<string, Float64Array>;

/** Runs through a whole log without the second sensor, and judges the second half. */
async function secondHalfOf(log: Log, fitted: Readonly<Record<string, number>>, observer: object) {
  const parameters = Object.keys(definition.parameters).map((name) => [
    name,
    { ...definition.parameters[name], value: fitted[name] },
  ]);
  const { measured, ...hidden } = definition.outputs.temperature_2;
  const outputs = { ...definition.outputs, temperature_2: hidden };
  const model = defineModel({ ...definition, parameters: Object.fromEntries(parameters), outputs, observer });
  const device = load((await compile(model, { jobs: 1 })).bytes);
  const sensed = [1, 2].map((n) => log[`temperature_${n}`] ?? log[`temperature_${n}_measured`]);
  const rows = Array.from(log.heater_1, (heater, k) => {
    device.inputs.set([heater, log.heater_2[k], fitted.t_air, sensed[0][k]]);
    device.step();
    return { misses: Array.from(device.values, (value, o) => value - sensed[o % 2][k]), error: device.errors[3] };
  });
  const late = rows.slice(rows.length >> 1).filter(({ misses }) => misses.every(Number.isFinite));
  const covered = late.filter(({ misses, error }) => Math.abs(misses[3]) <= error + measured.accuracy);
  return {
    rms: [0, 1, 2, 3].map((o) => rms(late.map(({ misses }) => misses[o]))),
    coverage: covered.length / late.length,
  };
}

// The table of docs/observer.md: the rms of both temperatures without the observer and then with it, and the coverage.
const documented = {
  "two-heater-steps.txt": [
    { observer: {}, rms: [1.54, 2.43, 0.8, 2.19], coverage: 0.73 },
    { observer: { disturbance: 0.1 }, rms: [1.54, 2.43, 0.34, 2.16], coverage: 1 },
  ],
  "two-heater-3s.txt": [
    { observer: {}, rms: [3.02, 2.12, 1.15, 1.62], coverage: 1 },
    { observer: { disturbance: 0.1 }, rms: [3.02, 2.12, 0.22, 1.4], coverage: 1 },
  ],
};

it.skipIf(!hasSharedData).each(Object.entries(documented))(
  "fitted to the first half of %s, the observer predicts the hidden sensor better in the second",
  async (file, cases) => {
    const model = defineModel(definition);
    const options = { resample: true, unknown: ["t_air"] };
    const log = readMeasurements(model, sharedPath("data", "log-tclab", file), options);
    const early = Object.entries(log).map(([name, column]) => [name, column.slice(0, column.length >> 1)]);
    const { values } = await fitModel(model, Object.fromEntries(early), options);
    for (const { observer, ...expected } of cases) {
      const figures = await secondHalfOf(log, values, observer);
      expect(figures.rms[3]).toBeLessThan(0.95 * figures.rms[1]);
      expect(figures).toEqual({
        rms: expected.rms.map((figure) => expect.closeTo(figure, 1)),
        coverage: expect.closeTo(expected.coverage, 1),
      });
    }
  },
);
