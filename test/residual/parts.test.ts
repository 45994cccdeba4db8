import { defineModel, truthModel } from "romlet/compiler";
import { describe, expect, test } from "vitest";
import { enclose } from "../../compiler/expression/enclosure.js";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { variable } from "../../compiler/expression/expression.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { slopeOf } from "../../compiler/methods/residual/slopes.js";
import { CoarseSet } from "../../compiler/reduction/multi-fidelity.js";
import { seededRandom } from "../../compiler/verify/random.js";

describe("an enclosure of slopes", () => {
  const enclosureOf = (text, low, high) =>
    enclose(slopeOf(parseExpression(text, ["u"], {}), 0, variable(1, "sign")), [
      { low, high },
      { low: -1, high: 1 },
    ]);

  test.each([
    "u * (u - 0.1) * (1 - u)",
    "abs(u - 0.3) * max(u, 0.1, -u^2) - min(2 * u, 1)",
    "exp(-1 / (2 + u)) + log2(3 + u) * tanh(u)",
    "(2 + u)^(4 / 3) + sqrt(2 - u) + 2^u + (2 + u)^-1.5",
  ])("holds every difference quotient of %s", (text) => {
    const [e, random] = [parseExpression(text, ["u"], {}), seededRandom(1)];
    for (let trial = 0; trial < 100; trial++) {
      const a = 2 * random() - 1;
      const b = a + 0.5 * 1e-3 ** random();
      const { low, high } = enclosureOf(text, a, b);
      const quotient = (evaluate(e, [b]) - evaluate(e, [a])) / (b - a);
      expect([low <= quotient + 1e-10, quotient - 1e-10 <= high, high - low < 20]).toEqual([true, true, true]);
    }
  });

  test.each(["sqrt(abs(u))", "1 / u", "log(abs(u))", "abs(u)^0.3"])(
    "is not finite where %s is infinitely steep",
    (text) => {
      const { low, high } = enclosureOf(text, -1e-40, 1e-40);
      expect(Number.isFinite(high - low)).toBe(false);
    },
  );
});

test("a coarse set finds the peak of a smooth estimate", () => {
  const random = seededRandom(1);
  const fine = Array.from({ length: 400 }, () => [random(), random()]);
  const estimateAt = (index) => Math.exp(-30 * ((fine[index][0] - 0.7) ** 2 + (fine[index][1] - 0.2) ** 2));
  const set = new CoarseSet(fine, 12);
  for (let round = 0; round < 10; round++) set.update(set.members.map(estimateAt));
  expect(Math.max(...set.members.map(estimateAt))).toBe(Math.max(...fine.map((_, index) => estimateAt(index))));
});

const span = (cells) => ({ from: 0, to: 1, cells });
const fieldModel = (grid, field, more) =>
  defineModel({ name: "field", mesh: { grid }, physics: "reaction-diffusion", fields: { u: field }, ...more });

test("imex takes a source at the state before the step", () => {
  const more = { time: { step: 0.1, scheme: "imex" }, outputs: { y: { at: [0.3] } } };
  const truth = truthModel(fieldModel({ x: span(4) }, { diffusivity: 1, initial: 0.5, source: "t - u^2" }, more));
  for (let k = 1, u = 0.5; k <= 10; k++) {
    u += 0.1 * (0.1 * k - u * u);
    expect(truth.step([])[0]).toBeCloseTo(u, 12);
  }
});

describe.each(["x", "y"])("a velocity along %s", (axis) => {
  const solve = (speed, [first, last]) => {
    const along = (own, other) => (axis === "x" ? [own, other] : [other, own]);
    const [x, y] = along(span(100), span(1));
    const boundaries = { [`${axis}min`]: { u: { value: first } }, [`${axis}max`]: { u: { value: last } } };
    const more = { boundaries, outputs: { inner: { at: along(0.7, 0.5) } } };
    return truthModel(fieldModel({ x, y }, { diffusivity: 0.25, velocity: along(speed, 0) }, more)).step([])[0];
  };

  test("gives the boundary layer of a steady flow", () => {
    expect(solve(1, [0, 1])).toBeCloseTo(Math.expm1(4 * 0.7) / Math.expm1(4), 3);
  });

  test("gives the standing shock of Burgers' equation", () => {
    const shock = (s) => -Math.tanh(2 * (s - 0.5));
    expect(solve("u", [shock(0), shock(1)])).toBeCloseTo(shock(0.7), 3);
  });
});
