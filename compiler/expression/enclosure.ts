import { type Expression, variablesOf } from "./expression.js";
import { extend } from "./interval/extension.js";
import { host, numberOf } from "./interval/host.js";

export interface Interval {
  readonly low: number;
  readonly high: number;
}

type Box = readonly Interval[];

/** Contains the exact value of e at every point of the box. Both ends are NaN if e may be undefined somewhere in it. */
export function enclose(e: Expression, box: Box): Interval {
  const lifted = box.map(({ low, high }) => ({ low: host.constant(low), high: host.constant(high) }));
  const { low, high } = extend(host, e, lifted);
  // Adding 0 turns −0 into 0.
  return { low: numberOf(low) + 0, high: numberOf(high) + 0 };
}

function encloseAt(e: Expression, point: readonly number[]): Interval {
  return enclose(
    e,
    point.map((x) => ({ low: x, high: x })),
  );
}

function isBounded({ low, high }: Interval): boolean {
  return Number.isFinite(low) && Number.isFinite(high);
}

/** Zero if it lies inside, since poles and kinks gather there. Else the middle, by ratio if the ends are far apart. */
function cutPoint({ low, high }: Interval): number {
  if (low < 0 && high > 0) return 0;
  if (low > 0 && high > 4 * low) return Math.sqrt(low) * Math.sqrt(high);
  return Math.min(high, Math.max(low, low / 2 + high / 2));
}

function samplesOf(box: Box): number[][] {
  return [box.map(({ low }) => low), box.map(({ high }) => high), box.map(cutPoint)];
}

/** A piece of a box. The variables take turns to be cut. */
interface Cell {
  readonly box: Box;
  readonly turn: number;
}

/** The two halves of a cell, or nothing once no variable can be cut. */
function bisect({ box, turn }: Cell, variables: readonly number[]): Cell[] {
  for (let next = turn; next < turn + variables.length; next++) {
    const index = variables[next % variables.length];
    const { low, high } = box[index];
    const cut = cutPoint(box[index]);
    if (low < cut && cut < high) {
      return [
        { low, high: cut },
        { low: cut, high },
      ].map((half) => ({ box: box.with(index, half), turn: next + 1 }));
    }
  }
  return [];
}

const mostCutsToProveDefined = 20_000;

/**
 * A point at or near which e is undefined or overflows. No point means that e is proven finite on the whole box.
 * The proof can also fail where e touches the edge of a domain through a repeated variable, as sqrt(h − h²) does at 0.
 */
export function findUndefined(e: Expression, box: Box): number[] | undefined {
  const variables = variablesOf(e);
  const pending: Cell[] = [{ box, turn: 0 }];
  let cuts = 0;
  for (let cell = pending.pop(); cell !== undefined; cell = pending.pop()) {
    if (isBounded(enclose(e, cell.box))) continue;
    const witness = samplesOf(cell.box).find((point) => !isBounded(encloseAt(e, point)));
    if (witness !== undefined) return witness;
    const halves = bisect(cell, variables);
    if (halves.length === 0 || ++cuts > mostCutsToProveDefined) return cell.box.map(cutPoint);
    pending.push(...halves);
  }
  return undefined;
}

const mostCutsPerEnd = 1000;
const relativeGap = 1e-9;

/** A lower bound on the minimum by branch and bound (Moore and Skelboe): always cut the cell with the lowest bound. */
function lowerBound(e: Expression, box: Box): number {
  const variables = variablesOf(e);
  /** By descending bound. A cell that may be undefined has the bound −∞. */
  const cells: (Cell & { bound: number })[] = [];
  const insert = (cell: Cell): void => {
    const { low } = enclose(e, cell.box);
    const bound = Number.isNaN(low) ? -Infinity : low;
    cells.splice(cells.findLastIndex((other) => other.bound >= bound) + 1, 0, { ...cell, bound });
  };
  insert({ box, turn: 0 });
  let attained = Infinity;
  for (let cuts = 0; ; cuts++) {
    const lowest = cells[cells.length - 1];
    attained = Math.min(attained, ...samplesOf(lowest.box).map((point) => encloseAt(e, point).low));
    const halves = bisect(lowest, variables);
    const isClose = attained - lowest.bound <= relativeGap * Math.abs(attained);
    const budget = lowest.bound === -Infinity ? mostCutsToProveDefined : mostCutsPerEnd;
    if (isClose || halves.length === 0 || cuts >= budget) return lowest.bound;
    cells.pop();
    halves.forEach(insert);
  }
}

/**
 * Like `enclose`, but subdivides the box, so that a variable which occurs twice costs little width. It aims for nine
 * digits at each end, and stops after a fixed number of cuts.
 */
export function rangeOver(e: Expression, box: Box): Interval {
  if (findUndefined(e, box) !== undefined) return enclose(e, box);
  return { low: lowerBound(e, box), high: 0 - lowerBound({ kind: "negate", operand: e }, box) };
}
