import { describe, expect, it } from "vitest";
import { defineModel } from "../../compiler/model/define.js";
import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { float64 } from "../../compiler/program/precision.js";
import { verificationCases } from "../../compiler/verify/cases.js";
import { historySpace } from "../../compiler/verify/history-space.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { formatVerification } from "../../compiler/verify/summary.js";
import { verify } from "../../compiler/verify/verify.js";
import { load } from "../../runtime/index.js";
import { lagDefinition, lagFile, lagModel } from "./lag.js";

const bound = 1e-3;
const violated = ({ cases }) => cases.filter(({ outputs }) => outputs[0].violations > 0).map(({ name }) => name);

/** A file whose value is `exact` plus a hill of `height` bounds, which has its top where all `offsets` are 0. */
function flawedFile(model, height, solve, guarantee = "certified") {
  const p = new Builder(float64, { inputs: model.parameters.length + model.inputs.length, outputs: 1 });
  const memory = p.state("memory", 2);
  const step = () => {
    const { exact, offsets } = solve(p.inputs, memory);
    const hill = p.constant(height * bound).over(p.concat(offsets).squared().sum().times(40).plus(1));
    p.values.set(exact.plus(hill));
    const isKnown = p.values.equals(p.values);
    (guarantee === "certified" ? p.bounds : p.errors).set(p.select(isKnown, bound, Number.POSITIVE_INFINITY));
  };
  const info = ({ name, range }) => ({ name, range, accuracy: 0, scale: "linear" });
  const metadata = {
    ...load(lagFile({ steady: !model.time })).metadata,
    parameters: model.parameters.map(info),
    inputs: model.inputs.map(info),
    outputs: [{ name: "y", guarantee }],
  };
  return encodeModel(metadata, p.build({ step }));
}

/** Wrong only after the input has gone from about 0.8 to about 0.3, under k near 1.6. */
function lagWithMemory(readings, memory) {
  const [k, u, x, before] = [readings.at(0), readings.at(1), memory.at(0), memory.at(1)];
  const offsets = [k.minus(1.6), u.minus(0.3), before.minus(0.8)];
  const next = x.plus(u.times(0.1)).over(k.times(0.1).plus(1));
  x.set(next);
  before.set(u);
  return { exact: next, offsets };
}

describe("the search for violations", () => {
  const names = ["a", "b", "c", "d"];
  const top = [1.3, 1.7, 1.45, 1.8];
  const steady = defineModel({
    name: "sum",
    parameters: Object.fromEntries(names.map((name) => [name, { range: [1, 2] }])),
    system: { stiffness: [{ matrix: [[1]], times: "a + b + c + d" }], load: [{ vector: [1] }] },
    outputs: { y: { vector: [1] } },
  });
  const reciprocal = (readings) => ({
    exact: readings.sum().over(readings.sum().squared()),
    offsets: top.map((at, i) => readings.at(i).minus(at)),
  });

  it.each([1, 2, 3])("finds a flaw inside a steady model's box that the cases miss, with seed %i", (seed) => {
    const result = verify(steady, flawedFile(steady, 1.02, reciprocal), { seed });
    expect(violated(result)).toEqual(["worst of the search"]);
    expect(result.passed).toBe(false);
    for (const [i, value] of result.search.worst[0].row.entries()) expect(value).toBeCloseTo(top[i], 1);
  });

  it.each([1, 2, 3])("finds a flaw that needs a certain history, which the cases miss, with seed %i", (seed) => {
    const result = verify(lagModel(), flawedFile(lagModel(), 1.02, lagWithMemory), { seed });
    expect(violated(result)).toEqual(["worst of the search"]);
    expect(formatVerification(result)).toMatch(/first in "worst of the search"[^$]*Failed/);
  });

  it("climbs to the top of a hill that stays under the bound, passes it, and keeps to its budget", () => {
    const { passed, search } = verify(steady, flawedFile(steady, 0.9, reciprocal));
    expect(passed).toBe(true);
    expect(search.worst[0].share).toBeCloseTo(0.9, 2);
    expect(search.steps).toBe(search.budget.steps);
  });

  it("counts how often an estimate is exceeded, and does not fail for it", () => {
    const result = verify(steady, flawedFile(steady, 4, reciprocal, "estimate"), { steps: 400 });
    const steps = result.cases.flatMap(
      ({
        trace: {
          outputs: [{ values, bounds, truth }],
        },
      }) => values.flatMap((value, k) => (Number.isFinite(bounds[k]) ? [Math.abs(value - truth[k]) > bound] : [])),
    );
    const exceeded = steps.filter(Boolean).length;
    expect(exceeded).toBeGreaterThan(0);
    expect(result).toMatchObject({ passed: true, outputs: [{ violations: 0, exceeded, estimated: steps.length }] });
    expect(formatVerification(result)).toContain(`exceeded that at ${exceeded} of ${steps.length} steps`);
    expect(formatVerification(result)).toContain("nothing is certified");
  });
});

describe("histories on a budget", () => {
  const model = defineModel({
    ...lagDefinition(),
    parameters: { k: { range: [1, 2], rate: 0.5 }, c: { range: [0, 1], fixed: true }, free: { range: [0, 1] } },
  });
  const checkDeclarations = (rows) => {
    for (const [k, row] of rows.slice(1).entries()) {
      if (Math.abs(row[0] - rows[k][0]) > 0.05 || row[1] !== rows[k][1]) throw new Error(`Row ${k + 1} moves too far.`);
    }
  };

  it("of the search respect rate and fixed", () => {
    const { coordinates, historyAt } = historySpace(model, { steps: 10_000, changes: 10_000 });
    const random = seededRandom(1);
    for (let k = 0; k < 50; k++) {
      expect(() => checkDeclarations(historyAt(coordinates.map(random)).rows)).not.toThrow();
    }
  });

  it.each([20, 100, 1000])("of the cases change parameters about %i times at most", (changes) => {
    const runs = verificationCases(model, 5000, seededRandom(1), changes).flatMap((of) =>
      of.runs.map(({ rows }) => [...rows]),
    );
    for (const rows of runs) checkDeclarations(rows);
    const points = runs.flat().map((row) => row.slice(0, 3).join());
    const made = points.filter((point, k) => point !== points[k - 1]).length;
    expect(made).toBeLessThan(1.25 * changes);
    expect(made).toBeGreaterThan(runs.length);
  });
});
