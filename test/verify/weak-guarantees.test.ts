import { describe, expect, it } from "vitest";
import { defineModel, verify } from "../../compiler/index.js";
import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { float64 } from "../../compiler/program/precision.js";
import { estimateDiscretisation } from "../../compiler/verify/discretisation.js";
import { verificationPage } from "../../compiler/verify/report.js";
import { formatVerification } from "../../compiler/verify/summary.js";
import { Status } from "../../runtime/index.js";

/** c' = −k c² throughout a closed vessel, for 20 steps. */
const vessel = (tolerance = undefined) =>
  defineModel({
    name: "vessel",
    parameters: { k: { range: [1, 2], fixed: true } },
    time: { step: 0.1, horizon: 2 },
    mesh: { grid: { x: [0, 1] } },
    physics: "reaction-diffusion",
    fields: { c: { diffusivity: 1, initial: 1, source: "-k * c^2" } },
    outputs: { left: { mean: "body", tolerance } },
  });

/** The exact recurrence plus 0.01. It fails past the horizon, and if k moves. */
function fileOf(guarantee, figure) {
  const p = new Builder(float64, { inputs: 1, outputs: 1 });
  const [c, steps, first] = [p.state("c", 1, 1), p.state("steps"), p.state("first")];
  const step = () => {
    const k = p.inputs.at(0);
    first.set(p.select(steps, first, k));
    steps.set(steps.plus(1));
    c.set(c.times(2).over(c.times(k).times(0.4).plus(1).sqrt().plus(1)));
    p.values.set(c.plus(0.01));
    if (figure !== undefined)
      (guarantee === "certified" ? p.bounds : p.errors).set(p.select(c.equals(c), figure, Infinity));
    p.raise(Status.failed, steps.atMost(20).not().or(k.below(first)).or(first.below(k)));
  };
  const metadata = {
    name: "vessel",
    target: "linux",
    precision: "float64",
    method: "exact",
    time: { step: 0.1, scheme: "backward-euler" },
    parameters: [{ name: "k", range: [1, 2], accuracy: 0, scale: "linear", fixed: true }],
    inputs: [],
    outputs: [{ name: "left", guarantee }],
    truthSize: 2,
    basisSize: 1,
    notes: [],
  };
  return encodeModel(metadata, p.build({ step }));
}

const check = (guarantee, figure = undefined, model = vessel()) =>
  verify(model, fileOf(guarantee, figure), { steps: 600 });

describe("verifying a nonlinear model", () => {
  it("runs to the horizon and no further, with fixed parameters, and holds bounds", () => {
    const { passed, failures, cases } = check("certified", 0.0101);
    expect([passed, failures]).toEqual([true, 0]);
    expect(cases.find(({ name }) => name === "points inside").steps).toBe(2 * 4 * 20);
    expect(check("certified", 0.0099).passed).toBe(false);
  });

  it.each(["conditional", "estimate", "none"])(
    "counts how often the figure of a %s output is exceeded",
    (guarantee) => {
      const { passed, outputs } = check(guarantee, 0.005);
      expect(passed).toBe(true);
      expect(outputs[0]).toMatchObject({
        violations: 0,
        exceeded: outputs[0].estimated,
        worstShare: expect.closeTo(2),
      });
      expect(check(guarantee, 0.02).outputs[0]).toMatchObject({ exceeded: 0, largestError: expect.closeTo(0.01, 9) });
    },
  );

  it("measures the error of an output that promises nothing, and judges a tolerance by it", () => {
    const verification = check("none");
    expect(verification.outputs[0].largestError).toBeCloseTo(0.01, 9);
    expect(formatVerification(verification)).toMatch(/neither a bound nor an estimate[\s\S]*nothing is certified/);
    expect(verificationPage(vessel(), fileOf("none"), verification, estimateDiscretisation(vessel()))).toContain(
      "Passed, not certified",
    );
    expect([0.02, 0.005].map((tolerance) => check("none", undefined, vessel(tolerance)).passed)).toEqual([true, false]);
  });
});
