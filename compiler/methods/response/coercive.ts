import {
  combine,
  matrixNormAbove,
  type Operator,
  operatorsOnOnePattern,
  symmetricPartOf,
} from "../../affine/operator.js";
import { realFormOf } from "../../complex/matrix.js";
import type { Complex } from "../../complex/vector.js";
import { sum, zeros } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { margin } from "../../rounding/offline.js";
import { diagonal, type SparseMatrix } from "../../sparse/matrix.js";
import { SparseSolver } from "../../sparse/solver.js";
import { estimateOf, floorOf, yardstickOf } from "../../stability/eigenvalue-bounds.js";
import { diagonalOperator } from "../../stability/inner-product.js";
import { halvesOf, magnitudeOf } from "./cells.js";
import { isQuadratic, type SweptSystem } from "./system.js";
import { blossom, combination } from "./weights.js";

/** A piece of the band on which ‖G(f)x‖ ≥ floor · ‖x‖. The floor is the Bézier curve of these positive controls. */
export interface Stable extends Interval {
  readonly controls: readonly number[];
}

/** Each has a modulus of at most 1. */
const turns: readonly Complex[] = [-1, 0, 1]
  .flatMap((re) => [-1, 0, 1].map((im) => (re * im === 0 ? { re, im } : { re: 0.7 * re, im: 0.7 * im })))
  .filter(({ re, im }) => re !== 0 || im !== 0);

/** A piece is cut until its ends are within this ratio, and then a few more times if its proof fails. */
const widestRatio = 1000;
const mostCuts = 7;

export function floorOn({ low, high, controls }: Stable, part: Interval): number {
  const [passed, left] = [part.low - low, high - part.high].map((length) => length / (high - low) || 0);
  const shares = controls.length === 3 ? [left * left, 2 * passed * left, passed * passed] : [left, passed];
  return Math.max(Math.min(...controls), sum(controls.map((floor, k) => floor * shares[k]))) / margin;
}

/** Some matrices as operators on one pattern, with its solver and its identity. */
export function onOnePattern(matrices: readonly SparseMatrix[]): {
  operators: Operator[];
  solver: SparseSolver;
  identity: Operator;
} {
  const operators = operatorsOnOnePattern(matrices);
  const pattern = operators[0].matrix;
  return {
    operators,
    solver: new SparseSolver(pattern),
    identity: diagonalOperator(pattern, zeros(pattern.rows).fill(1)),
  };
}

/**
 * Splits the band into pieces on which the Hermitian part of some turn of G is proven positive definite, and the rest.
 * G lies in the convex hull of its control points, and the least eigenvalue is concave. Proof: docs/response.md.
 */
export function coerciveCover(system: SweptSystem, band: Interval): { proven: Stable[]; open: Interval[] } {
  const { terms } = system;
  const isReal = terms.every(({ isSymmetric }) => isSymmetric);
  const { operators, solver, identity } = onOnePattern(
    terms.flatMap(({ matrix }) => (isReal ? [matrix] : [realFormOf(matrix, false), realFormOf(matrix, true)])),
  );
  const parts = operators.map(symmetricPartOf);
  const norms = terms.map(({ matrix }) => matrixNormAbove(matrix));
  const hermitian = (turn: Complex, a: number, b: number): { part: Operator; loss: number } => {
    const weights = terms.map(({ weight }) => combination([[turn, blossom(weight, a, b)]]));
    const factors = weights.flatMap(({ re, im }) => (isReal ? [re] : [re, im]));
    return {
      part: combine(parts.map((part, k) => [factors[k], part])),
      loss: margin * sum(weights.map(({ radius }, q) => radius * norms[q])),
    };
  };
  const turnsAt = (f: number): Complex[] =>
    turns
      .map((turn) => {
        const { part } = hermitian(turn, f, f);
        const yardstick = diagonal(part.matrix).every((entry) => entry > 0) ? yardstickOf(solver, part) : undefined;
        return { turn, worst: yardstick ? estimateOf(identity, yardstick, 0.3).top : Infinity };
      })
      .filter(({ worst }) => worst < Infinity)
      .sort((a, b) => a.worst - b.worst)
      .map(({ turn }) => turn);
  const controlsOf = (turn: Complex, { low, high }: Interval): number[] | undefined => {
    const controls: number[] = [];
    for (const [a, b] of [[low, low], ...(isQuadratic(system) ? [[low, high]] : []), [high, high]]) {
      const { part, loss } = hermitian(turn, a, b);
      const floor = floorOf(solver, part, identity) - loss;
      if (!(floor > 0)) return undefined;
      controls.push(floor);
    }
    return controls;
  };

  const [proven, open]: [Stable[], Interval[]] = [[], []];
  const cover = (piece: Interval, cuts: number): void => {
    const halves = halvesOf(piece);
    const nearest = Math.max(piece.low, -piece.high);
    const isWide = nearest < 0 || (nearest > 0 && magnitudeOf(piece) > widestRatio * nearest);
    const hopeful = isWide ? [] : turnsAt(halves[0].high);
    for (const turn of hopeful) {
      const controls = controlsOf(turn, piece);
      if (controls) return void proven.push({ ...piece, controls });
    }
    if (isWide || (hopeful.length > 0 && cuts < mostCuts))
      for (const half of halves) cover(half, cuts + Number(!isWide));
    else open.push(piece);
  };
  cover(band, 0);
  return { proven, open };
}
