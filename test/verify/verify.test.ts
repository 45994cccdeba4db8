import { describe, expect, it } from "vitest";
import { defineModel } from "../../compiler/model/define.js";
import { formatVerification } from "../../compiler/verify/summary.js";
import { verify } from "../../compiler/verify/verify.js";
import { lagDefinition, lagFile, lagModel } from "./lag.js";

const check = (model, file, seed?) => verify(lagModel(model), lagFile(file), { steps: 2000, seed });
const violated = ({ cases }) => cases.filter(({ outputs }) => outputs[0].violations > 0).map(({ name }) => name);

describe("verify", () => {
  it.each(["linux", "cortex-m4f"])("passes a sound file for %s, with every fault declared", (target) => {
    const declared = { accuracy: 0.05, within: 3, output: { tolerance: 1e-3, measured: { accuracy: 0.1 } } };
    const result = check(declared, { ...declared, target });
    expect(result).toMatchObject({ passed: true, falseMismatches: 0 });
    expect(result.outputs[0]).toMatchObject({ violations: 0, unbounded: 0, toleranceHeld: undefined });
    expect(result.cases.find(({ name }) => name === "uncertain start").outputs[0].ratio).toBeLessThan(1.1);
    expect(formatVerification(result)).toMatch(/not judged[^$]*Passed/);
  });

  it("finds a prediction that is off by just more than its bound", () => {
    expect(check({}, { bias: 0.999e-5 }).passed).toBe(true);
    const result = check({}, { bias: 1.001e-5 });
    expect(result.passed).toBe(false);
    expect(result.outputs[0].firstViolation).toMatchObject({ case: "corners", step: 1, bound: 1e-5 });
    expect(formatVerification(result)).toMatch(/"y" violates its bound/);
  });

  it("finds a bound that leaves out one kind of fault", () => {
    expect(violated(check({ accuracy: 0.05 }, { accuracy: 0.04 }))).toContain("sensor errors");
    expect(violated(check({ within: 3 }, { within: 2.9 }))).toEqual(["uncertain start", "worst of the search"]);
    expect(violated(check({}, { gapRadius: 0.2 }))).toEqual(["gaps"]);
  });

  it("judges the tolerance on the hard duty alone", () => {
    const { outputs, cases } = check({ output: { tolerance: 1e-5 } }, {});
    expect(outputs[0]).toMatchObject({ toleranceHeld: true, largestBound: 1e-5 });
    expect(cases.find(({ name }) => name === "gaps").outputs[0].largestBound).toBeGreaterThan(0.01);
    const missed = check({ output: { tolerance: 0.9e-5 } }, {});
    expect(missed).toMatchObject({ passed: false, outputs: [{ violations: 0, toleranceHeld: false }] });
  });

  it("gives the same result for the same seed only", () => {
    expect(check({}, {}, 5)).toEqual(check({}, {}, 5));
    expect(check({}, {}, 5)).not.toEqual(check({}, {}, 6));
  });

  it("holds a steady model against its solution", () => {
    const { time, initial, system, ...rest } = lagDefinition();
    const steady = defineModel({ ...rest, system: { ...system, mass: [] } });
    const result = verify(steady, lagFile({ steady: true }), { steps: 200 });
    expect(result.cases[0].trace.outputs[0].truth).toEqual([0, 0, 1, 0.5]);
    expect(violated(result)).toContain("random points");
  });

  it.each([
    [{ outputs: { z: { vector: [1] } } }, /the outputs are y here, but z there/],
    [{ time: { step: 0.2 } }, /the time step is 0.1/],
    [{ time: { step: 0.1, scheme: "crank-nicolson" } }, /crank-nicolson/],
    [{ parameters: { k: { range: [1, 3] } } }, /the range of k/],
  ])("refuses the file of another model: %j", (change, message) => {
    expect(() => verify(defineModel({ ...lagDefinition(), ...change }), lagFile())).toThrow(message);
  });
});
