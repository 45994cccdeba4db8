import { symmetricEigenpairs } from "../dense/symmetric-eigen.js";
import { dot, joined, norm, product, sum, type Vector } from "../dense/vector.js";
import type { Box } from "../optimisation/minimise.js";
import { maximizeOnBall } from "./ball.js";
import { type Solution, sqp } from "./sqp.js";
import { type Taylor, worstOf, worstOverBox } from "./worst-case.js";

const sigma = 32;
/** Without some room, the linearised conditions have no interior. */
const relaxation = 1e-6;

/** With a, b ≥ 0, it is at most 0 just where ab = 0. */
const complementary = (a: number, b: number): number =>
  (a + b - Math.sqrt(Math.max(0, (a - b) ** 2 + (a * b) / sigma))) / 2;

/**
 * The robust problem as Lass and Ulbrich state it: each quadratic model's maximiser δ and multiplier λ are unknowns beside
 * the design, under the conditions that make δ a global maximiser. The result holds the design and the goals alone.
 */
export function solveWithComplementarity(
  near: (centre: Vector) => (design: Vector) => Taylor[],
  box: Box,
  start: Vector,
): Solution | undefined {
  const first = near(start)(start);
  if (!first.every((taylor) => Number.isFinite(worstOf(taylor).value))) return undefined;
  const [unknowns, lower, upper] = [start, box.lower, box.upper].map((list) => Array.from(list));
  const equalities = new Set<number>();
  let conditions = first.length;
  const inner = first.map(({ gradient, hessian }) => {
    if (hessian === undefined) return undefined;
    const { point, multiplier } = maximizeOnBall(gradient, hessian);
    const scale = norm(gradient) + norm(joined(hessian)) || 1;
    const at = unknowns.length;
    unknowns.push(...point, multiplier / scale);
    lower.push(...point.map(() => -2), 0);
    upper.push(...point.map(() => 2), 1e3);
    for (const i of point.keys()) equalities.add(conditions + i);
    conditions += point.length + 3;
    return { at, scale };
  });
  const valuesOf = (taylors: readonly Taylor[], all: Vector): Vector => {
    const extra: number[] = [];
    const goals = taylors.map((taylor, i) => {
      const { gradient, hessian } = taylor;
      const own = inner[i];
      if (own === undefined || hessian === undefined) return worstOf(taylor).value;
      const size = gradient.length;
      const [delta, lambda] = [all.subarray(own.at, own.at + size), all[own.at + size]];
      const image = product(hessian, delta, size);
      const top = Number.isFinite(sum(image)) ? symmetricEigenpairs(hessian).values[size - 1] : Number.NaN;
      const room = 1 - dot(delta, delta);
      extra.push(...delta.map((x, k) => lambda * x - (image[k] + gradient[k]) / own.scale));
      extra.push(top / own.scale - lambda - relaxation, -room, complementary(lambda, room) - relaxation);
      return worstOverBox(taylor) + dot(gradient, delta) + dot(delta, image) / 2;
    });
    return Float64Array.from([...goals, ...extra]);
  };
  const designOf = (all: Vector): Vector => all.slice(0, start.length);
  const solution = sqp(
    {
      box: { lower, upper },
      equalities,
      near(centre) {
        const at = near(designOf(centre));
        return (all) => valuesOf(at(designOf(all)), all);
      },
    },
    unknowns,
  );
  return solution && { ...solution, point: designOf(solution.point), values: solution.values.slice(0, first.length) };
}
