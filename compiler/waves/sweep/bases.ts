import { timesI } from "../../complex/vector.js";
import { addProduct, copyOf, indexOfLargest, largest, norm, product, scaled, type Vector } from "../../dense/vector.js";
import { coefficientsOf, type Interpolation, supNorm } from "../../interpolation/interpolation.js";
import type { Parameter } from "../../model/model.js";
import { exactly } from "../../rounding/offline.js";
import type { InnerProduct } from "../../stability/inner-product.js";
import { constantAt, type Heuristic, relativeOf, Samples } from "../heuristic.js";
import { interpolateTo } from "../interpolated-terms.js";
import type { Weights } from "../residual.js";
import { Basis, normIn, ReducedSystem } from "../space.js";
import type { CheckedSolver } from "./solver.js";
import { type Window, type Windows, windowAt } from "./windows.js";

export interface Reduced {
  readonly coordinates: Vector;
  readonly residual: number;
}

interface Snapshot {
  readonly frequency: number;
  readonly state: Vector;
  /** The number of real basis vectors once it has joined. */
  readonly end: number;
}

interface Part extends Window {
  readonly system: ReducedSystem;
}

/** Each window's least-squares model, on a leading part of one basis. The solver is asked for each product once. */
export class WindowedBases {
  readonly basis: Basis;
  readonly snapshots: Snapshot[] = [];
  readonly parts: readonly Part[];
  private readonly samples: Samples;
  private readonly load: Interpolation;
  /** By node, then by complex basis vector. */
  private readonly products: Vector[][];

  constructor(
    parameter: Parameter,
    private readonly plan: Windows,
    private readonly grid: readonly number[],
    private readonly solver: CheckedSolver,
    private readonly inner: InnerProduct,
  ) {
    const unitLoad = (k: number): Vector => {
      const load = solver.load(grid[k]);
      return scaled(load, 1 / (supNorm(load) || 1));
    };
    this.load = interpolateTo({ count: grid.length, at: unitLoad }, { share: 1e-8, complex: true }, "load");
    this.basis = new Basis(inner, true);
    this.samples = new Samples([parameter]);
    this.products = plan.nodes.map(() => []);
    this.parts = plan.windows.map((window) => ({
      ...window,
      system: new ReducedSystem(inner, [this.load.basis], "least-squares"),
    }));
  }

  get heuristic(): Heuristic {
    return this.samples.heuristic;
  }

  solve(
    frequency: number,
    part: Part = windowAt(this.parts, frequency),
    weights = this.weightsAt(part, frequency),
  ): Reduced {
    const { states, residuals } = part.system.solve(weights);
    return { coordinates: states[0], residual: norm(residuals[0]) };
  }

  stateOf({ coordinates }: Reduced): Vector {
    return product(this.basis.vectors, coordinates, this.solver.length);
  }

  /** The largest relative error at a snapshot. Only the fits of the matrix and the load, or the solver, can cause one. */
  mismatch(): number {
    return largest(
      this.snapshots.map(
        ({ frequency, state }) => this.errorOf(state, this.solve(frequency)) / normIn(this.inner, state) || 0,
      ),
    );
  }

  /** Sweeps the windows in order, and again for as long as new samples of the constant put one above the tolerance. */
  async greedy(tolerance: number, limit: number): Promise<void> {
    const trainings = this.parts.map((part) => {
      const [low, high] = part.range;
      const inside = this.grid.filter((f) => f > low && f < high);
      // A window owns its upper end. The lower one is moved inside.
      const all = [part.first === 0 ? low : low + 1e-6 * (high - low), ...inside, high];
      return all.map((frequency) => ({ frequency, weights: this.weightsAt(part, frequency) }));
    });
    const spent = new Set<Part>();
    for (let hasGrown = true; hasGrown; ) {
      hasGrown = false;
      for (const [k, part] of this.parts.entries()) {
        while (!spent.has(part)) {
          const { heuristic } = this;
          const found = trainings[k].map(({ frequency, weights }) => {
            const { coordinates, residual } = this.solve(frequency, part, weights);
            return { error: residual && residual / (constantAt(heuristic, [frequency]) || 1), size: norm(coordinates) };
          });
          const isMet = found.every(({ error, size }) => relativeOf(error, size) <= tolerance);
          if (isMet && this.samples.isTrusted) break;
          hasGrown = true;
          if (part.system.vectors.length < this.basis.vectors.length) await this.catchUp(part);
          else {
            const worst = indexOfLargest(found.map(({ error, size }) => (size > 0 ? error / size : error)));
            const { frequency } = trainings[k][worst];
            const isKnown = this.snapshots.some((snapshot) => snapshot.frequency === frequency);
            const before = this.basis.size;
            if (!isKnown && this.snapshots.length < limit) await this.takeIn(part, await this.snapshot(frequency));
            if (this.basis.size === before) spent.add(part);
          }
        }
      }
    }
  }

  /** With the snapshots known beforehand, each node is asked for one block of products. */
  async monolithic(frequencies: readonly number[]): Promise<void> {
    for (const frequency of frequencies.toSorted((a, b) => a - b)) await this.snapshot(frequency);
    const endOf = ({ range }: Part): number =>
      this.snapshots.findLast(({ frequency }) => frequency <= range[1])?.end ?? 0;
    for (const node of this.plan.nodes.keys()) {
      await this.multiply(node, endOf(this.parts[Math.min(node, this.parts.length - 1)]));
    }
    let end = 0;
    for (const part of this.parts) {
      await this.catchUp(part, end);
      for (const snapshot of this.snapshots.filter(({ frequency }) => windowAt(this.parts, frequency) === part)) {
        await this.takeIn(part, snapshot);
      }
      end = endOf(part);
    }
  }

  private weightsAt({ weightsAt }: Window, frequency: number): Weights {
    const load = this.solver.load(frequency);
    const atPoints = this.load.points.map((point) => load[point]);
    return { terms: weightsAt(frequency), loads: [coefficientsOf(this.load, atPoints)] };
  }

  private errorOf(state: Vector, { coordinates }: Reduced): number {
    return normIn(this.inner, addProduct(copyOf(state), this.basis.vectors, coordinates, -1));
  }

  private async snapshot(frequency: number): Promise<Snapshot> {
    const state = await this.solver.solve(frequency);
    this.basis.extend(state);
    const snapshot = { frequency, state, end: this.basis.vectors.length };
    this.snapshots.push(snapshot);
    return snapshot;
  }

  private async takeIn(part: Part, { frequency, state, end }: Snapshot): Promise<void> {
    const before = this.solve(frequency, part);
    const [error, size] = [this.errorOf(state, before), normIn(this.inner, state)];
    this.samples.add([frequency], before.coordinates.length, before.residual, error, size);
    await this.catchUp(part, end);
  }

  private async multiply(node: number, end: number): Promise<void> {
    const known = this.products[node];
    const lacking = this.basis.vectors.slice(2 * known.length, end).filter((_, j) => j % 2 === 0);
    if (lacking.length > 0) known.push(...(await this.solver.multiply(this.plan.nodes[node], lacking)));
  }

  private async catchUp({ system, first, count }: Part, end = this.basis.vectors.length): Promise<void> {
    for (let node = first; node < first + count; node++) await this.multiply(node, end);
    for (let j = system.vectors.length; j < end; j++) {
      const images = this.products.slice(first, first + count).flatMap((products) => {
        const image = j % 2 === 0 ? products[j / 2] : timesI(products[(j - 1) / 2]);
        return [exactly(image), exactly(timesI(image))];
      });
      system.add(this.basis.vectors[j], images);
    }
  }
}

/** One snapshot just below the top of each window, and then each as far from the others as the grid allows. */
export function spreadSnapshots(windows: readonly Window[], grid: readonly number[], count: number): number[] {
  const chosen = windows.map(({ range: [low, high] }) => high - (high - low) / 100);
  const placeOf = (f: number): number => grid.findIndex((point) => point >= f);
  const places = chosen.map(placeOf);
  while (chosen.length < count) {
    places.push(indexOfLargest(grid.map((_, k) => Math.min(...places.map((place) => Math.abs(k - place))))));
    chosen.push(grid[places[places.length - 1]]);
  }
  return chosen;
}
