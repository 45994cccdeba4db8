import { describe, expect, it } from "vitest";
import { compile, defineModel, type ModelDefinition } from "../../compiler/index.js";
import { load } from "../../runtime/index.js";

const heatsink = (ambient: number) =>
  ({
    name: "heatsink",
    parameters: { g: { range: [0.5, 4] } },
    inputs: { load: { range: [0, 40] }, t_air: { range: [ambient - 10, ambient + 10] } },
    time: { step: 1 },
    initial: { value: "t_air" },
    network: {
      nodes: { die: { capacity: 2, power: "0.9 * load" }, sink: { capacity: 90 }, air: { temperature: "t_air" } },
      links: [
        { between: ["die", "sink"], resistance: 0.8 },
        { between: ["air", "sink"], conductance: "0.2 + g" },
      ],
    },
    outputs: { junction: { node: "die" }, sink: { offset: "g / 10" }, room: { node: "air" } },
  }) as const;

const run = async (definition: ModelDefinition, target: "linux" | "cortex-m4f", row: number[], steps: number) => {
  const device = load((await compile(defineModel(definition), { target, jobs: 1 })).bytes);
  device.inputs.set(row);
  for (let k = 0; k < steps; k++) expect(device.step()).toBe(0);
  return device;
};

describe("a network", () => {
  it("follows the recurrence of its two heat balances", async () => {
    const { values, bounds } = await run(heatsink(20), "linux", [1.8, 30, 25], 50);
    let [die, sink] = [25, 25];
    for (let k = 0; k < 50; k++) {
      const [a, b, d, f, h] = [2 + 1.25, -1.25, 90 + 1.25 + 2, 2 * die + 27, 90 * sink + 2 * 25];
      [die, sink] = [(f * d - b * h) / (a * d - b * b), (a * h - b * f) / (a * d - b * b)];
    }
    for (const [o, expected] of [die, sink + 0.18, 25].entries()) {
      expect(Math.abs(values[o] - expected)).toBeLessThanOrEqual(bounds[o] + 1e-12);
      expect(bounds[o]).toBeLessThan(0.01);
    }
  });

  it("is steady without a time step", async () => {
    const { time, initial, ...steady } = heatsink(20);
    const { values } = await run(steady, "linux", [1.8, 30, 25], 1);
    expect(values[0]).toBeCloseTo(25 + 27 / 2 + 27 * 0.8, 8);
  });

  it("keeps its float32 digits in kelvin", async () => {
    const celsius = await run(heatsink(20), "cortex-m4f", [1.8, 30, 25], 300);
    const kelvin = await run(heatsink(293), "cortex-m4f", [1.8, 30, 298], 300);
    expect(kelvin.values[0] - 273).toBeCloseTo(celsius.values[0], 3);
    // Only the reading and the result are rounded at 300, where float32 is spaced by 2⁻¹⁵.
    expect(kelvin.bounds[0]).toBeLessThan(celsius.bounds[0] + 16 * 2 ** -15);
  });

  const { nodes, links } = heatsink(20).network;
  const withLink = (link: object) => ({ links: [...links, link] });
  it.each([
    [withLink({ between: ["die", "sinc"], conductance: 1 }), /between\[1\].*"sinc" is not a node.*"sink"/],
    [withLink({ between: ["die", "die"], conductance: 1 }), /joins "die" to itself/],
    [withLink({ between: ["die"], conductance: 1 }), /two nodes/],
    [withLink({ between: ["die", "air"] }), /either a "conductance" or a "resistance"/],
    [withLink({ between: ["die", "air"], conductance: "g - 1" }), /at least 0, but spans -0.5 to 3/],
    [withLink({ between: ["die", "air"], conductance: "load" }), /"load" is an input/],
    [withLink({ between: ["die", "air"], resistance: 0 }), /above 0, but is 0/],
    [{ links: [links[0]] }, /no path leads from "die" to a held node/],
    [{ nodes: { ...nodes, sink: null } }, /"sink" has no "capacity"/],
    [{ nodes: { ...nodes, air: { temperature: 20, capacity: 1 } } }, /can have no "capacity"/],
    [{ nodes: { ...nodes, die: { capacity: 1, power: "load^2" } } }, /inputs must enter linearly/],
  ])("explains fault %#", (change, message) => {
    const definition = { ...heatsink(20), network: { nodes, links, ...change } };
    expect(() => defineModel(definition as ModelDefinition)).toThrow(message);
  });
});
