import { combine, type Operator } from "../../affine/operator.js";
import { coefficientOver, operatorAt } from "../../affine/split.js";
import { type Columns, indexOfLargest, scaled, sum } from "../../dense/vector.js";
import { enclose, type Interval } from "../../expression/enclosure.js";
import { Frame } from "../../reduction/frame.js";
import { gamma, margin } from "../../rounding/offline.js";
import { estimateOf } from "../../stability/eigenvalue-bounds.js";
import { InfSup } from "../../stability/inf-sup.js";
import { shapeOfAtom } from "./metric.js";
import { innerProbes, type Setting, spanOf, stiffnessAt } from "./setting.js";

export interface Cell {
  readonly box: readonly Interval[];
  /** 0 if none is proven. */
  readonly floor: number;
  /** Of the whole box, on each parameter's own scale. */
  readonly share: number;
}

/** ‖Av‖²_* / β + ‖Uᵀv‖² ≥ β ‖v‖²_X over the certified box, where β is `floor` outside the weak cells. */
export interface Stability {
  readonly floor: number;
  readonly weakCells: readonly Cell[];
  /** The directions in which A comes near to singular, and U, which is a multiple of X times them. */
  readonly modes: Columns;
  readonly functionals: Columns;
}

export interface Cover extends Stability {
  readonly cells: number;
  readonly factorisations: number;
}

/** Limits on the proof: factorisations and their multiply-adds in all, and weak cells on the device. */
const most = { factorisations: 4000, multiplyAdds: 3e11, weakCells: 256 };
/** The floor is at most this once there are modes. A higher one would take more of them. */
const floorWithModes = 1 / 16;
const leastFloor = 2 ** -30;
const leastShare = 2 ** -16;

/** The share of the range that has no floor. */
export function unprovenOf({ weakCells }: Stability): number {
  return sum(weakCells.map(({ floor, share }) => (floor > 0 ? 0 : share)));
}

export function floorAt({ floor, weakCells }: Stability, parameters: readonly number[]): number {
  const holds = ({ box }: Cell): boolean =>
    box.every(({ low, high }, i) => low <= parameters[i] && parameters[i] <= high);
  return Math.min(floor, ...weakCells.filter(holds).map((cell) => cell.floor));
}

/** Proof: docs/indefinite.md, "The whole range". More modes and a lower floor keep every earlier proof true. */
class Prover {
  readonly modes: Frame;
  readonly floor: number;
  factorisations = 0;
  private readonly proofs: InfSup;
  private readonly majorants: readonly (Operator | undefined)[];
  private readonly sizes: readonly number[];

  constructor(
    private readonly setting: Setting,
    private readonly mostModes: number,
  ) {
    const { system, stiffness, shapes, metric, inner } = setting;
    this.proofs = new InfSup(metric);
    this.modes = new Frame(inner);
    this.majorants = stiffness.deviations.map(({ operator, atom, unit }) =>
      this.proofs.majorantOf(operator, combine([[Math.abs(unit), shapeOfAtom(system, shapes, atom)]])),
    );
    this.sizes = this.majorants.map((majorant) => (majorant ? estimateOf(majorant, metric, 0.1).top : 0));
    this.floor = this.chooseFloor();
  }

  get functionals(): Columns {
    return this.modes.images.map((image) => scaled(image, Math.sqrt(Math.min(2, 32 * this.floor))));
  }

  get isSpent(): boolean {
    const { factorisations, proofs } = this;
    return factorisations >= most.factorisations || proofs.inertia.multiplyAdds >= most.multiplyAdds;
  }

  /** Whether `floor` is proven over a box. */
  proves(box: readonly Interval[], floor: number): boolean {
    const ranges = this.coefficientsOver(box);
    const centres = ranges.map(({ low, high }) => low / 2 + high / 2);
    const parts: [number, Operator][] = [];
    for (const [q, { low, high }] of ranges.entries()) {
      const majorant = this.majorants[q];
      if (majorant === undefined) return false;
      parts.push([margin * Math.max(high - centres[q], centres[q] - low) + gamma(2) * Math.abs(centres[q]), majorant]);
    }
    const spread = parts.length > 0 ? combine(parts) : undefined;
    return this.shortfallOf(operatorAt(this.setting.stiffness, centres), floor, this.functionals, spread) === 0;
  }

  /** Adds modes until twice the floor holds at a point. If there is no room for them, it gives a floor to try there. */
  deflateAt(point: readonly number[]): number {
    const { setting, modes, floor } = this;
    const a = stiffnessAt(setting, point);
    let lacking = this.shortfallOf(a, 2 * floor, this.functionals);
    const fits = modes.size + lacking <= this.mostModes;
    for (; lacking > 0; lacking -= setting.width) {
      const deflation = this.functionals.map((functional) => scaled(functional, Math.sqrt(2 * floor)));
      // An operator that is singular to working precision has no factor, but one close by has.
      const near = combine([
        [1, a],
        [Math.max(1e-5 * floor, leastFloor), setting.metric.operator],
      ]);
      const { estimate, vector } = this.proofs.estimateOf(fits ? near : a, deflation);
      this.factorisations += 4;
      if (!fits || !(estimate > 0)) return Math.min(floor, 2 ** Math.floor(Math.log2(estimate / 2)));
      if (estimate > 2 * floor || modes.extendBy(spanOf(setting, vector), () => 0.01) === 0) break;
    }
    return floor;
  }

  /** Cuts across the parameter that narrows the coefficients most. */
  halvesOf(box: readonly Interval[]): Interval[][] {
    const cuts = this.middleOf(box).map((middle, i) => [
      box.with(i, { ...box[i], high: middle }),
      box.with(i, { ...box[i], low: middle }),
    ]);
    const spreadOf = (half: Interval[]): number =>
      sum(this.coefficientsOver(half).map(({ low, high }, q) => (high - low) * this.sizes[q]));
    return cuts[indexOfLargest(cuts.map((halves) => -sum(halves.map(spreadOf))))];
  }

  middleOf(box: readonly Interval[]): number[] {
    return box.map(({ low, high }, i) => {
      const isLog = this.setting.model.parameters[i].scale === "log" && low > 0;
      return Math.min(high, Math.max(low, isLog ? Math.sqrt(low) * Math.sqrt(high) : low / 2 + high / 2));
    });
  }

  private coefficientsOver(box: readonly Interval[]): Interval[] {
    const { system, stiffness } = this.setting;
    return stiffness.deviations.map((deviation) => {
      const { low, high } = coefficientOver(deviation, enclose(system.atoms[deviation.atom].expression, box));
      const { range } = deviation;
      return Number.isNaN(low) ? range : { low: Math.max(low, range.low), high: Math.min(high, range.high) };
    });
  }

  private shortfallOf(a: Operator, floor: number, functionals: Columns, spread?: Operator): number {
    this.factorisations++;
    return this.proofs.shortfallOf(a, floor, spread, functionals);
  }

  /** Half a level below which the operator has no singular value at any probe, or else few at a typical one. */
  private chooseFloor(): number {
    const { setting } = this;
    const countAt = (point: readonly number[], floor: number): number =>
      this.shortfallOf(stiffnessAt(setting, point), 2 * floor, []);
    const clear = [0.4, 0.16].find((floor) => setting.probes.every((point) => countAt(point, floor) === 0));
    if (clear !== undefined) return clear;
    const inside = setting.probes.slice(0, innerProbes);
    const few = Math.min(3 * setting.width, this.mostModes / 2);
    let floor = floorWithModes;
    while (floor > leastFloor && inside.filter((point) => countAt(point, floor) > few).length > inside.length / 2) {
      floor /= 4;
    }
    return floor;
  }
}

/** Covers the certified box with cells, the largest first. What is left when the limits are reached has no floor. */
export function coverOf(setting: Setting, mostModes: number, peaks: readonly (readonly number[])[]): Cover {
  const prover = new Prover(setting, mostModes);
  const { floor, modes } = prover;
  for (const point of [...peaks, ...setting.probes]) if (!prover.isSpent) prover.deflateAt(point);
  const waiting: Cell[] = [{ box: setting.system.box, floor: 0, share: 1 }];
  const weakCells: Cell[] = [];
  let cells = 0;
  const isFull = (): boolean => weakCells.length > 0 && weakCells.length + waiting.length >= most.weakCells;
  while (waiting.length > 0 && !prover.isSpent && !isFull()) {
    const [cell] = waiting.splice(0, 1);
    const known = modes.size;
    let proven = prover.proves(cell.box, floor) ? floor : 0;
    if (proven === 0) {
      const next = prover.deflateAt(prover.middleOf(cell.box));
      if ((modes.size > known || (next < floor && next >= leastFloor)) && prover.proves(cell.box, next)) proven = next;
    }
    if (proven === 0 && cell.share > leastShare && setting.stiffness.deviations.length > 0) {
      waiting.push(...prover.halvesOf(cell.box).map((box) => ({ box, floor: 0, share: cell.share / 2 })));
    } else {
      cells++;
      if (proven < floor) weakCells.push({ ...cell, floor: proven });
    }
  }
  const { functionals, factorisations } = prover;
  return { floor, weakCells: [...weakCells, ...waiting], modes: modes.vectors, functionals, cells, factorisations };
}
