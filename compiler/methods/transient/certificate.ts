import { uniformStarts } from "../../affine/ports.js";
import { type Columns, coordinates, dot, magnitudes, norm, product, sum, type Vector } from "../../dense/vector.js";
import { isDear } from "../../iterative/cost.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { DualMarch, type DualPath, fadingRateOf, type Knot, kernelOf } from "../../reduction/dual-path.js";
import { envelope, ladder } from "../../reduction/envelope.js";
import { type Memory, memoryOf } from "../../reduction/memory.js";
import type { Projection } from "../../reduction/projection.js";
import type { SearchSpace } from "../../reduction/search-space.js";
import { energyOf, energyWithin } from "../../reduction/start.js";
import { gamma } from "../../rounding/offline.js";

/** For one output: the envelope of the kernel that acts on each signal, and the factor on the root of the memory. */
export interface OutputCertificate {
  /** d_m, on the residual outside the basis. */
  readonly outside: Vector;
  /** g_m, on the residual inside it. */
  readonly inside: Vector;
  /** On the radius of each coefficient of the stiffness, times the norm of the state. */
  readonly terms: readonly Vector[];
  /** On the radius of each load's strength. */
  readonly loads: readonly Vector[];
  /** On a start that is uncertain in each unknown, and on one whose energy is bounded. */
  readonly startWidth: Vector;
  readonly startEnergy: Vector;
  readonly gain: number;
}

/** The reference-dual bound for one basis. Proof: docs/certificates.md, "The output bound". */
export interface Certificate {
  readonly losses: readonly number[];
  readonly memory: Memory;
  readonly outputs: readonly OutputCertificate[];
  /** The energy of a start that is off by the uniform state in each unknown. */
  readonly boxEnergy: number;
}

/** The reduced state that stands for the uniform one, and the energy of what it misses, rounding included. */
export interface UniformState {
  readonly coordinates: Vector;
  readonly energy: number;
}

/** A path this fine adds a few percent to the gain. */
const resolution = 0.08;

/** The duals of a model's outputs, from which the certificate of any basis in the search space follows. */
export class Duals {
  readonly paths: readonly DualPath[];
  private readonly losses: number[];
  private readonly shared: Omit<OutputCertificate, "outside">[];
  private readonly overlaps = new Map<Knot, number[]>();
  private readonly boxEnergy: number;

  constructor(
    private readonly analysis: TransientAnalysis,
    private readonly space: SearchSpace,
  ) {
    const { ports } = analysis;
    // Under diffusion half as many knots cost about one percent of the bound, which a large model does well to pay.
    const isCoarse = isDear(analysis.system.solver) && space.operators.every(({ symmetric }) => symmetric);
    const march = new DualMarch(analysis, (isCoarse ? 2 : 1) * resolution);
    this.paths = ports.outputs.map(({ vector }) => march.path(vector));
    this.losses = ladder(fadingRateOf(analysis, this.paths));
    this.boxEnergy = energyWithin(analysis, ports.uniform.vector);
    this.shared = this.paths.map((path) => {
      const over = (of: (knot: Knot) => number): Vector => envelope(kernelOf(path, of), this.losses);
      return {
        inside: over(({ size }) => size),
        terms: analysis.coercivity.stiffness.deviations.map((_, q) => over(({ terms }) => terms[q].dual)),
        loads: ports.loads.map((_, k) => over(({ loads }) => loads[k])),
        startWidth: over(({ mass }) => mass),
        startEnergy: over(({ energy }) => energy),
        gain: path.gain,
      };
    });
  }

  certificate(projection: Projection): Certificate {
    const outputs = this.paths.map((path, o) => {
      const outside = envelope(
        kernelOf(path, (knot) => this.distance(knot, projection)),
        this.losses,
      );
      return { ...this.shared[o], outside };
    });
    return { losses: this.losses, memory: memoryOf(this.analysis.decay), outputs, boxEnergy: this.boxEnergy };
  }

  /** A knot of each stride, weighted so that their squared errors stand for the sum of the distances over all lags. */
  samples(output: number): { knot: Knot; weight: number }[] {
    const byStride = new Map<number, { knot: Knot; weight: number }>();
    for (const { stride, knots, end } of this.paths[output].segments) {
      const [knot, key] = [knots[knots.length - 1], Math.floor(Math.log2(end + 1))];
      if (knot.size === 0) continue;
      const sample = byStride.get(key) ?? { knot, weight: 0 };
      byStride.set(key, { ...sample, weight: sample.weight + stride / sample.knot.size });
    }
    return [...byStride.values()];
  }

  /** The shortest stride that any path takes at a lag. */
  strideAt(lag: number): number {
    return Math.min(...this.paths.map(({ segments }) => segments.find(({ end }) => end >= lag)?.stride ?? Infinity));
  }

  /** UᵀXφ. */
  coordinatesOf(knot: Knot): Vector {
    const known = this.overlaps.get(knot) ?? [];
    known.push(...coordinates(this.space.basis.vectors.slice(known.length), knot.image));
    this.overlaps.set(knot, known);
    return Float64Array.from(known);
  }

  /** Bounds the distance from a knot to the test space, by Pythagoras. */
  private distance(knot: Knot, { basis, drift, stretch, size }: Projection): number {
    const { length } = this.space.basis.vectors;
    const error = knot.size * drift + 2 * Math.sqrt(size * length) * (knot.noise + gamma(length + 2) * knot.size);
    const within = Math.max(0, norm(coordinates(basis, this.coordinatesOf(knot))) - error) / stretch;
    return Math.sqrt(Math.max(0, knot.size ** 2 - within ** 2) + gamma(4 * size + 8) * knot.size ** 2);
  }
}

export function uniformState(analysis: TransientAnalysis, space: SearchSpace, basis: Columns): UniformState {
  const { model, precision } = analysis;
  if (uniformStarts(model).length === 0) return { coordinates: new Float64Array(basis.length), energy: 0 };
  const { size } = model.system;
  const uniform = analysis.ports.uniform.vector;
  const reduced = coordinates(basis, space.coordinatesOf(uniform)).map(precision.round);
  const vectors = space.basis.vectors;
  const missed = product(vectors, product(basis, reduced, space.size), size).map((entry) => uniform[0] - entry);
  const sizes = product(vectors.map(magnitudes), product(basis.map(magnitudes), magnitudes(reduced), space.size), size);
  const offline =
    gamma(space.size + basis.length + 6) *
    energyWithin(
      analysis,
      sizes.map((entry) => entry + uniform[0]),
    );
  // The device's product with the starting value rounds each coordinate once.
  const energies = Float64Array.from(basis, (weights) => energyOf(analysis, product(vectors, weights, size)));
  const rounding = precision.gamma(2) * dot(energies, magnitudes(reduced)) + precision.smallestNormal * sum(energies);
  return { coordinates: reduced, energy: energyOf(analysis, missed) + offline + rounding };
}
