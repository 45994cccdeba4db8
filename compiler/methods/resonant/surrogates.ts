import { combine, type Operator, operatorOf, times } from "../../affine/operator.js";
import { packed } from "../../dense/lu.js";
import { crossProduct } from "../../dense/products.js";
import { type Columns, coordinates, joined, magnitudes, norm, scaled, type Vector } from "../../dense/vector.js";
import { Frame } from "../../reduction/frame.js";
import { exactly } from "../../rounding/offline.js";
import { columnIndices, withValues } from "../../sparse/matrix.js";
import { type Factor, isBreakdown, type SparseSolver } from "../../sparse/solver.js";
import { euclidean } from "../../stability/inner-product.js";
import { fullPattern } from "./contraction.js";
import type { Step } from "./reference.js";

const mostShifts = 6;

/** Whether the first half of the equations says q' = v, for unknowns (q, v). */
function isSecondOrder({ matrix: mass }: Operator, { matrix: stiffness }: Operator): boolean {
  const half = mass.rows / 2;
  const columns = columnIndices(mass);
  return mass.rowIndices.every(
    (i, p) =>
      i >= half ||
      ((mass.values[p] === 0 || columns[p] === i) && (stiffness.values[p] === 0 || columns[p] === i + half)),
  );
}

function extend(frame: Frame, vectors: Columns): Vector[] {
  const before = frame.size;
  for (const x of vectors) if (norm(x) > 0) frame.extend(scaled(x, 1 / norm(x)), 1e-11);
  return frame.vectors.slice(before);
}

/**
 * Galerkin projections on nested rational Krylov spaces. They keep a passive circuit passive. A structure stays stable
 * too, since its displacements and its velocities get the same basis.
 */
export class Surrogates {
  private readonly factors: Factor[] = [];
  private readonly frame: Frame;
  private readonly halves?: Frame;
  private sources: Columns;
  private turn = 0;

  constructor(
    private readonly step: Step,
    private readonly mass: Operator,
    solver: SparseSolver,
  ) {
    const { A, loads } = step;
    const size = A.matrix.rows;
    this.frame = new Frame(euclidean(size));
    if (size % 2 === 0 && isSecondOrder(mass, A)) this.halves = new Frame(euclidean(size / 2));
    this.sources = loads.map(({ value }) => value);
    const still = solver.lu(A.matrix);
    if (isBreakdown(still)) return;
    let [x, logarithm]: [Vector, number] = [new Float64Array(size).fill(size ** -0.5), 0];
    for (let round = 0; round < 24; round++) {
      const image = still.solve(times(mass, x));
      if (round >= 8) logarithm += Math.log(norm(image)) / 16;
      x = scaled(image, 1 / norm(image));
    }
    const slowest = Math.min(0.5, Math.exp(-logarithm));
    if (!(slowest > 1e-11)) return;
    this.factors.push(still);
    for (let j = 1; j < mostShifts; j++) {
      const shift = 2 * (slowest / 2) ** (1 - j / (mostShifts - 1));
      const factor = solver.lu(
        combine([
          [1, A],
          [shift, mass],
        ]).matrix,
      );
      if (!isBreakdown(factor)) this.factors.push(factor);
    }
  }

  /** From about `count` vectors, which may only grow. Undefined if the model never comes to rest. */
  of(count: number): Step | undefined {
    const { frame, halves, factors, step } = this;
    if (factors.length === 0) return undefined;
    while (frame.size < count && this.sources.length > 0) {
      const added = extend(frame, factors[this.turn++ % factors.length].solveMany(this.sources));
      if (halves)
        extend(
          halves,
          added.map((x) => x.subarray(0, x.length / 2)),
        );
      this.sources = added.map((x) => times(this.mass, x));
    }
    const none = new Float64Array(step.carried.length >> 1);
    const basis = halves?.vectors.flatMap((u) => [joined([u, none]), joined([none, u])]) ?? frame.vectors;
    if (basis.length === 0) return undefined;
    const pattern = fullPattern(basis.length);
    const project = (operator: Operator): Operator =>
      operatorOf(
        withValues(
          pattern,
          packed(
            crossProduct(
              basis,
              basis.map((x) => times(operator, x)),
            ),
          ),
        ),
      );
    return {
      K: project(step.K),
      A: project(step.A),
      implicitness: step.implicitness,
      loads: step.loads.map(({ value }) => exactly(coordinates(basis, value))),
      outputs: step.outputs.map((l) => coordinates(basis, l)),
      carried: coordinates(basis.map(magnitudes), step.carried),
    };
  }
}
