import { symmetricPartOf } from "../affine/operator.js";
import { coefficientOver, coefficientsAt, operatorAt, type Split } from "../affine/split.js";
import type { AffineSystem } from "../affine/system.js";
import { indexOfLargest, sum } from "../dense/vector.js";
import { enclose, type Interval } from "../expression/enclosure.js";
import { InputError } from "../input-error.js";
import { gamma, margin } from "../rounding/offline.js";
import { corners } from "../verify/history.js";
import { seededRandom } from "../verify/random.js";
import type { Anchor, Slope } from "./coercivity.js";
import { type Constraint, constraintWeigher } from "./constraint-program.js";
import { floorOf } from "./eigenvalue-bounds.js";
import { describePoint, refuseUnlessCoercive } from "./instability.js";

const mostCells = 4000;
const mostConstraints = 500;
const anchorsOnDevice = 16;

/** A cell is done once its proven bound reaches this share of the least coercivity seen. */
const wantedShare = 0.5;

interface Cell {
  readonly box: readonly Interval[];
  readonly depth: number;
  readonly anchor: Anchor;
  readonly bound: number;
}

/** What the coercivity can lose between an anchor and any point of a box. */
export function lossFrom(anchor: Anchor, box: readonly Interval[], slopes: readonly Slope[]): number {
  return sum(
    box.map(({ low, high }, q) =>
      Math.max(0, (high - anchor.box[q].high) * slopes[q].up, (anchor.box[q].low - low) * slopes[q].down),
    ),
  );
}

/** The coercivity is concave in the coefficients, so any mean of constraints is one too, whatever gave the weights. */
function meanOf(constraints: readonly Constraint[], weights: readonly number[], slopes: readonly Slope[]): Anchor {
  const mean = (of: (constraint: Constraint) => number): number =>
    sum(constraints.map((constraint, j) => weights[j] * of(constraint))) / sum(weights);
  const box = slopes.map((_, q) => mean(({ point }) => point[q])).map((s) => ({ low: s, high: s }));
  const sizes = slopes.map(({ up, down }, q) => Math.max(up, down) * mean(({ point }) => Math.abs(point[q])));
  return { box, floor: mean(({ floor }) => floor) / margin - gamma(2 * constraints.length + 4) * sum(sizes) };
}

/**
 * The successive constraint method (Huynh, Rozza, Sen and Patera, "A successive constraint linear optimization method
 * for lower bounds of parametric coercivity and inf-sup stability constants"), in its dual form, and over cells of the
 * parameter box instead of sample points. It proves sym A ⪰ floor · sym(base) everywhere.
 */
export async function successiveConstraints(
  system: AffineSystem,
  stiffness: Split,
  slopes: readonly Slope[],
  centre: readonly number[],
): Promise<{ floor: number; anchors: Anchor[] }> {
  const { deviations } = stiffness;
  const weigh = await constraintWeigher();
  const base = symmetricPartOf(stiffness.base);
  const constraints: Constraint[] = [{ point: deviations.map(() => 0), floor: 1 }];
  let least = 1;
  const constrain = (parameters: readonly number[]): void => {
    const point = coefficientsAt(system, deviations, parameters);
    const floor = floorOf(system.solver, symmetricPartOf(operatorAt(stiffness, point)), base);
    if (floor > 0) constraints.push({ point, floor });
    else refuseUnlessCoercive(system, stiffness, parameters, centre);
    least = Math.min(least, floor);
  };
  const coefficientsOver = (box: readonly Interval[]): Interval[] =>
    deviations.map((deviation) => {
      const { low, high } = coefficientOver(deviation, enclose(system.atoms[deviation.atom].expression, box));
      const { range } = deviation;
      return Number.isNaN(low) ? range : { low: Math.max(low, range.low), high: Math.min(high, range.high) };
    });
  const cellOf = (box: readonly Interval[], depth: number): Cell => {
    const ranges = coefficientsOver(box);
    const anchor = meanOf(constraints, weigh(constraints, ranges, slopes), slopes);
    return { box, depth, anchor, bound: anchor.floor - margin * lossFrom(anchor, ranges, slopes) };
  };
  const middleOf = (box: readonly Interval[]): number[] => box.map(({ low, high }) => low / 2 + high / 2);
  const halvesOf = ({ box }: Cell): Interval[][] => {
    const cuts = box.map((side, i) => {
      const middle = side.low / 2 + side.high / 2;
      return [box.with(i, { ...side, high: middle }), box.with(i, { ...side, low: middle })];
    });
    const spreadOf = (half: Interval[]): number =>
      sum(coefficientsOver(half).map(({ low, high }, q) => (high - low) * (slopes[q].up + slopes[q].down)));
    return cuts[indexOfLargest(cuts.map((halves) => -sum(halves.map(spreadOf))))];
  };

  const sides = system.model.parameters.map((parameter, i) => {
    return { ...parameter, range: [system.box[i].low, system.box[i].high] as const };
  });
  corners(sides, 32, seededRandom(1)).forEach(constrain);
  const cells = [cellOf(system.box, 0)];
  const weakest = (): number => indexOfLargest(cells.map(({ bound }) => -bound));
  while (cells.length < mostCells && cells[weakest()].bound < wantedShare * least) {
    const [cell] = cells.splice(weakest(), 1);
    const middle = middleOf(cell.box);
    const known = cellOf(
      middle.map((x) => ({ low: x, high: x })),
      0,
    ).bound;
    if (known < 0.8 * least && constraints.length < mostConstraints) constrain(middle);
    cells.push(...halvesOf(cell).map((half) => cellOf(half, cell.depth + 1)));
  }
  const { bound, box } = cells[weakest()];
  if (!(bound > 0)) {
    const fault = `coercivity could not be proven near ${describePoint(system, middleOf(box))}`;
    throw new InputError(
      `${fault}, within ${mostCells} cells. Narrow the ranges, or use fewer parameters.`,
      system.stiffness.place,
    );
  }
  const widest = cells.toSorted((a, b) => a.depth - b.depth).slice(0, anchorsOnDevice);
  return { floor: bound, anchors: widest.map(({ anchor }) => anchor) };
}
