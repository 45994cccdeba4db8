import { sum } from "../dense/vector.js";
import type { Interval } from "../expression/enclosure.js";
import type { Slope } from "./coercivity.js";

/** At these coefficients, the coercivity is proven to reach `floor`. */
export interface Constraint {
  readonly point: readonly number[];
  readonly floor: number;
}

type Weigher = (constraints: readonly Constraint[], box: readonly Interval[], slopes: readonly Slope[]) => number[];

const nearestConstraints = 24;

function termsOf(factors: readonly number[]): string {
  return factors.map((factor, j) => `${factor < 0 ? "-" : "+"} ${Math.abs(factor)} w${j}`).join(" ");
}

/** Maximises the mean floor less each term's loss over the box, among all means of the constraints. */
function programText(constraints: readonly Constraint[], box: readonly Interval[], slopes: readonly Slope[]): string {
  const rows = box.flatMap(({ low, high }, q) => [
    `loss${q} ${termsOf(constraints.map(({ point }) => slopes[q].up * (point[q] - high)))} >= 0`,
    `loss${q} ${termsOf(constraints.map(({ point }) => slopes[q].down * (low - point[q])))} >= 0`,
  ]);
  const objective = `${termsOf(constraints.map(({ floor }) => floor))} ${box.map((_, q) => `- loss${q}`).join(" ")}`;
  return ["Maximize", objective, "Subject To", `${termsOf(constraints.map(() => 1))} = 1`, ...rows, "End"].join("\n");
}

/** Finds the weights that bound the coercivity best over a box. Any weights are sound, so the solver is not trusted. */
export async function constraintWeigher(): Promise<Weigher> {
  const { default: loadHighs } = await import("highs");
  const highs = await (loadHighs as unknown as typeof loadHighs.default)();
  return (constraints, box, slopes) => {
    const distanceOf = ({ point }: Constraint): number =>
      sum(box.map(({ low, high }, q) => Math.abs(point[q] - (low + high) / 2) * (slopes[q].up + slopes[q].down)));
    const nearest = constraints.toSorted((a, b) => distanceOf(a) - distanceOf(b)).slice(0, nearestConstraints);
    let weights: number[] = [];
    try {
      const solution = highs.solve(programText(nearest, box, slopes));
      if (solution.Status === "Optimal") weights = nearest.map((_, j) => Math.max(0, solution.Columns[`w${j}`].Primal));
    } catch {
      // HiGHS refuses numbers of extreme size. The nearest constraint alone still gives a bound.
    }
    if (!(sum(weights) > 0)) weights = [1];
    return constraints.map((constraint) => weights[nearest.indexOf(constraint)] ?? 0);
  };
}
