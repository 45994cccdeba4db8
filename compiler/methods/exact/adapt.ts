import { addScaled, largest, sum, type Vector, zeros } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import { bisected, type Cell, coarsest } from "./cells.js";
import { Discretisation, type Solution } from "./discretisation.js";
import { boundOf, type Case } from "./goals.js";
import { degreeNeededBy, type Problem } from "./problem.js";

/** The most balances, which are the unknowns of the flux's problem: of a mesh as it is given, and of a refined one. */
export const mostBalances = { given: 900_000, refined: 160_000 };

/** The cells with this share of the squared gaps are refined. */
const bulk = 0.75;
/** A vertex with this share of them, among many cells, is singular. Its cells are halved so many more times at once. */
const singular = { share: 0.04, levels: 3 };
/** Each halving takes one bit of the corners' coordinates, and they must stay exact. */
const mostLevels = 44;

export function balancesOf({ dimension, components }: Problem, cells: number, degree: number): number {
  if (dimension === 1) return cells * (degree + 2);
  return Math.round((cells * (components === 2 ? 6 : 1) * (degree + 1) * (degree + 3)) / 2);
}

export function leastDegreeOf({ loads }: Problem): number {
  return Math.max(1, ...loads.flatMap(({ data }) => data.map(degreeNeededBy)));
}

/** The problem's own mesh. The degree is 3 on a line and 2 in a plane, or 1 on a large mesh, or what the data need. */
export function startOf(problem: Problem, wanted?: number): Discretisation {
  const count = problem.simplices.length;
  const usual = problem.dimension === 1 ? 3 : balancesOf(problem, count, 2) <= mostBalances.refined ? 2 : 1;
  const degree = Math.max(wanted ?? usual, leastDegreeOf(problem));
  const most = Math.floor(mostBalances.given / balancesOf(problem, 1, degree));
  if (count > most) {
    const fault = `"exact" takes at most ${most} ${problem.dimension === 1 ? "lines" : "triangles"} for this model, and the mesh has ${count}`;
    throw new InputError(`${fault}. Give a coarser mesh: Romlet refines it where the bound needs that.`, problem.place);
  }
  return new Discretisation(
    problem,
    problem.simplices.map((_, root): Cell => coarsest(problem, root)),
    degree,
  );
}

export interface Adapted {
  readonly discretisation: Discretisation;
  /** Of the first case. */
  readonly solution: Solution;
  /** Whether the mesh may be refined no further. */
  readonly isFinal: boolean;
}

export interface Aim {
  readonly cases: readonly Case[];
  /** The bound that the mesh may leave on each result. */
  readonly allowances: (solutions: Solution, at: Case) => readonly number[];
  /** Or a quarter more than the problem's own mesh has, if that is more. */
  readonly limit: number;
  /** Whether a mesh at its limit may go from degree 1 to degree 2. */
  readonly mayRaise?: boolean;
  readonly report?: (cells: number, excess: number) => void;
}

function isWithin({ corners }: Cell, levels: number): boolean {
  return corners.every((corner) => corner.every((x) => Number.isInteger(x * 2 ** levels)));
}

/** Halves the cells where the gaps lie (Dörfler). */
function refined(problem: Problem, cells: readonly Cell[], indicators: Vector): Cell[] {
  const total = sum(indicators);
  const order = [...cells.keys()].sort((a, b) => indicators[b] - indicators[a]);
  const marked: number[] = [];
  for (let left = bulk * total; left > 0 && marked.length < order.length; ) {
    left -= indicators[order[marked.length]];
    marked.push(order[marked.length]);
  }
  const shares = new Map<number, number>();
  for (const k of marked) {
    for (const vertex of cells[k].vertices) shares.set(vertex, (shares.get(vertex) ?? 0) + indicators[k] / total);
  }
  const shareOf = (vertex: number): number => shares.get(vertex) ?? 0;
  const peaks = new Set(shares.keys());
  for (const { vertices } of cells) {
    const least = Math.max(singular.share, 30 / cells.length, ...vertices.map(shareOf));
    for (const vertex of vertices) if (shareOf(vertex) < least) peaks.delete(vertex);
  }
  let finer = bisected(problem, cells, marked);
  for (let level = 0; level < singular.levels && peaks.size > 0; level++) {
    const isNear = (cell: Cell): boolean =>
      cell.vertices.some((vertex) => peaks.has(vertex)) && isWithin(cell, mostLevels - 4);
    finer = bisected(
      problem,
      finer,
      finer.flatMap((cell, k) => (isNear(cell) ? k : [])),
    );
  }
  return finer;
}

/** Refines until the mesh's own bounds are within their allowances, or it is at its limit. */
export function adapted(start: Discretisation, { cases, allowances, limit, mayRaise, report }: Aim): Adapted {
  const { problem } = start;
  for (let discretisation = start; ; ) {
    const { cells, degree } = discretisation;
    const indicators = zeros(cells.length);
    const excesses: number[] = [];
    let first: Solution | undefined;
    for (const at of cases) {
      const solution = discretisation.solveAt(at.parameters);
      first ??= solution;
      const gaps = solution.pairs.map(({ gap }) => gap);
      for (const [o, allowance] of allowances(solution, at).entries()) {
        const { bound, slopes } = boundOf(problem, o, at, gaps);
        excesses.push(bound / allowance || 0);
        if (!(bound > allowance)) continue;
        const weights = slopes.map((slope, port) => slope / gaps[port] || 0).map((x) => (x < Infinity ? x : 0));
        addScaled(indicators, discretisation.indicatorsOf(solution.pairs, weights), Math.min(1e6, bound / allowance));
      }
    }
    report?.(cells.length, largest(excesses));
    const solution = first as Solution;
    if (largest(excesses) <= 1) return { discretisation, solution, isFinal: false };
    const finer = refined(problem, cells, indicators);
    const isTooDeep = !finer.every((cell) => isWithin(cell, mostLevels));
    const room = Math.max(limit, balancesOf(problem, 1.25 * problem.simplices.length, degree));
    if (!isTooDeep && finer.length > cells.length && balancesOf(problem, finer.length, degree) <= room) {
      discretisation = new Discretisation(problem, finer, degree);
    } else if (mayRaise && degree === 1 && balancesOf(problem, cells.length, 2) <= mostBalances.given) {
      discretisation = new Discretisation(problem, cells, 2);
    } else return { discretisation, solution, isFinal: true };
  }
}
