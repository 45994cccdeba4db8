import { addComplexScaled, type ComplexVector, conjugate, multiplyComplex } from "../../complex/vector.js";
import { addScaled, padded, type Vector, zeros } from "../../dense/vector.js";
import { moments } from "../../reduction/moments.js";
import { transpose } from "../../sparse/matrix.js";
import type { Factor } from "../../sparse/solver.js";
import { isQuadratic, type SweptSystem } from "./system.js";
import { isNothing, type Weight } from "./weights.js";

/**
 * Spans the first Taylor coefficients of some states and conjugate duals, about the frequency of `factor` and
 * `weights`. A quadratic system takes the moments of its first-order form, and keeps their upper halves.
 */
export function responseMoments(
  system: SweptSystem,
  weights: readonly Weight[],
  factor: Factor,
  { loads, probes }: Pick<SweptSystem, "loads" | "probes">,
  order: number,
): ComplexVector[] {
  const length = 2 * system.size;
  const stacked = isQuadratic(system) ? 2 * length : length;
  const ofSide = (starts: readonly ComplexVector[], isDual: boolean): ComplexVector[] => {
    const matrices = system.terms.map(({ matrix, isSymmetric }) =>
      isDual && !isSymmetric ? transpose(matrix) : matrix,
    );
    const step = (x: Vector): Vector => {
      const image = zeros(stacked);
      for (const [q, weight] of weights.entries()) {
        for (const d of [1, 2].filter((each) => !isNothing(weight[each]))) {
          const part = multiplyComplex(matrices[q], x.subarray((d - 1) * length, d * length));
          addComplexScaled(image, part, { re: weight[d].re, im: isDual ? -weight[d].im : weight[d].im });
        }
      }
      addScaled(image.subarray(length), x.subarray(0, stacked - length), -1);
      return image;
    };
    const solve = (b: Vector): Vector => {
      const x = b.slice();
      x.set(factor[isDual ? "solveTransposed" : "solve"](b.subarray(0, length)));
      return x;
    };
    const sides = starts.map((start) => padded(start, stacked));
    return moments(solve, [step], sides, order).map((x) => x.subarray(0, length));
  };
  return [...ofSide(loads, false), ...ofSide(probes.map(conjugate), true)];
}
