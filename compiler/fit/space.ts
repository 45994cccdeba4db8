import { adjoint, combinedMatrix, type Operator, times } from "../affine/operator.js";
import { solverOf } from "../dense/lu.js";
import { addProduct, addScaled, type Columns, identity, transposed, type Vector, zeros } from "../dense/vector.js";
import { isBreakdown } from "../sparse/solver.js";
import type { Equations } from "./equations.js";
import { once } from "./problem.js";

/** target += factor · (Σ weight · T) x, for the terms T or their transposes. */
export type Action = (target: Vector, weights: Vector, x: Vector, factor: number) => Vector;

/** The terms, loads and outputs of the equations, as they act in some space. */
export interface Operands {
  readonly rows: number;
  readonly loads: Columns;
  readonly outputs: Columns;
  readonly forward: Action;
  readonly backward: Action;
}

/** A space in which the equations can be solved. A singular matrix has solutions that are not finite. */
export interface Space extends Operands {
  solve(weights: Vector, b: Vector): Vector;
  solveTransposed(weights: Vector, b: Vector): Vector;
}

/** Up to this many unknowns, dense matrices are the quicker. */
const denseSize = 24;

/** Keeps what was made for the last weights. */
function forLast<T>(make: (weights: Vector) => T): (weights: Vector) => T {
  let last: { weights: Vector; made: T } | undefined;
  return (weights) => {
    if (last?.weights !== weights && !last?.weights.every((weight, q) => weight === weights[q])) {
      last = undefined;
      last = { weights, made: make(weights) };
    }
    return last.made;
  };
}

function combined(terms: readonly Columns[], weights: Vector, rows: number): Columns {
  return terms[0].map((_, j) =>
    addProduct(
      zeros(rows),
      terms.map((term) => term[j]),
      weights,
    ),
  );
}

/** Weights that come a second time are likely to stay, and then their sum is worth forming. */
export function denseAction(terms: readonly Columns[], rows: number): Action {
  const sums = new WeakMap<Vector, Columns | null>();
  return (target, weights, x, factor) => {
    if (weights.every((weight) => weight === 0)) return target;
    let sum = sums.get(weights);
    if (sum === null) sum = combined(terms, weights, rows);
    sums.set(weights, sum ?? null);
    if (sum) return addProduct(target, sum, x, factor);
    for (let q = 0; q < terms.length; q++) if (weights[q] !== 0) addProduct(target, terms[q], x, factor * weights[q]);
    return target;
  };
}

export function denseSpace(terms: readonly Columns[], loads: Columns, outputs: Columns): Space {
  const rows = terms[0].length;
  const transposes = terms.map((term) => transposed(term, rows));
  const [solver, transposedSolver] = [terms, transposes].map((list) =>
    forLast((weights) => solverOf(combined(list, weights, rows))),
  );
  return {
    rows,
    loads,
    outputs,
    forward: denseAction(terms, rows),
    backward: denseAction(transposes, rows),
    solve: (weights, b) => solver(weights)(b),
    solveTransposed: (weights, b) => transposedSolver(weights)(b),
  };
}

export function truthSpace({ terms, loads, outputs, system }: Equations): Space {
  const rows = system.model.system.size;
  const operators = terms.map(({ operator }) => operator);
  if (rows <= denseSize) {
    const columns = operators.map((operator) => identity(rows).map((unit) => times(operator, unit)));
    return denseSpace(columns, loads, outputs);
  }
  const actionOf =
    (list: () => readonly Operator[]): Action =>
    (target, weights, x, factor) => {
      for (const [q, operator] of list().entries()) {
        if (weights[q] !== 0) addScaled(target, times(operator, x), factor * weights[q]);
      }
      return target;
    };
  const entries = new Float64Array(operators[0].matrix.values.length);
  const factorAt = forLast((weights) => system.solver.factor(combinedMatrix(operators, [...weights], entries)));
  const solverBy =
    (method: "solve" | "solveTransposed") =>
    (weights: Vector, b: Vector): Vector => {
      const factor = factorAt(weights);
      return isBreakdown(factor) ? zeros(rows).fill(Number.NaN) : factor[method](b);
    };
  return {
    rows,
    loads,
    outputs,
    forward: actionOf(() => operators),
    backward: actionOf(once(() => operators.map(adjoint))),
    solve: solverBy("solve"),
    solveTransposed: solverBy("solveTransposed"),
  };
}
