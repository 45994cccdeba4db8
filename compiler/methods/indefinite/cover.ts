import { combine, type Operator } from "../../affine/operator.js";
import { operatorAt } from "../../affine/split.js";
import { type Columns, scaled, sum } from "../../dense/vector.js";
import { Frame } from "../../reduction/frame.js";
import { gamma, margin } from "../../rounding/offline.js";
import { estimateOf } from "../../stability/eigenvalue-bounds.js";
import { InfSup } from "../../stability/inf-sup.js";
import { type Box, coefficientsOver, halvesOf, middleOf } from "./cells.js";
import { shapeOfAtom } from "./metric.js";
import { innerProbes, type Setting, spanOf, stiffnessAt } from "./setting.js";

export interface Cell {
  readonly box: Box;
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

/** A proof ends at this many factorisations, or at this many multiply-adds. The device holds this many weak cells. */
const most = { factorisations: 3000, multiplyAdds: 4e10, weakCells: 256 };
/** A large model may take more multiply-adds, for as many factorisations as an easy proof needs. */
const mostIfLarge = { factorisations: 150, multiplyAdds: 2e12 };
/** The floor is at most this once there are modes. A higher one would take more of them. */
const floorWithModes = 1 / 16;
/** More directions than this at one point are no resonances, but the edge of a continuous spectrum. */
const mostAtOnePoint = 12;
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
  /** Of each term, against X. */
  readonly sizes: readonly number[];
  factorisations = 0;
  private readonly proofs: InfSup;
  private readonly majorants: readonly (Operator | undefined)[];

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

  /** A heavier penalty on the modes allows larger cells, but the device has less room for uncertain parameters. */
  get functionals(): Columns {
    const penalty = Math.min(2, (this.setting.isUncertain ? 8 : 32) * this.floor);
    return this.modes.images.map((image) => scaled(image, Math.sqrt(penalty)));
  }

  /** Whether it has used this share of its limits. */
  hasSpent(share: number): boolean {
    const { factorisations, proofs } = this;
    const usedOf = (limits: typeof mostIfLarge): number =>
      Math.max(factorisations / limits.factorisations, proofs.inertia.multiplyAdds / limits.multiplyAdds);
    return usedOf(most) >= share && usedOf(mostIfLarge) >= 1;
  }

  /** Whether `floor` is proven over a box. */
  proves(box: Box, floor: number): boolean {
    const ranges = coefficientsOver(this.setting, box);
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
    const fits = lacking <= mostAtOnePoint * setting.width && modes.size + lacking <= this.mostModes;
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
    // A corner at which a lower floor does not soon help is left to weak cells.
    for (const point of setting.probes.slice(innerProbes)) {
      const isSparse = (lower: number): boolean => countAt(point, lower) <= 2 * few;
      floor = [1, 4, 16].map((less) => floor / less).find(isSparse) ?? floor;
    }
    return floor;
  }
}

/** Covers the certified box with cells, the largest first. What is left when the limits are reached has no floor. */
export function coverOf(
  setting: Setting,
  mostModes: number,
  peaks: readonly (readonly number[])[],
  onProgress: (share: number) => void,
): Cover {
  const prover = new Prover(setting, mostModes);
  const { floor, modes } = prover;
  for (const point of [...peaks, ...setting.probes]) if (!prover.hasSpent(1)) prover.deflateAt(point);
  const waiting: Cell[] = [{ box: setting.system.box, floor: 0, share: 1 }];
  const weakCells: Cell[] = [];
  let cells = 0;
  const isFull = (): boolean => weakCells.length > 0 && weakCells.length + waiting.length >= most.weakCells;
  const open = (): number => sum(waiting.map(({ share }) => share));
  // The cells double in number at each level, so a proof that starts this slowly would not end within its limits.
  const isSpent = (): boolean => prover.hasSpent(open() > 0.95 ? 0.25 : 1);
  for (let tried = 1; waiting.length > 0 && !isSpent() && !isFull(); tried++) {
    if (tried % 100 === 0) onProgress(1 - open());
    const [cell] = waiting.splice(0, 1);
    const known = modes.size;
    let proven = prover.proves(cell.box, floor) ? floor : 0;
    if (proven === 0) {
      const next = prover.deflateAt(middleOf(setting, cell.box));
      if ((modes.size > known || (next < floor && next >= leastFloor)) && prover.proves(cell.box, next)) proven = next;
    }
    if (proven === 0 && cell.share > leastShare && setting.stiffness.deviations.length > 0) {
      waiting.push(
        ...halvesOf(setting, cell.box, prover.sizes).map((box) => ({ box, floor: 0, share: cell.share / 2 })),
      );
    } else {
      cells++;
      if (proven < floor) weakCells.push({ ...cell, floor: proven });
    }
  }
  const { functionals, factorisations } = prover;
  return { floor, weakCells: [...weakCells, ...waiting], modes: modes.vectors, functionals, cells, factorisations };
}
