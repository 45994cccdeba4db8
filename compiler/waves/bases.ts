import { crossProduct } from "../dense/products.js";
import { symmetricEigenpairs } from "../dense/symmetric-eigen.js";
import { addProduct, type Columns, identity, largest, norm, product } from "../dense/vector.js";
import { Samples } from "./heuristic.js";
import type { Point } from "./points.js";
import type { Source } from "./problem.js";
import type { Representer } from "./residual.js";
import { type Setting, weightsOf } from "./setting.js";
import { Basis, lengthOf, normIn, type Projection, ReducedSystem } from "./space.js";

/** Some sources and the basis that they share. */
export interface Group {
  /** The index of its first source among the problem's. */
  readonly first: number;
  readonly sources: readonly Source[];
  readonly basis: Basis;
  readonly system: ReducedSystem;
}

/** The singular values of a block of residuals, the largest first, and the mix of sources that gives each. */
function directionsOf(residuals: Columns): { lengths: number[]; directions: Columns } {
  const lengths = residuals.map(lengthOf);
  if (lengths.length === 1 || !(largest(lengths) < 1e150)) {
    return { lengths: lengths.map(() => largest(lengths)), directions: identity(lengths.length) };
  }
  const { values, vectors } = symmetricEigenpairs(crossProduct(residuals, residuals));
  return {
    lengths: [...values].reverse().map((value) => Math.sqrt(Math.max(0, value))),
    directions: vectors.toReversed(),
  };
}

/** One basis for all sources, or one for each. All take their snapshots at the same points. */
export class Bases {
  readonly groups: readonly Group[];
  readonly samples: Samples;
  /** Where the operator was factored. */
  readonly points: Point[] = [];

  constructor(
    readonly setting: Setting,
    projection: Projection,
    areSeparate: boolean,
  ) {
    const { problem, model, norm } = setting;
    this.samples = new Samples(model.parameters);
    this.groups = (areSeparate ? problem.sources.map((source) => [source]) : [problem.sources]).map(
      (sources, first) => {
        const loads = sources.map((source) => source.loads.map(({ vector }) => vector));
        const basis = new Basis(norm.inner, model.complex !== undefined);
        return { first, sources, basis, system: new ReducedSystem(norm.inner, loads, projection) };
      },
    );
  }

  /** Of the largest basis. */
  get size(): number {
    return largest(this.groups.map(({ basis }) => basis.size));
  }

  /** By group: the largest residual of any mix of sources of unit length, the largest state, and the largest load. */
  assess(point: Point, represent?: Representer): { residual: number; state: number; load: () => number }[] {
    const coefficients = this.setting.coefficientsAt(point);
    return this.groups.map(({ sources, system }) => {
      const weights = weightsOf(sources, coefficients);
      const { states, residuals } = system.solve(weights);
      const measured = represent ? system.residualsBy(represent, this.setting.imagesOf).at(weights, states) : residuals;
      return {
        residual: directionsOf(measured).lengths[0],
        state: largest(states.map(lengthOf)),
        load: () => largest(system.residuals.loadsAt(weights).map(norm)),
      };
    });
  }

  /**
   * Solves at a point, samples the heuristic constant there, and takes in each direction whose residual is at least the
   * largest over `cutoff`. Returns whether any basis grew.
   */
  enrich(point: Point, cutoff: number, limit: number): boolean {
    const { setting } = this;
    const { inner } = setting.norm;
    const solutions = setting.solveAt(point);
    if (solutions === undefined) return false;
    this.points.push(point);
    const coefficients = setting.coefficientsAt(point);
    const found = this.groups.map((group) => {
      const { states, residuals } = group.system.solve(weightsOf(group.sources, coefficients));
      const { lengths, directions } = directionsOf(residuals);
      const own = solutions.slice(group.first, group.first + group.sources.length);
      const kept = directions.filter((_, k) => k === 0 || cutoff === Infinity || lengths[k] > lengths[0] / cutoff);
      const snapshots = kept.map((direction) => product(own, direction, inner.size));
      return { group, snapshots, residual: lengths[0], state: product(states, directions[0], states[0].length) };
    });
    const worst = found.reduce((a, b) => (b.residual > a.residual ? b : a));
    const error = addProduct(worst.snapshots[0].slice(), worst.group.basis.vectors, worst.state, -1);
    this.samples.add(
      point,
      worst.state.length,
      worst.residual,
      normIn(inner, error),
      normIn(inner, worst.snapshots[0]),
    );

    let hasGrown = false;
    for (const { group, snapshots } of found) {
      for (const snapshot of snapshots) {
        for (const vector of group.basis.size < limit ? group.basis.extend(snapshot) : []) {
          const images = setting.imagesOf(vector);
          const isGalerkin = group.system.projection === "galerkin";
          group.system.add(vector, images, isGalerkin ? setting.transposedImagesOf(vector, images) : []);
          hasGrown = true;
        }
      }
    }
    return hasGrown;
  }
}
