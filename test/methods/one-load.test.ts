import { compile, defineModel } from "romlet/compiler";
import { Status } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { complianceOf } from "../../compiler/methods/steady/compliance.js";
import { float64 } from "../../compiler/program/precision.js";
import { analyse } from "../../compiler/reduction/analysis.js";
import { fieldTrial } from "./field-trial.js";
import { randomDefinition } from "./random-model.js";

/** A random steady model cut down to one load, with outputs that are multiples of it, off by `noise`, among the others. */
function withOneLoad(seed, traits, noise = 0) {
  const definition = randomDefinition(seed, { time: "steady", scaling: 0, ...traits });
  const loads = definition.system.load;
  const load = [loads[0], loads[1], { vector: loads[0].vector }][seed % 3];
  const { point, mixed } = definition.outputs;
  const multiple = (factor) => ({
    ...mixed,
    vector: load.vector.map((x, i) => factor * x * (1 + noise * Math.sin(i))),
  });
  const outputs = seed % 2 === 0 ? { first: multiple(-3.7), point, last: multiple(0.3) } : { only: multiple(1) };
  return defineModel({ ...definition, system: { ...definition.system, load: [load] }, outputs });
}

test("an output is compliant only if it is a multiple of the load, and the stiffness is symmetric", async () => {
  const found = async (traits, noise) => {
    const model = withOneLoad(0, { size: 8, terms: ["film"], convects: false, ...traits }, noise);
    return complianceOf(await analyse(model, float64));
  };
  const [first, point, last] = await found({}, 1e-11);
  expect([Math.sign(first.factor), point, Math.sign(last.factor)]).toEqual([-1, undefined, 1]);
  expect(first.remainder).toBeGreaterThan(1e-13);
  expect(await found({}, 1e-6)).toEqual([undefined, undefined, undefined]);
  expect(await found({ convects: true }, 0)).toEqual([undefined, undefined, undefined]);
});

describe.each(["cortex-m4f", "linux"])("steady systems with one load and every fault, on %s", (target) => {
  const count = Number(process.env.ROMLET_MODELS ?? 18);

  test(`no bound fails on ${count} models`, { timeout: 20_000 * count }, async () => {
    let [closest, gaps] = [0, 0];
    for (let seed = 0; seed < count; seed++) {
      const symmetric = seed % 5 === 4 ? {} : { convects: false, terms: ["film", seed % 4 < 2 ? "block" : "signed"] };
      const model = withOneLoad(seed, { size: [2, 4, 6, 9][seed % 4], ...symmetric }, seed % 7 === 0 ? 1e-11 : 0);
      const { bytes } = await compile(model, { target });
      const { faults, statuses, tightest } = fieldTrial(model, bytes, seed);
      expect(faults, `model ${seed}`).toEqual([]);
      expect(statuses[Status.failed], `model ${seed}`).toBe(0);
      closest = Math.max(closest, tightest);
      gaps += statuses[Status.gap];
    }
    expect(closest).toBeGreaterThan(0.9);
    expect(gaps).toBeGreaterThan(20);
  });
});
