import { expect, it } from "vitest";
import { compile, defineModel, rankSensors } from "../../compiler/index.js";
import { load } from "../../runtime/index.js";
import { follow, heatsink, loadAt, plate } from "./models.js";

it("matches the closed form for a steady chain with one uncertain load", async () => {
  const model = defineModel({
    name: "chain",
    inputs: { load: { range: [0, 100] }, t_air: { range: [0, 1e-6] } },
    network: {
      nodes: { die: { power: "load" }, base: {}, fin: {}, air: { temperature: "t_air" } },
      links: [
        { between: ["die", "base"], resistance: 1 },
        { between: ["base", "fin"], resistance: 1.5 },
        { between: ["fin", "air"], resistance: 0.5 },
      ],
    },
    outputs: { junction: { node: "die" } },
  });
  const { targets, alone } = await rankSensors(model, { among: ["fin", "base"], accuracy: Math.sqrt(3) });
  // The load's deviation is 2 W, which moves the three nodes by 6, 4 and 1 K. The noise has variance 1.
  expect(targets[0].deviation).toBeCloseTo(6, 6);
  expect(alone.map(({ name }) => name)).toEqual(["base", "fin"]);
  expect(alone[0].explained).toBeCloseTo(16 / 17, 6);
  expect(alone[1].explained).toBeCloseTo(1 / 2, 6);
});

it("finds the node of a region that is nearest to the chip", async () => {
  const model = plate({ outputs: { junction: { mean: "chip" } } });
  const { alone, together } = await rankSensors(model, { among: ["rim"], accuracy: 0.1, count: 3 });
  expect(alone.map(({ name, at }) => [name, at?.[0]])).toEqual(new Array(3).fill(["rim", 30]));
  expect(together[0]).toEqual(alone[0]);
  expect(together[1].deviations[0]).toBeLessThan(together[0].deviations[0]);
});

it("ranks positions as the observers that use them turn out", async () => {
  const positions = { far: [60, 0], near: [12, 0] };
  const probes = Object.fromEntries(Object.entries(positions).map(([name, at]) => [name, { at }]));
  const junction = { mean: "chip" };
  const { alone } = await rankSensors(plate({ outputs: { junction, ...probes } }), {
    among: ["far", "near"],
    accuracy: 0.2,
  });
  expect(alone.map(({ name }) => name)).toEqual(["near", "far"]);
  const misses: number[] = [];
  for (const at of [positions.near, positions.far]) {
    const boundaries = { ymax: { convection: 300, ambient: "t_air" } };
    const outputs = { junction, sensor: { at, measured: { accuracy: 0.2 } } };
    const model = plate({ parameters: {}, boundaries, observer: {}, outputs });
    const device = load((await compile(model, { jobs: 1 })).bytes);
    const run = follow(
      model,
      device,
      300,
      (k) => ({ load: loadAt(k) + 2, t_air: 298 }),
      (k) => ({ load: loadAt(k) }),
    );
    misses.push(Math.hypot(...run.map(({ values, truth }) => values[2] - truth[0])));
  }
  expect(misses[0]).toBeLessThan(misses[1] / 2);
});

it("counts the sensors that are there, and the tracked parameters", async () => {
  const model = heatsink({ observer: { track: ["h"] } });
  const [sensed, bare] = [await rankSensors(model), await rankSensors(model, { among: ["sink"] })];
  expect(sensed.targets.map(({ name }) => name)).toEqual(["junction", "h"]);
  expect(sensed.alone[0].name).toBe("die");
  expect(bare.alone[0].deviations[0]).toBeCloseTo(sensed.targets[0].deviation, 8);
});

it.each([
  [{ among: ["sinc"] }, /no sensor can be at "sinc".*"sink"/],
  [{ among: [] }, /no candidates/],
  [{ accuracy: Number.NaN }, /above 0/],
  [{ count: 0 }, /whole number/],
])("explains %j", async (options, message) => {
  await expect(rankSensors(heatsink(), options)).rejects.toThrow(message);
});
