import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { crossProduct } from "../../compiler/dense/products.js";
import { addProduct, norm, type Vector } from "../../compiler/dense/vector.js";
import { boxQuadratic } from "../../compiler/optimisation/box-quadratic.js";
import { minimise, projectedGradient, type Sample } from "../../compiler/optimisation/minimise.js";

const rosenbrock = ([x, y]: Vector): Sample => ({
  value: (1 - x) ** 2 + 100 * (y - x * x) ** 2,
  gradient: () => Float64Array.of(-2 * (1 - x) - 400 * x * (y - x * x), 200 * (y - x * x)),
});
const withCurvature = (point: Vector): Sample => {
  const jacobian = [Float64Array.of(-1, -20 * point[0]), Float64Array.of(0, 10)];
  return { ...rosenbrock(point), curvature: () => crossProduct(jacobian, jacobian).map((c) => c.map((h) => 2 * h)) };
};

describe.each([
  ["BFGS", rosenbrock],
  ["a given curvature", withCurvature],
])("minimise with %s", (_, objective) => {
  it.each([2, Infinity])("follows Rosenbrock's valley within ±%d", (limit) => {
    const { point, reason, steps } = minimise(objective, [-1.2, 1], { lower: [-limit, -limit], upper: [limit, limit] });
    expect(reason).toBe("converged");
    expect(steps).toBeLessThan(60);
    for (const x of point) expect(x).toBeCloseTo(1, 6);
  });

  it("ends exactly on a limit, and never asks beyond it", () => {
    const asked: number[] = [];
    const watched = (point: Vector): Sample => {
      asked.push(point[0]);
      return objective(point);
    };
    const { point } = minimise(watched, [-5, 1], { lower: [-2, -2], upper: [0.3, 2] });
    expect(point[0]).toBe(0.3);
    expect(point[1]).toBeCloseTo(0.09, 7);
    expect(asked.every((x) => x >= -2 && x <= 0.3)).toBe(true);
  });

  it("holds a variable whose limits are equal", () => {
    const { point } = minimise(objective, [0, 0], { lower: [0.5, -2], upper: [0.5, 2] });
    expect([point[0], point[1]]).toEqual([0.5, expect.closeTo(0.25, 7)]);
  });

  it("stays where the objective has a value, and stops when told", () => {
    const box = { lower: [-2, -2], upper: [2, 2] };
    const fenced = minimise((x) => (x[0] > 0.5 ? undefined : objective(x)), [0, 0], box);
    expect(fenced.point[0]).toBeLessThanOrEqual(0.5);
    expect(fenced.sample.value).toBeLessThan(0.5);
    expect(minimise(objective, [0, 0], box, { stop: (_, steps) => steps === 2 })).toMatchObject({ reason: "stopped" });
  });
});

it("meets the optimality conditions of random quadratics in a box", () => {
  const numbers = (count: number, min: number, max: number): fc.Arbitrary<Vector> =>
    fc
      .array(fc.integer({ min, max }), { minLength: count, maxLength: count })
      .map((values) => Float64Array.from(values, (value) => value / 4));
  const roots = fc.array(numbers(5, -9, 9), { minLength: 5, maxLength: 5 });
  const property = fc.property(
    roots,
    numbers(5, -40, 40),
    numbers(5, -4, 0),
    numbers(5, 0, 4),
    (root, g, lower, upper) => {
      const matrix = crossProduct(root, root).map((column, j) =>
        column.map((entry, i) => entry + (i === j ? 0.01 : 0)),
      );
      const step = boxQuadratic(matrix, g, lower, upper);
      expect(norm(projectedGradient(step, addProduct(g.slice(), matrix, step), { lower, upper }))).toBeLessThan(1e-9);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});
