import { solverOf } from "../../dense/lu.js";
import { crossProduct } from "../../dense/products.js";
import {
  addProduct,
  addScaled,
  type Columns,
  coordinates,
  indexOfLargest,
  norm,
  padded,
  product,
  type Vector,
} from "../../dense/vector.js";
import { Frame } from "../../reduction/frame.js";
import { multiplyTransposed } from "../../sparse/matrix.js";
import { euclidean } from "../../stability/inner-product.js";
import type { StepMatrix } from "./step-matrix.js";

type Row = readonly number[];

/** Orthonormal bases for the dual Sᵀψ = c of one output. */
export interface DualSpaces {
  /** V_du. */
  readonly dual: Columns;
  /** V_e, on which the dual's error is solved for. It begins with V_du. Absent if ‖S⁻¹‖ stands in for it. */
  readonly error?: Columns;
}

/** The dual's error may be this share of the dual. */
const tolerance = 1e-4;
const mostVectors = 24;

/** The Galerkin solution of the dual on a basis, as coordinates, and the norm of its residual. */
export function reducedDual(
  step: StepMatrix,
  c: Vector,
  basis: Columns,
): (row: Row) => { readonly z: Vector; readonly residual: () => number } {
  const images = step.terms.map((term) => basis.map((v) => multiplyTransposed(term, v)));
  const blocks = images.map((columns) => crossProduct(basis, columns));
  const load = coordinates(basis, c);
  return (row) => {
    const weights = step.weightsAt(row);
    const matrix = basis.map((_, j) =>
      blocks.reduce(
        (total, block, q) => addScaled(total, block[j], weights[q]),
        new Float64Array(basis.length) as Vector,
      ),
    );
    const z = basis.length === 0 ? load : solverOf(matrix)(load);
    const residual = (): number =>
      norm(images.reduce((rest, columns, q) => addProduct(rest, columns, z, -weights[q]), c.slice() as Vector));
    return { z, residual };
  };
}

/** The reduced dual at a row, and the exact one. */
export function dualsAt(step: StepMatrix, c: Vector, { dual }: DualSpaces): (row: Row) => [Vector, Vector] {
  const solve = reducedDual(step, c, dual);
  return (row) => [product(dual, solve(row).z, c.length), step.factorAt(row).solveTransposed(c)];
}

function spanOf(vectors: Columns, size: number): Vector[] {
  const frame = new Frame(euclidean(size));
  frame.extendBy(vectors, (x) => 1e-10 * norm(x));
  return frame.vectors;
}

/** The weak greedy on ‖S⁻¹‖ ‖r_du‖, given ‖S⁻¹‖ at each point. */
export function boundedDual(step: StepMatrix, c: Vector, points: readonly Row[], inverseNorms: Row): DualSpaces {
  let dual: Vector[] = [];
  for (let worst = 0; dual.length < mostVectors; ) {
    const larger = spanOf([...dual, step.factorAt(points[worst]).solveTransposed(c)], c.length);
    if (larger.length === dual.length) break;
    dual = larger;
    const solutions = points.map(reducedDual(step, c, dual));
    const shares = solutions.map(({ z, residual }, i) => (inverseNorms[i] * residual()) / norm(z));
    worst = indexOfLargest(shares);
    if (shares[worst] <= tolerance) break;
  }
  return { dual };
}

/**
 * The paper's Algorithm 2, which needs no singular value. Each round solves the dual at two points: where its error is
 * largest for V_du, and where the residual of that error is largest for V_e alone.
 */
export function pairedDuals(step: StepMatrix, c: Vector, points: readonly Row[]): DualSpaces {
  const snapshot = (i: number): Vector => step.factorAt(points[i]).solveTransposed(c);
  const extra: Vector[] = [];
  let spaces: Required<DualSpaces> = { dual: [], error: [] };
  for (let [worst, next] = [0, points.length - 1]; spaces.dual.length < mostVectors; ) {
    const dual = spanOf([...spaces.dual, snapshot(worst)], c.length);
    if (dual.length === spaces.dual.length) break;
    extra.push(snapshot(next));
    const error = spanOf([...dual, ...extra], c.length);
    spaces = { dual: error.slice(0, dual.length), error };
    const [coarse, fine] = [spaces.dual, error].map((basis) => points.map(reducedDual(step, c, basis)));
    const shares = fine.map(({ z }, i) => norm(addScaled(padded(coarse[i].z, z.length).slice(), z, -1)) / norm(z));
    worst = indexOfLargest(shares);
    next = indexOfLargest(fine.map(({ residual }, i) => (i === worst ? 0 : residual())));
    if (shares[worst] <= tolerance) break;
  }
  return spaces;
}
