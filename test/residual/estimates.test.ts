import { compile, defineModel, InputError, inspect, truthModel, verify } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { reproduce } from "../../models/pulses-and-shocks/reproduce.js";
import { reactor } from "./problems.js";

test("the paper's problems pass their checks at the small size", { timeout: 600_000 }, async () => {
  const figures = await reproduce("small", () => {});
  expect(figures.length).toBeGreaterThan(50);
  expect(figures.filter(({ passed }) => !passed)).toEqual([]);
});

test.each([
  ["imex", undefined],
  ["backward-euler", "corrected"],
])("an estimate under %s holds its tolerance in float32, and widens in a gap", async (scheme, guarantee) => {
  const model = reactor({ time: { scheme }, method: { guarantee, runs: 16 } });
  const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f" });
  const { passed, outputs } = verify(model, bytes, { steps: 1500 });
  expect([toleranceMet, passed, inspect(bytes).outputs[0].guarantee]).toEqual([true, true, "estimate"]);
  expect(outputs[0].exceeded).toBeLessThan(0.1 * outputs[0].estimated);

  const [device, truth] = [load(bytes), truthModel(model)];
  for (let k = 0; k < 50; k++) {
    device.inputs.set([1, Number.NaN]);
    expect([device.step(), device.bounds[0]]).toEqual([Status.gap, Infinity]);
    const error = Math.abs(truth.step([1, 1])[0] - device.values[0]);
    if (k >= 10) expect(error / device.errors[0]).toSatisfy((share) => share > 0.3 && share < 1);
  }
});

/** x′ = −k x + u from 1, which the integrator solves exactly. */
function decay({ inputs = {}, time = {}, method = undefined } = {}) {
  const integrator = (x, [k, u = 0], _, step) => x.set([u / k + (x[0] - u / k) * Math.exp(-k * step)]);
  return defineModel({
    name: "decay",
    parameters: { k: { range: [0.5, 4], scale: "log", fixed: true } },
    inputs,
    time: { step: 0.2, horizon: 4, integrator, ...time },
    initial: { value: 1 },
    system: {
      mass: [{ matrix: [[1]] }],
      stiffness: [{ matrix: [[1]], times: "k" }],
      load: Object.keys(inputs).map((input) => ({ vector: [1], input })),
    },
    outputs: { x: { vector: [1] } },
    method,
  });
}

describe("an integrator", () => {
  test.each(["linux", "cortex-m4f"])(
    "is followed far more closely than backward Euler would, on %s",
    async (target) => {
      const device = load((await compile(decay(), { target })).bytes);
      for (let step = 1; step <= 20; step++) {
        device.inputs[0] = 2.9;
        expect(device.step()).toBe(Status.ok);
        expect(Math.abs(device.values[0] - Math.exp(-2.9 * 0.2 * step))).toBeLessThan(device.errors[0]);
        // Backward Euler is off by 0.09.
        expect(device.errors[0]).toBeLessThan(1e-3);
      }
    },
  );

  test("with an input has the error of the scheme in its estimate", async () => {
    const model = decay({ inputs: { u: { range: [0, 1] } } });
    const [output] = verify(model, (await compile(model)).bytes, { steps: 600 }).outputs;
    expect(output.exceeded).toBe(0);
    expect(output.largestError).toBeGreaterThan(0.2 * output.largestBound);
  });
});

const bound = { guarantee: "lipschitz" };
test.each([
  [() => reactor({ time: { horizon: undefined }, method: bound }), 'Add "horizon"'],
  [() => reactor({ time: { horizon: 1000 } }), "at most 20000 steps"],
  [() => reactor({ time: { scheme: "backward-euler" }, method: bound }), 'Add "scheme: imex"'],
  [() => reactor({ time: { scheme: "backward-euler" }, method: { ...bound, lipschitz: 60 } }), "Shorten the step"],
  [() => reactor({ time: { scheme: "crank-nicolson" }, method: { guarantee: "one-step" } }), "first order"],
  [() => reactor({ method: { guarantee: "primal-dual" } }), "needs a linear model"],
  [
    () =>
      reactor({
        method: { guarantee: "primal-dual" },
        parameters: { k: { range: [1, 2] } },
        fields: { u: { diffusivity: "k" } },
      }),
    'Declare "k"',
  ],
  [() => reactor({ method: { guarantee: "energy" } }), "Choose one of"],
  [() => reactor({ method: { lipschitz: 1 } }), 'add "guarantee: lipschitz"'],
  [() => reactor({ method: { dual: 3 } }), 'takes no "dual"'],
  [() => reactor({ time: { scheme: "backward-euler" }, method: { greedy: "weak" } }), '"greedy" belongs'],
  [() => reactor({ fields: { u: { diffusivity: "1 + u^2" } } }), "needs affine matrices"],
  [() => reactor({ source: "50 * u^2 + 5" }), "runs away"],
  [() => decay({ method: bound }), "cannot see into an integrator"],
  [() => decay({ time: { horizon: undefined } }), '"horizon"'],
  [() => decay({ time: { scheme: "imex" } }), 'Remove "scheme"'],
  [() => decay({ time: { integrator: "rk4" } }), "must be a function"],
  [() => decay({ time: { integrator: (x) => x.map((value) => value / 2) } }), "in place"],
  [() => decay({ time: { integrator: (x) => x.fill(Number.NaN) } }), "Check the integrator"],
])("refusal %#: $1", async (build, message) => {
  const error = await (async () => compile(build()))().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
});
