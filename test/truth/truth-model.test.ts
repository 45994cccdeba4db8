import fc from "fast-check";
import { Matrix, solve } from "ml-matrix";
import { expect, it } from "vitest";
import { defineModel } from "../../compiler/model/define.js";
import { fromTriplets } from "../../compiler/sparse/matrix.js";
import { truthModel } from "../../compiler/truth/truth-model.js";

const lag = (overrides) =>
  truthModel(
    defineModel({
      name: "lag",
      parameters: { k: { range: [0, 4] } },
      inputs: { u: { range: [0, 10] } },
      time: { step: 1 },
      system: {
        mass: [{ matrix: [[1]] }],
        stiffness: [{ matrix: [[1]], times: "k" }],
        load: [{ vector: [1], input: "u" }],
      },
      outputs: { y: { vector: [1] } },
      ...overrides,
    }),
  );

it.each(["backward-euler", "crank-nicolson"])("follows dense %s with moving parameters", (scheme) => {
  const entries = (length) =>
    fc.array(
      fc.integer({ min: -100, max: 100 }).map((x) => x / 100),
      { minLength: length, maxLength: length },
    );
  const rows = fc.array(fc.tuple(fc.constantFrom(1, 1.5, 2), fc.integer({ min: -3, max: 3 })), { minLength: 5 });
  const agrees = (a, e, b, c, history) => {
    const [A, E] = [a, e].map((values) => Matrix.from1DArray(4, 4, values).add(Matrix.eye(4).mul(5)));
    const truth = truthModel(
      defineModel({
        name: "dense",
        parameters: { p: { range: [1, 2] } },
        inputs: { u: { range: [-3, 3] } },
        time: { step: 0.3, scheme },
        initial: { value: 2 },
        system: {
          mass: [{ matrix: E.to2DArray(), times: "1/p" }],
          stiffness: [{ matrix: A.to2DArray() }, { matrix: Matrix.eye(4).to2DArray(), times: "p^2" }],
          load: [{ vector: b, input: "u", times: "p" }, { vector: c }],
        },
        outputs: { y: { vector: c } },
      }),
    );
    const theta = scheme === "backward-euler" ? 1 : 0.5;
    let x = Matrix.columnVector([2, 2, 2, 2]);
    for (const [p, u] of history) {
      const [mass, stiffness] = [Matrix.div(E, p * 0.3), Matrix.add(A, Matrix.eye(4).mul(p * p))];
      const load = Matrix.columnVector(b.map((value, i) => value * p * u + c[i]));
      const right = Matrix.sub(mass, Matrix.mul(stiffness, 1 - theta))
        .mmul(x)
        .add(load);
      x = solve(Matrix.add(mass, Matrix.mul(stiffness, theta)), right);
      expect(truth.step([p, u])[0]).toBeCloseTo(Matrix.columnVector(c).dot(x), 12);
    }
  };
  fc.assert(fc.property(entries(16), entries(16), entries(4), entries(4), rows, agrees), { seed: 1, numRuns: 25 });
});

it.each([
  [{ value: 3 }, (3 + 8) / 3],
  [{ value: "u" }, (8 + 8) / 3],
  [{ value: "steady" }, 4],
])("starts from %j, after every reset", (initial, first) => {
  const truth = lag({ initial });
  truth.step([1, 5]);
  truth.reset();
  expect(truth.step([2, 8])[0]).toBe(first);
  truth.reset(Float64Array.of(1));
  expect(truth.step([2, 8])[0]).toBe(3);
  expect([...truth.state]).toEqual([3]);
});

it("does not drift over a time constant of 65,536 steps", () => {
  const truth = lag({});
  const k = 2 ** -16;
  for (let step = 1; step < 100_000; step++) truth.step([k, k]);
  expect(Math.abs(truth.step([k, k])[0] + Math.expm1(-100_000 * Math.log1p(k)))).toBeLessThan(5e-16);
});

it("solves an ill-conditioned steady rod to the last bit", () => {
  // With a unit load on every node of the second difference, node i of n holds i (n + 1 - i) / 2.
  const n = 5000;
  const entries = Array.from({ length: n }, (_, i) => [
    [i, i, 2],
    [i, i + 1, -1],
    [i + 1, i, -1],
  ])
    .flat()
    .slice(0, -2);
  const matrix = fromTriplets(n, n, ...[0, 1, 2].map((part) => entries.map((entry) => entry[part])));
  const ones = new Array(n).fill(1);
  const system = { stiffness: [{ matrix }], load: [{ vector: ones }] };
  const truth = truthModel(defineModel({ name: "rod", system, outputs: { sum: { vector: ones } } }));
  expect(truth.step([])[0]).toBe((n * (n + 1) * (n + 2)) / 12);
  expect([...truth.state]).toEqual(ones.map((_, i) => ((i + 1) * (n - i)) / 2));
});

it("refuses a singular system and a short row", () => {
  expect(() => lag({ initial: { value: "steady" } }).step([0, 1])).toThrow(/singular at row 1, k = 0/);
  expect(() => lag({}).step([1])).toThrow(/needs 2 finite numbers/);
});
