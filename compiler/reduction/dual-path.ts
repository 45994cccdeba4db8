import { adjoint, apply, combine, type Operator } from "../affine/operator.js";
import { operatorAt, reachOf } from "../affine/split.js";
import { addScaled, dot, dotRoundings, magnitudes, scaled, sum, type Vector } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../rounding/offline.js";
import { type Factor, isBreakdown, type SparseSolver } from "../sparse/solver.js";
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

/** Every operator that is factored here has been proven coercive, so only its conditioning can fail. */
export function factorOf(solver: SparseSolver, { matrix }: Operator): Factor {
  const factor = solver.factor(matrix);
  if (!isBreakdown(factor)) return factor;
  const cure = "Check the largest and smallest coefficients there.";
  throw new InputError(`the system is too ill-conditioned for float64, at row ${factor.failedRow + 1}. ${cure}`);
}

/** A knot with the products that the path's residual needs. */
interface Corner {
  readonly vector: Vector;
  readonly knot: Knot;
  readonly mass: Enclosed;
  readonly massDeviations: readonly Enclosed[];
  /** What the terms differ from Ã_q by, in X⁻¹, at their largest coefficients. */
  readonly leak: number;
}

/** The coefficients at which the dual is marched, with the transposed stiffness there and its factors by shift. */
interface Reference {
  readonly coefficients: readonly number[];
  readonly stiffness: Operator;
  readonly factors: Map<number, Factor>;
}

const mostKnotsPerStride = 200;
const mostKnots = 3000;
/** The path ends once its tail holds this share of the squared gain. */
const tailShare = 1e-3;

/** Marches duals in strides that double, so that the work grows with the logarithm of the slowest time constant. */
export class DualMarch {
  private readonly base: Reference;
  private readonly deviations: Operator[];

  /** A stride may double while it changes the dual by less than the share `resolution`. */
  constructor(
    private readonly analysis: TransientAnalysis,
    private readonly resolution: number,
  ) {
    const { base, deviations } = analysis.coercivity.stiffness;
    this.base = { coefficients: deviations.map(() => 0), stiffness: adjoint(base), factors: new Map() };
    this.deviations = deviations.map(({ operator }) => adjoint(operator));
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
      const mean = this.solve(reference, 1 / (weight * stride), scaled(from.mass.value, 1 / (weight * stride)));
      const vector = addScaled(scaled(mean, 1 / weight), from.vector, 1 - 1 / weight);
      const to = this.cornerOf(isLast ? vector.fill(0) : vector);
      const corners = stride === 1 && decay.implicitness === 1 ? [to] : [from, to];
      lag += stride;
      segments.push({ end: lag - 1, stride, knots: corners.map(({ knot }) => knot) });
      const own =
        this.defectOf(reference, from, to, stride, weight, isLast) + Math.max(...corners.map(({ leak }) => leak));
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
      scaled(this.solve(this.base, 2, apply(mass.base, this.solve(this.base, 2, output)).value), 4),
    );
    const rest = enclosedSum(output.length, [
      [1, exactly(output)],
      [-1, start.mass],
    ]);
    return { start, rest: dualNormAbove(ringing.inner, rest) };
  }

  /** The root mean square, over a segment, of the dual norm of M(φ_m − φ_{m+1}) − Āᵀψ_m, for any mass in range. */
  private defectOf(
    reference: Reference,
    from: Corner,
    to: Corner,
    stride: number,
    weight: number,
    isLarge: boolean,
  ): number {
    const { coercivity, decay } = this.analysis;
    const { inner } = coercivity;
    const change = (a: Enclosed, b: Enclosed): number =>
      dualNormAbove(
        inner,
        enclosedSum(inner.size, [
          [1, a],
          [-1, b],
        ]),
      );
    const [before, after] = [from, to].map(({ vector }) => apply(reference.stiffness, vector));
    const atWeight = enclosedSum(inner.size, [
      [1 / stride, from.mass],
      [-1 / stride, to.mass],
      [weight - 1, before],
      [-weight, after],
    ]);
    const middle = ((stride - 1) / 2 + decay.implicitness) / stride;
    const spread = Math.sqrt((middle - weight) ** 2 + (1 - stride ** -2) / 12);
    const fromMass = decay.mass.deviations.map(
      (deviation, e) => (reachOf(deviation) * change(from.massDeviations[e], to.massDeviations[e])) / stride,
    );
    return (
      (isLarge ? dualNormAbove : coarseAbove)(inner, atWeight) +
      (spread > 0 ? spread * change(before, after) : 0) +
      sum(fromMass)
    );
  }

  private termDefects({ coefficients }: Reference, corners: readonly Corner[]): Defect[] {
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
    const { inner, slopes, stiffness } = coercivity;
    const image = inner.apply(vector);
    const size = Math.sqrt(dotAbove(vector, image));
    const mass = apply(decay.mass.base, vector);
    const massDeviations = decay.mass.deviations.map(({ operator }) => apply(operator, vector));
    const overMass = (of: (z: Enclosed) => number): number =>
      of(mass) + sum(decay.mass.deviations.map((deviation, e) => reachOf(deviation) * of(massDeviations[e])));
    let leak = 0;
    const terms = stiffness.deviations.map((deviation, q) => {
      const z = apply(this.deviations[q], vector);
      const dual = dualNormAbove(inner, z);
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
    return { vector, knot, mass, massDeviations, leak };
  }

  /**
   * Any reference is sound. This one balances the two ends of each monotone term for duals shaped like this corner: at
   * the top end the dual is further off, but the error is damped too. Its two constants are tuned, on three models.
   */
  private referenceFor({ knot: { terms } }: Corner): Reference {
    const { stiffness, monotone } = this.analysis.coercivity;
    if (!monotone.includes(true)) return this.base;
    const coefficients = stiffness.deviations.map((deviation, q) => {
      const { dual, energy } = terms[q];
      const contrast = (2 * reachOf(deviation) * dual ** 2) / energy;
      const odds = 0.7 * Math.sqrt(0.4 / (0.4 + contrast));
      return monotone[q] ? (reachOf(deviation) * odds) / (1 + odds) || 0 : 0;
    });
    return { coefficients, stiffness: adjoint(operatorAt(stiffness, coefficients)), factors: new Map() };
  }

  /** Solves (shift · M + Āᵀ) x = b. */
  private solve({ stiffness, factors }: Reference, shift: number, b: Vector): Vector {
    const { system, decay } = this.analysis;
    const factor =
      factors.get(shift) ??
      factorOf(
        system.solver,
        combine([
          [shift, decay.mass.base],
          [1, stiffness],
        ]),
      );
    factors.set(shift, factor);
    return factor.solve(b);
  }
}
