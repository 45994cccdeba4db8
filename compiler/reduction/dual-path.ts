import { adjoint, apply, type Operator, times } from "../affine/operator.js";
import { operatorsOf, reachOf } from "../affine/split.js";
import { addScaled, dot, dotRoundings, magnitudes, scaled, sum, type Vector } from "../dense/vector.js";
import { isDear } from "../iterative/cost.js";
import { FamilySolver } from "../iterative/family.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../rounding/offline.js";
import type { Factor } from "../sparse/solver.js";
import { DualNorms } from "../stability/dual-norms.js";
import { coarseAbove, dotAbove, dualNormAbove } from "../stability/inner-product.js";
import type { TransientAnalysis } from "./analysis.js";
import { faded, type Kernel } from "./envelope.js";
import { type Defect, memoryGain, memoryOf, roughCost, type Stretch } from "./memory.js";

/** A corner φ of the path, with upper bounds on its norms. Each is convex, so it is largest at an end of a segment. */
export interface Knot {
  /** X·φ as computed, and the dual norm of its error in a dot product. */
  readonly image: Vector;
  readonly noise: number;
  /** ‖φ‖_X. */
  readonly size: number;
  /** For each term of the stiffness: bounds on ‖Ã_qᵀφ‖ in X⁻¹, and on φ·Ã_qφ, which is infinite unless it is monotone. */
  readonly terms: readonly { readonly dual: number; readonly energy: number }[];
  /** |φ·b| for each load. */
  readonly loads: readonly number[];
  /** |Mφ| times the uniform state, and ‖φ‖_M, which weigh an error at the start. */
  readonly mass: number;
  readonly energy: number;
}

/** The path is a straight line over the lags up to `end`, between two knots. */
interface Segment {
  readonly end: number;
  readonly stride: number;
  readonly knots: readonly Knot[];
}

/** An approximate dual of one output. Whatever it misses of the dual equation is counted in `gain`. */
export interface DualPath {
  readonly segments: readonly Segment[];
  /** The factor on √H in the output's bound. */
  readonly gain: number;
}

export function kernelOf({ segments }: DualPath, of: (knot: Knot) => number): Kernel {
  return { ends: segments.map(({ end }) => end), heights: segments.map(({ knots }) => Math.max(...knots.map(of))) };
}

/** A rate at which the kernels of some paths fade. Under Crank-Nicolson, ringing can make it slower than the model's. */
export function fadingRateOf({ decay: { rate } }: TransientAnalysis, paths: readonly DualPath[]): number {
  return Math.min(rate / (1 + rate), ...paths.map(({ segments }) => 16 / segments[segments.length - 1].end));
}

/** A knot with the products that the path's residual needs. */
interface Corner {
  readonly vector: Vector;
  readonly knot: Knot;
  /** The transposed base of the stiffness and each of its terms, times φ, with about X⁻¹ times each product. */
  readonly forces: readonly { readonly force: Enclosed; readonly solution: Vector }[];
  readonly mass: Enclosed;
  readonly massDeviations: readonly Enclosed[];
  /** What the terms differ from Ã_q by, in X⁻¹, at their largest coefficients. */
  readonly leak: number;
}

/** The coefficients at which the dual is marched. */
type Reference = readonly number[];

/** An iteration may add this much to the defect of a step, beside the dual times the resolution. */
const iterationShare = 0.04;
const mostKnotsPerStride = 200;
const mostKnots = 3000;
/** The path ends once its tail holds this share of the squared gain. */
const tailShare = 1e-3;

/** Marches duals in strides that double, so that the work grows with the logarithm of the slowest time constant. */
export class DualMarch {
  private readonly base: Reference;
  /** The transposed base of the stiffness, then its terms. */
  private readonly adjoints: Operator[];
  private readonly inverseAt: (weights: readonly number[]) => Factor;
  private readonly norms: DualNorms;
  /** By reference and shift. Only small ones at a reference that never moves are kept for the next output. */
  private readonly factors = new Map<string, Factor>();

  /** A stride may double while it changes the dual by less than the share `resolution`. */
  constructor(
    private readonly analysis: TransientAnalysis,
    private readonly resolution: number,
  ) {
    const { system, coercivity, decay } = analysis;
    this.base = coercivity.stiffness.deviations.map(() => 0);
    this.adjoints = operatorsOf(coercivity.stiffness).map(adjoint);
    this.inverseAt = new FamilySolver(system.solver, [...this.adjoints, decay.mass.base]).run(
      (iterationShare * resolution) / Math.sqrt(coercivity.lumping),
    );
    this.norms = new DualNorms(coercivity.inner, isDear(system.solver));
  }

  path(output: Vector): DualPath {
    const { decay } = this.analysis;
    const { loss } = memoryOf(decay);
    const segments: Segment[] = [];
    const stretches: Stretch[] = [];
    const { start, rest } = this.startOf(output);
    let [from, lag, stride, knots, cost] = [start, 0, 1, 0, 0];
    let reference = this.referenceFor(this.cornerOf(this.solve(this.base, 1, output)));
    for (let isLast = false; ; ) {
      const weight = isLast ? 0.5 : stride === 1 ? decay.implicitness : Math.max(0.6, (stride + 1) / (2 * stride));
      const to = this.cornerOf(
        isLast ? new Float64Array(output.length) : this.advance(reference, from, stride, weight),
      );
      const corners = stride === 1 && decay.implicitness === 1 ? [to] : [from, to];
      lag += stride;
      segments.push({ end: lag - 1, stride, knots: corners.map(({ knot }) => knot) });
      const own = this.defectOf(reference, from, to, stride, weight) + Math.max(...corners.map(({ leak }) => leak));
      const defects = [{ below: own, above: own, damped: Infinity }, ...this.termDefects(reference, corners)];
      stretches.push({ weight: stride / faded(loss, lag - 1), defects });
      if (isLast) return { segments, gain: memoryGain(stretches) + rest };

      cost += roughCost(stretches[stretches.length - 1]);
      const ramp = Math.ceil(1 / decay.rate);
      const tail = (4 * ramp * to.knot.size ** 2) / faded(loss, lag);
      const least = 1e-24 * segments[0].knots[0].size ** 2;
      isLast = tail <= Math.max(least, tailShare * cost) || segments.length >= mostKnots;
      const change = dot(
        addScaled(to.vector.slice(), from.vector, -1),
        addScaled(to.knot.image.slice(), from.knot.image, -1),
      );
      const isSmooth = change <= (0.5 * this.resolution * to.knot.size) ** 2 && stride <= this.resolution * lag;
      if (isLast) stride = ramp;
      else if ((isSmooth || ++knots >= mostKnotsPerStride) && stride < ramp)
        [stride, knots, reference] = [2 * stride, 0, this.referenceFor(to)];
      from = to;
    }
  }

  /**
   * Backward Euler starts from Mφ = l, and never needs φ itself. Crank-Nicolson starts from a smoothed φ, since its
   * stiff modes would ring for long, and bounds the rest of the output by the energy.
   */
  private startOf(output: Vector): { start: Corner; rest: number } {
    const { ringing, mass } = this.analysis.decay;
    if (ringing === undefined) {
      return { start: { ...this.cornerOf(new Float64Array(output.length)), mass: exactly(output) }, rest: 0 };
    }
    const start = this.cornerOf(
      scaled(this.solve(this.base, 2, times(mass.base, this.solve(this.base, 2, output))), 4),
    );
    const rest = enclosedSum(output.length, [
      [1, exactly(output)],
      [-1, start.mass],
    ]);
    return { start, rest: dualNormAbove(ringing.inner, rest) };
  }

  /** The root mean square, over a segment, of the dual norm of M(φ_m − φ_{m+1}) − Āᵀψ_m, for any mass in range. */
  private defectOf(reference: Reference, from: Corner, to: Corner, stride: number, weight: number): number {
    const { coercivity, decay } = this.analysis;
    const { inner } = coercivity;
    const weighted = (corner: Corner, factor: number): [number, Enclosed][] =>
      corner.forces.map(({ force }, q) => [factor * [1, ...reference][q], force]);
    const atWeight = enclosedSum(inner.size, [
      [1 / stride, from.mass],
      [-1 / stride, to.mass],
      ...weighted(from, weight - 1),
      ...weighted(to, -weight),
    ]);
    const middle = ((stride - 1) / 2 + decay.implicitness) / stride;
    const spread = Math.sqrt((middle - weight) ** 2 + (1 - stride ** -2) / 12);
    const guess = new Float64Array(inner.size);
    for (const [q, coefficient] of [1, ...reference].entries()) {
      addScaled(addScaled(guess, from.forces[q].solution, coefficient), to.forces[q].solution, -coefficient);
    }
    const change = (): Enclosed => enclosedSum(inner.size, [...weighted(from, 1), ...weighted(to, -1)]);
    const fromMass = decay.mass.deviations.map((deviation, e) => {
      const moved = enclosedSum(inner.size, [
        [1, from.massDeviations[e]],
        [-1, to.massDeviations[e]],
      ]);
      return (reachOf(deviation) * this.norms.of(moved).bound) / stride;
    });
    const along = (spread > 0 ? spread * this.norms.of(change(), guess).bound : 0) + sum(fromMass);
    // The march solves for this weight, so as a rule the coarse norm of what it leaves is small enough.
    const left = coarseAbove(inner, atWeight);
    const isSmall = left <= 2 * iterationShare * this.resolution * Math.max(from.knot.size, to.knot.size);
    return along + (isSmall ? left : dualNormAbove(inner, atWeight));
  }

  private termDefects(coefficients: Reference, corners: readonly Corner[]): Defect[] {
    return this.analysis.coercivity.stiffness.deviations.map(({ range }, q) => {
      const dual = Math.max(...corners.map(({ knot }) => knot.terms[q].dual));
      const energy = Math.max(...corners.map(({ knot }) => knot.terms[q].energy));
      const [below, above] = [coefficients[q] - Math.min(0, range.low), Math.max(0, range.high) - coefficients[q]];
      const damped = energy < Infinity && above > 0 ? (above ** 2 * energy) / (2 * range.high) : Infinity;
      return { below: below * dual, above: above * dual, damped };
    });
  }

  private cornerOf(vector: Vector): Corner {
    const { coercivity, decay, ports } = this.analysis;
    const { inner, slopes, stiffness, floor } = coercivity;
    const image = inner.apply(vector);
    const [base] = this.adjoints;
    const force = base.symmetric ? enclosedSum(inner.size, [[1 / floor, image]]) : apply(base, vector);
    const forces = [{ force, solution: scaled(vector, 1 / floor) }];
    const size = Math.sqrt(dotAbove(vector, image));
    const mass = apply(decay.mass.base, vector);
    const massDeviations = decay.mass.deviations.map(({ operator }) => apply(operator, vector));
    const overMass = (of: (z: Enclosed) => number): number =>
      of(mass) + sum(decay.mass.deviations.map((deviation, e) => reachOf(deviation) * of(massDeviations[e])));
    let leak = 0;
    const terms = stiffness.deviations.map((deviation, q) => {
      const z = apply(this.adjoints[q + 1], vector);
      const { bound: dual, solution } = this.norms.of(z);
      forces.push({ force: z, solution });
      if (!coercivity.monotone[q]) return { dual, energy: Infinity };
      // Ã_q = sym A_q + up·X is semidefinite, and the term's skew part lies within its slack.
      const apart = slopes[q].up * size + inner.coarse(z.error);
      leak += reachOf(deviation) * apart;
      return { dual: dual + apart, energy: dotAbove(vector, z) + slopes[q].up * size ** 2 };
    });
    const knot = {
      image: image.value,
      noise: inner.coarse(image.error) + gamma(dotRoundings(inner.size)) * inner.coarse(image.value),
      size,
      terms,
      loads: ports.loads.map((load) => dotAbove(vector, load.vector)),
      mass: overMass(({ value, error }) => dot(ports.uniform.vector, addScaled(magnitudes(value), error, 1))),
      energy: Math.sqrt(overMass((z) => dotAbove(vector, z))),
    };
    return { vector, knot, forces, mass, massDeviations, leak };
  }

  /**
   * Any reference is sound. This one balances the two ends of each monotone term for duals shaped like this corner: at
   * the top end the dual is further off, but the error is damped too. Its two constants are tuned, on three models.
   */
  private referenceFor({ knot: { terms } }: Corner): Reference {
    const { stiffness, monotone } = this.analysis.coercivity;
    if (!monotone.includes(true)) return this.base;
    return stiffness.deviations.map((deviation, q) => {
      const { dual, energy } = terms[q];
      const contrast = (2 * reachOf(deviation) * dual ** 2) / energy;
      const odds = 0.7 * Math.sqrt(0.4 / (0.4 + contrast));
      return monotone[q] ? (reachOf(deviation) * odds) / (1 + odds) || 0 : 0;
    });
  }

  /** The next corner, by an implicit step with this weight on it. */
  private advance(reference: Reference, from: Corner, stride: number, weight: number): Vector {
    const shift = 1 / (weight * stride);
    const mean = this.solve(reference, shift, scaled(from.mass.value, shift));
    return addScaled(scaled(mean, 1 / weight), from.vector, 1 - 1 / weight);
  }

  /** Solves (shift · M + Āᵀ) x = b. */
  private solve(reference: Reference, shift: number, b: Vector): Vector {
    const { factors, analysis } = this;
    const key = `${reference} ${shift}`;
    const isShared = !analysis.coercivity.monotone.includes(true) && !isDear(analysis.system.solver);
    if (!factors.has(key) && !isShared) factors.clear();
    const factor = factors.get(key) ?? this.inverseAt([1, ...reference, shift]);
    factors.set(key, factor);
    return factor.solve(b);
  }
}
