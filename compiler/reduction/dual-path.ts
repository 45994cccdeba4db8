import { adjoint, apply, combine, type Operator } from "../affine/operator.js";
import { reachOf } from "../affine/split.js";
import { addScaled, dot, dotRoundings, magnitudes, scaled, sum, type Vector } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../rounding/offline.js";
import { type Factor, isBreakdown, type SparseSolver } from "../sparse/solver.js";
import { coarseAbove, dotAbove, dualNormAbove } from "../stability/inner-product.js";
import type { TransientAnalysis } from "./analysis.js";
import { faded, type Kernel } from "./envelope.js";
import { memoryGain, memoryOf } from "./memory.js";

/** A corner φ of the path, with upper bounds on its norms. Each is convex, so it is largest at an end of a segment. */
export interface Knot {
  /** X·φ as computed, and the dual norm of its error in a dot product. */
  readonly image: Vector;
  readonly noise: number;
  /** ‖φ‖_X. */
  readonly size: number;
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
  readonly stiffness: Enclosed;
  readonly massDeviations: readonly Enclosed[];
  /** The most that the parameters can add: ‖φ‖² in the monotone terms, and the dual norm of the others. */
  readonly monotone: number;
  readonly general: number;
}

const mostKnotsPerStride = 200;
const mostKnots = 3000;
/** The path ends once its tail holds this share of the squared gain. */
const tailShare = 1e-3;

/** Marches duals in strides that double, so that the work grows with the logarithm of the slowest time constant. */
export class DualMarch {
  private readonly factors = new Map<number, Factor>();
  private readonly stiffness: Operator;
  private readonly deviations: Operator[];

  /** A stride may double while it changes the dual by less than the share `resolution`. */
  constructor(
    private readonly analysis: TransientAnalysis,
    private readonly resolution: number,
  ) {
    const { base, deviations } = analysis.coercivity.stiffness;
    this.stiffness = adjoint(base);
    this.deviations = deviations.map(({ operator }) => adjoint(operator));
  }

  path(output: Vector): DualPath {
    const { decay } = this.analysis;
    const { loss } = memoryOf(decay);
    const segments: Segment[] = [];
    const sums = { monotone: 0, general: 0 };
    const { start, rest } = this.startOf(output);
    let [from, lag, stride, knots] = [start, 0, 1, 0];
    for (let isLast = false; ; ) {
      const weight = isLast ? 0.5 : stride === 1 ? decay.implicitness : Math.max(0.6, (stride + 1) / (2 * stride));
      const mean = this.solve(1 / (weight * stride), scaled(from.mass.value, 1 / (weight * stride)));
      const vector = addScaled(scaled(mean, 1 / weight), from.vector, 1 - 1 / weight);
      const to = this.cornerOf(isLast ? vector.fill(0) : vector);
      const corners = stride === 1 && decay.implicitness === 1 ? [to] : [from, to];
      lag += stride;
      segments.push({ end: lag - 1, stride, knots: corners.map(({ knot }) => knot) });
      const growth = stride / faded(loss, lag - 1);
      const general =
        this.defectOf(from, to, stride, weight, isLast) + Math.max(...corners.map((corner) => corner.general));
      sums.monotone += growth * Math.max(...corners.map((corner) => corner.monotone));
      sums.general += growth * general ** 2;
      if (isLast) return { segments, gain: memoryGain(sums.monotone, sums.general) + rest };

      const ramp = Math.ceil(1 / decay.rate);
      const tail = (4 * ramp * to.knot.size ** 2) / faded(loss, lag);
      const least = 1e-24 * segments[0].knots[0].size ** 2;
      isLast = tail <= Math.max(least, tailShare * (sums.monotone + sums.general)) || segments.length >= mostKnots;
      const change = dot(
        addScaled(to.vector.slice(), from.vector, -1),
        addScaled(to.knot.image.slice(), from.knot.image, -1),
      );
      const isSmooth = change <= (0.5 * this.resolution * to.knot.size) ** 2 && stride <= this.resolution * lag;
      if (isLast) stride = ramp;
      else if ((isSmooth || ++knots >= mostKnotsPerStride) && stride < ramp) [stride, knots] = [2 * stride, 0];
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
    const start = this.cornerOf(scaled(this.solve(2, apply(mass.base, this.solve(2, output)).value), 4));
    const rest = enclosedSum(output.length, [
      [1, exactly(output)],
      [-1, start.mass],
    ]);
    return { start, rest: dualNormAbove(ringing.inner, rest) };
  }

  /** The root mean square, over a segment, of the dual norm of M(φ_m − φ_{m+1}) − Āᵀψ_m, for any mass in range. */
  private defectOf(from: Corner, to: Corner, stride: number, weight: number, isLarge: boolean): number {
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
    const atWeight = enclosedSum(inner.size, [
      [1 / stride, from.mass],
      [-1 / stride, to.mass],
      [weight - 1, from.stiffness],
      [-weight, to.stiffness],
    ]);
    const middle = ((stride - 1) / 2 + decay.implicitness) / stride;
    const spread = Math.sqrt((middle - weight) ** 2 + (1 - stride ** -2) / 12);
    const fromMass = decay.mass.deviations.map(
      (deviation, e) => (reachOf(deviation) * change(from.massDeviations[e], to.massDeviations[e])) / stride,
    );
    return (
      (isLarge ? dualNormAbove : coarseAbove)(inner, atWeight) +
      (spread > 0 ? spread * change(from.stiffness, to.stiffness) : 0) +
      sum(fromMass)
    );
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
    let [monotone, general] = [0, 0];
    for (const [q, deviation] of stiffness.deviations.entries()) {
      const [reach, z] = [reachOf(deviation), apply(this.deviations[q], vector)];
      if (coercivity.monotone[q]) {
        // The term is (sym A_q + up·X) − up·X + a skew part within its slack, and the bracket is semidefinite.
        monotone += reach * (dotAbove(vector, z) + slopes[q].up * size ** 2);
        general += reach * (slopes[q].up * size + inner.coarse(z.error));
      } else general += reach * dualNormAbove(inner, z);
    }
    const knot = {
      image: image.value,
      noise: inner.coarse(image.error) + gamma(dotRoundings(inner.size)) * inner.coarse(image.value),
      size,
      loads: ports.loads.map((load) => dotAbove(vector, load.vector)),
      mass: overMass(({ value, error }) => dot(ports.uniform.vector, addScaled(magnitudes(value), error, 1))),
      energy: Math.sqrt(overMass((z) => dotAbove(vector, z))),
    };
    return { vector, knot, mass, stiffness: apply(this.stiffness, vector), massDeviations, monotone, general };
  }

  /** Solves (shift · M + Āᵀ) x = b. */
  private solve(shift: number, b: Vector): Vector {
    const { system, decay } = this.analysis;
    let factor = this.factors.get(shift);
    if (factor === undefined) {
      factor = factorOf(
        system.solver,
        combine([
          [shift, decay.mass.base],
          [1, this.stiffness],
        ]),
      );
      this.factors.set(shift, factor);
    }
    return factor.solve(b);
  }
}
