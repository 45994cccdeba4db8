import { adjoint, apply, times } from "../../affine/operator.js";
import { operatorsOf } from "../../affine/split.js";
import { solverOf } from "../../dense/lu.js";
import {
  addProduct,
  addScaled,
  type Columns,
  dot,
  norm,
  padded,
  product,
  scaled,
  type Vector,
} from "../../dense/vector.js";
import { FamilySolver } from "../../iterative/family.js";
import { horizonSteps } from "../../model/site-term.js";
import { faded } from "../../reduction/envelope.js";
import type { Represented } from "../../reduction/frame.js";
import { memoryOf } from "../../reduction/memory.js";
import { SearchSpace } from "../../reduction/search-space.js";
import { exactly, gamma } from "../../rounding/offline.js";
import type { InterpolatedAnalysis } from "./analysis.js";
import { type Pairing, pairingOf } from "./pairing.js";

/** A straight piece of a dual path, over the lags up to `end`. Backward Euler's first has no `from`: there Mφ = l. */
export interface Segment {
  readonly end: number;
  readonly stride: number;
  readonly from?: Vector;
  readonly to: Vector;
}

/** The truth dual or a reduced one. */
interface Marcher {
  readonly output: Vector;
  readonly mass: (x: Vector) => Vector;
  /** The inverse of shift · M + Āᵀ. */
  readonly inverse: (shift: number) => (b: Vector) => Vector;
  /** The first φ of Crank-Nicolson if it follows every lag: M⁻¹l. */
  readonly exactStart: () => Vector;
}

/** A reduced path takes twice this many single steps, and then this many strides of each length. */
const fineKnots = 192;
/** The same for the truth dual, whose path only gives snapshots. A short one takes every step. */
const coarseKnots = 16;
/** An endless path ends once it has faded to this share of its start, beside the memory. */
const tailShare = 1e-6;

/** The lags that a path has to cover. A steady start is the end of an endless run. */
export function lagsOf({ model }: InterpolatedAnalysis): number {
  if (model.time === undefined) return 1;
  return model.initial.kind === "steady" ? Infinity : horizonSteps(model);
}

function march(analysis: InterpolatedAnalysis, marcher: Marcher, knots: number): Segment[] {
  const { implicitness, rate } = analysis.decay;
  const { loss } = memoryOf(analysis.decay);
  const lags = lagsOf(analysis);
  const { output, mass, inverse } = marcher;
  // Strides cannot follow the ringing of Crank-Nicolson, so a long path starts from a smoothed output.
  const smoothed = (solve: (b: Vector) => Vector): Vector => scaled(solve(mass(solve(output))), 4);
  let from = implicitness === 1 ? undefined : lags <= 2 * fineKnots ? marcher.exactStart() : smoothed(inverse(2));
  const segments: Segment[] = [];
  let [lag, stride, least] = [0, 1, 0];
  let weight = implicitness;
  let solve = inverse(1 / weight);
  while (lag < lags) {
    if (lag >= 2 * knots * stride) {
      stride *= 2;
      weight = implicitness === 1 ? (stride + 1) / (2 * stride) : 0.6;
      solve = inverse(1 / (weight * stride));
    }
    const mean = solve(scaled(from ? mass(from) : output, 1 / (weight * stride)));
    const to = from ? addScaled(scaled(mean, 1 / weight), from, 1 - 1 / weight) : mean;
    lag += stride;
    segments.push({ end: lag - 1, stride, from, to });
    from = to;
    least ||= tailShare * norm(to);
    const hasFaded = !(norm(to) > least * Math.sqrt(faded(loss, lag))) || lag * loss > 100;
    if (lag < lags && hasFaded) {
      const ramp = Math.ceil(1 / rate);
      return [...segments, { end: lag + ramp - 1, stride: ramp, from, to: new Float64Array(to.length) }];
    }
  }
  return segments;
}

/** The dual's point in a segment of one step, or else the two ends, between which all its points lie. */
export function pointsOf({ stride, from, to }: Segment, implicitness: number): Vector[] {
  if (from === undefined) return [to];
  return stride > 1 ? [from, to] : [addScaled(scaled(to, implicitness), from, 1 - implicitness)];
}

/** The truth dual of each output. */
export function truthDuals(analysis: InterpolatedAnalysis, knots: number): Segment[][] {
  const { system, reference, decay, ports } = analysis;
  const family = new FamilySolver(system.solver, [adjoint(reference.operator), decay.mass.base]);
  const factors = new Map<number, (b: Vector) => Vector>();
  const inverse = (shift: number): ((b: Vector) => Vector) => {
    if (!factors.has(shift)) {
      // Those of the strides are used once for each output, and would fill the memory.
      if (system.model.system.size > 20_000) factors.clear();
      const factor = family.at([1, shift]);
      factors.set(shift, (b) => factor.solve(b));
    }
    return factors.get(shift) as (b: Vector) => Vector;
  };
  return ports.outputs.map(({ vector }) => {
    const exactStart = (): Vector => decay.ringing?.inner.solve(vector) ?? vector;
    return march(analysis, { output: vector, mass: (x) => times(decay.mass.base, x), inverse, exactStart }, knots);
  });
}

/** The POD modes W of the duals of all outputs. Every leading part of them is a dual basis. */
export class DualSpace {
  /** Its operators are the transposed stiffness and its affine terms, then the mass and its own. */
  readonly space: SearchSpace;
  /** WᵀĀᵀW and WᵀMW for each of those, and Wᵀl. */
  readonly reduced: readonly Pairing[];
  readonly outputs: Pairing;
  readonly massIndex: number;

  constructor(
    private readonly analysis: InterpolatedAnalysis,
    limit: number,
  ) {
    const { weakest, decay, ports } = analysis;
    const stiffness = operatorsOf({ ...weakest.stiffness, base: analysis.reference.operator }).map(adjoint);
    const outputs = ports.outputs.map(({ vector }) => exactly(vector));
    const space = new SearchSpace(weakest.inner, [...stiffness, ...operatorsOf(decay.mass)], outputs, []);
    const paths = truthDuals(analysis, lagsOf(analysis) <= 8 * coarseKnots ? Infinity : coarseKnots);
    space.extendBy(paths.flatMap(([{ from }]) => (from ? [from] : [])).slice(0, limit));
    const snapshots = paths.flatMap((path) => {
      const points = path.map(({ stride, to }) => scaled(to, Math.sqrt(stride)));
      const energy = points.reduce((total, x) => total + dot(x, weakest.inner.apply(x).value), 0);
      return energy > 0 ? points.map((x) => scaled(x, energy ** -0.5)) : [];
    });
    if (space.size < limit && snapshots.length > 0) space.extendByPod(snapshots, limit - space.size);
    if (space.size === 0) space.extend(ports.uniform.vector);
    const { vectors } = space.basis;
    this.space = space;
    this.massIndex = stiffness.length;
    this.reduced = space.operators.map((operator) =>
      pairingOf(
        vectors,
        vectors.map((w) => apply(operator, w)),
      ),
    );
    this.outputs = pairingOf(vectors, outputs);
  }

  /** The matrices that stand for WᵀĀᵀW and WᵀMW, by columns. The second is exactly symmetric. */
  matrices(size: number): { stiffness: Columns; mass: Columns } {
    const leading = (q: number, isSymmetric: boolean): Columns => {
      const { values } = this.reduced[q];
      return values
        .slice(0, size)
        .map((column, j) =>
          column.slice(0, size).map((entry, i) => (isSymmetric ? (entry + values[i][j]) / 2 : entry)),
        );
    };
    return { stiffness: leading(0, this.space.operators[0].symmetric), mass: leading(this.massIndex, true) };
  }

  /** The Galerkin dual of an output in the first vectors. */
  path(output: number, size: number, knots = fineKnots): Segment[] {
    const { stiffness, mass } = this.matrices(size);
    const vector = this.outputs.values[output].slice(0, size);
    const marcher: Marcher = {
      output: vector,
      mass: (x) => product(mass, x, size),
      inverse: (shift) => solverOf(stiffness.map((column, j) => addScaled(column.slice(), mass[j], shift))),
      exactStart: () => solverOf(mass)(vector),
    };
    return march(this.analysis, marcher, knots);
  }

  /** Bounds the dual norm of Σ operator · W · weights, plus an output if one is named. A weight may be off by roundings. */
  normAbove(parts: readonly (readonly [operator: number, weights: Vector, sizes?: Vector])[], output?: number): number {
    const { frame, images, functionals } = this.space;
    const rounding = gamma(parts.length * this.space.size + 8);
    const total =
      output === undefined ? new Float64Array(frame.size) : padded(functionals[output].coordinates, frame.size);
    let slack = output === undefined ? 0 : functionals[output].slack + rounding * this.lengthOf(functionals[output]);
    for (const [q, weights, sizes = weights] of parts) {
      const columns = images[q].slice(0, weights.length);
      addProduct(
        total,
        columns.map(({ coordinates }) => coordinates),
        weights,
      );
      for (const [j, column] of columns.entries()) {
        slack += Math.abs(sizes[j]) * (column.slack + rounding * this.lengthOf(column));
      }
    }
    return (1 + frame.skew) * norm(total) + slack;
  }

  private readonly lengths = new Map<Represented, number>();

  private lengthOf(column: Represented): number {
    const length = this.lengths.get(column) ?? norm(column.coordinates);
    this.lengths.set(column, length);
    return length;
  }
}
