import { expect, it } from "vitest";
import { defineModel } from "../../compiler/model/define.js";
import { estimateDiscretisation } from "../../compiler/verify/discretisation.js";
import { lagDefinition } from "./lag.js";

it.each([
  ["backward-euler", (z) => 1 / (1 + z)],
  ["crank-nicolson", (z) => (1 - z / 2) / (1 + z / 2)],
])("estimates the time-step error of %s within 5% of the closed form's", (scheme, growth) => {
  // x' + x = 1 from rest. A constant load leaves the comparison no other history to choose.
  const system = { mass: [{ matrix: [[1]] }], stiffness: [{ matrix: [[1]] }], load: [{ vector: [1] }] };
  const model = defineModel({ name: "lag", time: { step: 0.1, scheme }, system, outputs: { y: { vector: [1] } } });
  const exact = Math.max(...Array.from({ length: 100 }, (_, k) => Math.abs(growth(0.1) ** k - Math.exp(-0.1 * k))));
  const { timeStep, mesh } = estimateDiscretisation(model);
  expect(timeStep.errors[0] / exact).toBeCloseTo(1, 1);
  expect(mesh.absent).toMatch(/given as matrices, so there is no mesh to judge/);
});

it("has nothing to estimate in a steady model of matrices", () => {
  const { time, initial, system, ...rest } = lagDefinition();
  const { timeStep, steps } = estimateDiscretisation(defineModel({ ...rest, system: { ...system, mass: [] } }));
  expect([timeStep.absent, steps]).toEqual([expect.stringContaining("no time step"), 0]);
});
