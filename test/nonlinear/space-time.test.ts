import { expect, it } from "vitest";
import { compile, inspect, truthModel } from "../../compiler/index.js";
import { load } from "../../runtime/index.js";
import { saturating } from "./problems.js";

/** The least ratio, over all steps, of the figure to the root mean square of the error in the energy norm. */
async function leastEffectivity(model, rowAt) {
  const { size } = model.system;
  const outputs = [...Array(size).keys()].map((i) => ({
    name: `u${i}`,
    vector: new Float64Array(size).fill(1, i, i + 1),
    place: model.place,
  }));
  const { bytes } = await compile({ ...model, outputs }, { jobs: 1 });
  expect(inspect(bytes).outputs[0].guarantee).toBe("conditional");
  const [device, truth] = [load(bytes), truthModel(model)];
  const lastWeight = model.time.scheme === "crank-nicolson" ? 0.5 : 1;
  let [sum, least] = [0, Infinity];
  for (let k = 1; k <= 60; k++) {
    device.inputs.set(rowAt(k));
    expect(device.step()).toBe(0);
    truth.step(rowAt(k));
    const errors = [0, ...truth.state.map((value, i) => value - device.values[i]), 0];
    const energy = errors.slice(1).reduce((total, error, i) => total + (size + 1) * (error - errors[i]) ** 2, 0);
    // The value in the middle has the dual norm ½.
    least = Math.min(least, device.errors[size >> 1] / 0.5 / Math.sqrt((sum + lastWeight * energy) / k));
    sum += energy;
  }
  return least;
}

it.each(["backward-euler", "crank-nicolson"])("holds under a strong load that jumps, with %s", async (scheme) => {
  const model = saturating(
    { source: "u * (1 + 3 * x^2)" },
    {
      inputs: { u: { range: [-3, 3] } },
      time: { step: 0.005, scheme, horizon: 0.3 },
      method: { guarantee: "space-time", basis: 4, interpolation: 16, runs: 6 },
    },
  );
  const least = await leastEffectivity(model, (k) => [13, k < 30 ? 3 : 3 * Math.sin(k * k)]);
  expect(least).toBeGreaterThan(1);
  expect(least).toBeLessThan(10);
});

it("covers the ringing of Crank-Nicolson, which the residual of whole steps misses", async () => {
  const effectivity = (guarantee) => {
    const time = { step: 0.005, scheme: "crank-nicolson", horizon: 0.3 };
    const method = { guarantee, basis: 3, interpolation: 20, runs: 3 };
    return leastEffectivity(saturating({ source: "cos(2 * pi * x)" }, { time, method }), () => [11]);
  };
  expect(await effectivity("space-time-averaged")).toBeLessThan(1);
  const least = await effectivity("space-time");
  expect(least).toBeGreaterThan(1);
  expect(least).toBeLessThan(3);
});

it.each(["2 + T", "1 / (1 + 100 * grad_T^2) + 0.1"])(
  "refuses the conductivity %s, which is not monotone",
  async (conductivity) => {
    const keys = { time: { step: 0.01, horizon: 0.05 }, method: { guarantee: "space-time", runs: 2 } };
    await expect(compile(saturating({ conductivity, source: 1 }, keys))).rejects.toThrow(/not shown to give a flux/);
  },
);
