import { combine, type Operator, symmetricPartOf } from "../../../affine/operator.js";
import { dot, largest, type Vector } from "../../../dense/vector.js";
import type { Interval } from "../../../expression/enclosure.js";
import { isDear, pricesOf } from "../../../iterative/cost.js";
import type { Model } from "../../../model/model.js";
import { exactly, margin } from "../../../rounding/offline.js";
import { diagonal, type SparseMatrix, transpose } from "../../../sparse/matrix.js";
import type { SparseSolver } from "../../../sparse/solver.js";
import { ceilingOf, type Yardstick, yardstickOf } from "../../../stability/eigenvalue-bounds.js";
import {
  diagonalOperator,
  dualNormAbove,
  type InnerProduct,
  innerProductOf,
} from "../../../stability/inner-product.js";
import { deficitOf } from "../../../stability/semidefinite.js";
import type { Law, Refusal } from "./laws.js";
import type { Operators } from "./operators.js";

/** A proven positive definite matrix, with diag(entries) ⪯ lumping times it. */
export interface Norm {
  readonly yardstick: Yardstick;
  readonly inner: InnerProduct;
  readonly lumping: number;
}

/** X = Σ coefficient · matrix, over the symmetric parts of the stiffness and then the units of the laws. */
export interface Level extends Norm {
  readonly coefficients: readonly number[];
  /** No dual norm exceeds this many times that of the lowest level. */
  readonly stretch: number;
  /** X ⪰ decay · M. 0 in a steady model. */
  readonly decay: number;
  /** By law: its unit is at most this many times X. */
  readonly ceilings: readonly number[];
  /** The dual norm of each output, in M + X/2, or in X if the model is steady. */
  readonly outputs: readonly number[];
  /** By law: the same for the temperature at any one site. Infinite for a conduction, which has no use for it. */
  readonly sites: readonly number[];
}

export interface Ladder {
  /** By ascending coefficients. */
  readonly levels: readonly Level[];
  /** Each matrix is at least −deficit times the diagonal of the lowest level. */
  readonly deficits: readonly number[];
  /** The mass, and the ceiling of the lowest level against it. */
  readonly mass?: Norm & { readonly ceiling: number; readonly outputs: readonly number[] };
}

/** From one level to the next, no coefficient grows by more than this, unless that takes too many. */
const rise = 2.5;
const mostLevels = 7;
/** A level is kept if it narrows the bound by this factor. */
const worthwhile = 1.3;
/** Nominal seconds that the norms of single sites may take, at each level. */
const siteSeconds = 0.3;

function normOf(
  solver: SparseSolver,
  operator: Operator,
  entries: Vector = diagonal(operator.matrix),
): Norm | undefined {
  const yardstick = entries.every((entry) => entry > 0) ? yardstickOf(solver, operator) : undefined;
  const lumping = ceilingOf(diagonalOperator(operator.matrix, entries), yardstick);
  if (yardstick === undefined || lumping === Infinity) return undefined;
  return { yardstick, inner: innerProductOf(yardstick, entries, lumping), lumping };
}

/** Bounds the dual norm of every row of a matrix. */
function rowNorm(
  matrix: SparseMatrix,
  { inner, yardstick: { solver, operator }, lumping }: Norm,
  isSharp: boolean,
): number {
  const { columns, columnStarts, rowIndices, values } = transpose(matrix);
  const entries = diagonal(operator.matrix);
  const isAffordable =
    isSharp && columns * (pricesOf(solver).substitution + 1e-8 * operator.matrix.values.length) <= siteSeconds;
  const normAt = (s: number): number => {
    const row = isAffordable ? new Float64Array(inner.size) : undefined;
    let square = 0;
    for (let p = columnStarts[s]; p < columnStarts[s + 1]; p++) {
      square += (values[p] ** 2 * lumping) / entries[rowIndices[p]];
      if (row) row[rowIndices[p]] = values[p];
    }
    return row ? dualNormAbove(inner, exactly(row)) : Math.sqrt(square);
  };
  return largest(Array.from({ length: columns }, (_, s) => normAt(s)));
}

/** The coefficients of each level, in geometric steps. One that starts at 0 joins at the second level. */
function rungsOf(ranges: readonly Interval[], most: number): number[][] {
  const ratios = ranges.map(({ low, high }) => (low > 0 ? high / low : high > 0 ? rise ** 3 : 1));
  const steps = Math.min(most - 1, Math.round(Math.log(largest(ratios)) / Math.log(rise)));
  return Array.from({ length: steps + 1 }, (_, k) =>
    ranges.map(({ low, high }, i) => (k === 0 ? low : Math.max(low, high * ratios[i] ** ((k - 0.2) / steps - 1)))),
  );
}

/** `ranges` hold the coefficients that are to be expected. They only choose the levels. */
export function ladderOf(
  model: Model,
  laws: readonly Law[],
  operators: Operators,
  ranges: readonly Interval[],
): Ladder | Refusal {
  const { solver, stiffness, units, mass } = operators;
  const matrices = [...stiffness.map(({ operator }) => symmetricPartOf(operator)), ...units];
  const sumAt = (coefficients: readonly number[]): Operator =>
    combine(matrices.map((matrix, i) => [coefficients[i], matrix]));
  const rungs = rungsOf(ranges, isDear(solver) ? 3 : mostLevels);
  const lowest = normOf(solver, sumAt(rungs[0]));
  if (lowest === undefined) return { refusal: "at the weak end of its ranges no boundary holds or cools it" };
  const entries = diagonal(lowest.yardstick.operator.matrix);
  const deficits = matrices.map((matrix, i) => {
    if (i >= stiffness.length) return 0;
    return deficitOf(solver, matrix, entries, 0.01 / (lowest.lumping * ranges[i].high * stiffness.length));
  });
  if (deficits.includes(Infinity)) return { refusal: "a part of its stiffness is not proven semidefinite" };
  const heavy = mass && normOf(solver, mass);
  if (mass && !heavy) return { refusal: "its mass is not positive definite" };
  const outputsIn = ({ inner }: Norm): number[] =>
    model.outputs.map(({ vector }) => dualNormAbove(inner, exactly(vector)));

  const levels: Level[] = [];
  let gains: number[] = [];
  for (const coefficients of rungs) {
    const norm = levels.length === 0 ? lowest : normOf(solver, sumAt(coefficients), entries);
    if (norm === undefined) continue;
    const { operator } = norm.yardstick;
    const decay = mass ? 1 / (margin * ceilingOf(mass, norm.yardstick)) : 0;
    const own = outputsIn(norm).map((size) => size * (mass ? decay ** -0.5 : size));
    if (levels.length > 0 && own.every((gain, o) => gain * worthwhile >= gains[o])) continue;
    const stepNorm = normOf(
      solver,
      mass
        ? combine([
            [1, mass],
            [0.5, operator],
          ])
        : operator,
    );
    if (stepNorm === undefined) continue;
    gains = own;
    const loss = margin * lowest.lumping * dot(Float64Array.from(coefficients), Float64Array.from(deficits));
    levels.push({
      ...norm,
      coefficients,
      stretch: 1 / Math.sqrt(1 - loss),
      decay,
      ceilings: units.map((unit) => ceilingOf(unit, norm.yardstick)),
      outputs: outputsIn(stepNorm),
      sites: laws.map(({ kind, term }) =>
        kind === "radiation" ? rowNorm(term.locals[0].matrix, stepNorm, !mass) : Infinity,
      ),
    });
  }
  if (levels[0]?.coefficients !== rungs[0]) return { refusal: "it is too ill-conditioned" };
  const ceiling = heavy && ceilingOf(lowest.yardstick.operator, heavy.yardstick);
  return { levels, deficits, mass: heavy && { ...heavy, ceiling: ceiling ?? Infinity, outputs: outputsIn(heavy) } };
}
