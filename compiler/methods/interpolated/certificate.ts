import { apply } from "../../affine/operator.js";
import { operatorsOf, reachOf } from "../../affine/split.js";
import {
  addProduct,
  addScaled,
  type Columns,
  largest,
  magnitudes,
  norm,
  product,
  scaled,
  sum,
  type Vector,
  vectorOf,
  weighedSize,
} from "../../dense/vector.js";
import type { OutputRow } from "../../device/results.js";
import { envelope, faded, ladder } from "../../reduction/envelope.js";
import { type Defect, type Memory, memoryGain, memoryOf } from "../../reduction/memory.js";
import { energyWithin } from "../../reduction/start.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../../rounding/offline.js";
import { dualNormAbove } from "../../stability/inner-product.js";
import type { InterpolatedAnalysis } from "./analysis.js";
import { type DualSpace, lagsOf, pointsOf, type Segment } from "./dual-space.js";
import { drawnAbove, type Pairing, pairedAbove, pairingOf, quadraticAbove } from "./pairing.js";

/** For one output: the envelope of the kernel that acts on each signal, and the factor on the root of the memory. */
export interface OutputCertificate {
  /** ‖ψ_m‖, on what the correction leaves of the residual in the dual space. */
  readonly inside: Vector;
  /** On the norm of the correction, for what the path leaves of the reduced dual equation. */
  readonly unsolved: Vector;
  /** |ψ_m·b|, on the radius of each load's strength. */
  readonly loads: readonly Vector[];
  /** Σ_i δ_i |Lᵀψ_m|_i, on the size of each source's strength. */
  readonly sources: readonly Vector[];
  /** On a start whose energy is bounded, and on one that is uncertain in each unknown. */
  readonly startEnergy: Vector;
  readonly startWidth: Vector;
  readonly gain: number;
  /** The output of the correction. */
  readonly row: OutputRow;
}

/** The bound on the corrected outputs, for one dual basis and any primal one. Proof: docs/interpolation.md. */
export interface Certificate {
  readonly size: number;
  readonly losses: readonly number[];
  readonly memory: Memory;
  readonly outputs: readonly OutputCertificate[];
  /** The energy of a start that is off by the uniform state in each unknown. */
  readonly boxEnergy: number;
}

/** Lags within this ratio share one height of a kernel. */
const binRatio = 1.06;

function envelopeOver(path: readonly Segment[], heights: readonly number[], losses: readonly number[]): Vector {
  const kernel = { ends: [] as number[], heights: [] as number[] };
  let first = -1;
  for (const [s, { end }] of path.entries()) {
    if (end > first * binRatio) first = kernel.ends[kernel.ends.push(end) - 1];
    const last = kernel.ends.length - 1;
    kernel.ends[last] = end;
    kernel.heights[last] = Math.max(kernel.heights[last] ?? 0, heights[s]);
  }
  return heights.every(Number.isFinite) ? envelope(kernel, losses) : vectorOf(losses.length, () => Infinity);
}

/** |φ_from| + |φ_to|, beside which a point or a change of the segment is rounded. */
function sizesOf({ from, to }: Segment): Vector {
  return from ? addScaled(magnitudes(from), magnitudes(to), 1) : magnitudes(to);
}

/** φ_m − φ_{m+1} within a segment. Without `from`, the output stands for its mass times φ_0. */
function changeOf({ from, to, stride }: Segment): Vector {
  return scaled(from ? addScaled(from.slice(), to, -1) : scaled(to, -1), 1 / stride);
}

/** Works out certificates for the leading parts of a dual space. */
export class Certifier {
  private readonly swing?: Pairing;
  private readonly loads: Pairing;
  private readonly gathered: Enclosed[][];
  private readonly known = new Map<number, Certificate>();
  private readonly gains = new Map<number, number[]>();

  constructor(
    private readonly analysis: InterpolatedAnalysis,
    readonly duals: DualSpace,
  ) {
    const { swing, ports, sources } = analysis;
    const { vectors } = duals.space.basis;
    this.swing =
      swing &&
      pairingOf(
        vectors,
        vectors.map((w) => apply(swing.operator, w)),
      );
    this.loads = pairingOf(
      vectors,
      ports.loads.map(({ vector }) => vector),
    );
    this.gathered = sources.map(({ source }) => vectors.map(source.gather));
  }

  /** The factor on √H for each output. */
  gainsAt(size: number): number[] {
    const gains = this.gains.get(size) ?? this.paths(size).map((path, o) => this.gainOf(path, o));
    this.gains.set(size, gains);
    return gains;
  }

  certificate(size: number): Certificate {
    const known = this.known.get(size);
    if (known !== undefined) return known;
    const { decay, ports } = this.analysis;
    const paths = this.paths(size);
    const length = 1 + largest(paths.map((path) => path[path.length - 1].end));
    const rate = Math.max(1 / length, Math.min(decay.rate / (1 + decay.rate), 16 / length));
    const losses = lagsOf(this.analysis) === 1 ? [1] : ladder(rate);
    const certificate = {
      size,
      losses,
      memory: memoryOf(decay),
      outputs: paths.map((path, o) => ({ ...this.kernelsOf(path, o, losses), gain: this.gainsAt(size)[o] })),
      boxEnergy: energyWithin(this.analysis, ports.uniform.vector),
    };
    this.known.set(size, certificate);
    return certificate;
  }

  /** Bounds the dual norm of M(φ_m − φ_{m+1}) − Āᵀψ_m over a segment, for any mass in range. */
  residualOf(segment: Segment, output: number): number {
    const { duals } = this;
    const { implicitness, mass } = this.analysis.decay;
    const [sizes, change] = [sizesOf(segment), changeOf(segment)];
    const own = pointsOf(segment, implicitness).map((point) =>
      duals.normAbove(
        [
          [0, scaled(point, -1), sizes],
          [duals.massIndex, change],
        ],
        segment.from ? undefined : output,
      ),
    );
    const moved = mass.deviations.map(
      (term, e) => reachOf(term) * duals.normAbove([[duals.massIndex + 1 + e, change]]),
    );
    return largest(own) + sum(moved);
  }

  /** Under Crank-Nicolson, bounds ‖l − Mφ_0‖ in M⁻¹. */
  restOf([{ from }]: readonly Segment[], output: number): number {
    const { decay, ports } = this.analysis;
    if (from === undefined || decay.ringing === undefined) return 0;
    const masses = this.masses(0, from.length).map((image, j) => [-from[j], image] as const);
    const { vector } = ports.outputs[output];
    return dualNormAbove(decay.ringing.inner, enclosedSum(vector.length, [[1, exactly(vector)], ...masses]));
  }

  private paths(size: number): Segment[][] {
    return this.analysis.ports.outputs.map((_, o) => this.duals.path(o, size));
  }

  private masses(term: number, size: number): Enclosed[] {
    const operator = operatorsOf(this.analysis.decay.mass)[term];
    return this.duals.space.basis.vectors.slice(0, size).map((w) => apply(operator, w));
  }

  private gainOf(path: readonly Segment[], output: number): number {
    const { loss } = memoryOf(this.analysis.decay);
    const stretches = path.map((segment) => ({
      weight: segment.stride / faded(loss, segment.end),
      defects: this.defectsOf(segment, output),
    }));
    const gain = memoryGain(stretches) + this.restOf(path, output);
    const isSound = stretches.every(({ defects }) => defects.every(({ below, above }) => below + above < Infinity));
    return isSound && gain >= 0 ? gain : Infinity;
  }

  /** The path's own residual, and what each term draws from the error where the stiffness is not the reference. */
  private defectsOf(segment: Segment, output: number): Defect[] {
    const { duals, swing } = this;
    const { weakest, decay, reference } = this.analysis;
    const points = pointsOf(segment, decay.implicitness);
    const most = (of: (point: Vector) => number): number => largest(points.map(of));
    const length = most(norm) * (1 + duals.space.basis.skew);
    let own = this.residualOf(segment, output);
    const terms = weakest.stiffness.deviations.map((deviation, q): Defect => {
      let dual = most((point) => duals.normAbove([[q + 1, point]]));
      let energy = Infinity;
      if (weakest.monotone[q]) {
        // Ã_q = sym A_q + up·X is semidefinite, and the term's skew part lies within its slack.
        const slacks = vectorOf(points[0].length, (j) => duals.space.images[q + 1][j].slack);
        const apart = weakest.slopes[q].up * length + most((point) => weighedSize(slacks, point));
        own += reachOf(deviation) * apart;
        dual += apart;
        energy = most((point) => quadraticAbove(duals.reduced[q + 1], point)) + weakest.slopes[q].up * length ** 2;
      }
      const [{ low, high }, from] = [deviation.range, reference.coefficients[q]];
      const [below, above] = [from - Math.min(0, low), Math.max(0, high) - from];
      return {
        below: below * dual,
        above: above * dual,
        damped: above > 0 ? (above ** 2 * energy) / (2 * high) : Infinity,
      };
    });
    if (swing !== undefined) {
      const energy = most((point) => quadraticAbove(swing, point));
      const dual = Math.sqrt((this.analysis.swing?.ceiling ?? 0) * energy);
      // Half way, g may lie on either side of the reference at each site, and then its damping is not counted.
      terms.push(
        reference.share > 0
          ? { below: dual / 2, above: dual / 2, damped: Infinity }
          : { below: 0, above: dual, damped: energy / 2 },
      );
    }
    return [{ below: own, above: own, damped: Infinity }, ...terms];
  }

  private kernelsOf(
    path: readonly Segment[],
    output: number,
    losses: readonly number[],
  ): Omit<OutputCertificate, "gain"> {
    const { duals } = this;
    const { model, decay, ports, sources, terms } = this.analysis;
    const size = path[0].to.length;
    const over = (heights: readonly number[]): Vector => envelopeOver(path, heights, losses);
    const points = path.map((segment) => pointsOf(segment, decay.implicitness));
    const atPoints = (of: (point: Vector) => number): Vector => over(points.map((some) => largest(some.map(of))));
    const drawn = (lists: readonly Columns[], of: (all: Columns) => number[]): Vector => {
      const all = [...new Set(lists.flat())];
      const heights = new Map(of(all).map((height, k) => [all[k], height]));
      return over(lists.map((some) => largest(some.map((point) => heights.get(point) ?? Infinity))));
    };
    const ends = path.map(({ stride, from, to }) => (from && stride > 1 ? [from, to] : [to]));
    const reaches = [1, ...decay.mass.deviations.map(reachOf)];
    const energyOf = (phi: Vector): number =>
      Math.sqrt(sum(reaches.map((reach, e) => reach * quadraticAbove(duals.reduced[duals.massIndex + e], phi))));
    const widthsOf = (all: Columns): number[] => {
      const byTerm = reaches.map((_, e) => drawnAbove(this.masses(e, size), ports.uniform.vector, all));
      return all.map((_, k) => sum(reaches.map((reach, e) => reach * byTerm[e][k])));
    };

    const { stiffness, mass } = duals.matrices(size);
    const rounding = gamma(2 * size + 8);
    const lengths = vectorOf(size, (j) => norm(stiffness[j]) + norm(mass[j]));
    const start = path[0].from;
    const row = start ? product(mass, start, size) : duals.outputs.values[output].slice(0, size);
    const slack = start ? scaled(product(mass.map(magnitudes), magnitudes(start), size), rounding) : scaled(row, 0);
    const unsolved = path.map((segment, s) => {
      const moved = addProduct(segment.from ? new Float64Array(size) : row.slice(), mass, changeOf(segment));
      const left = largest(points[s].map((point) => norm(addProduct(moved.slice(), stiffness, point, -1))));
      return left + rounding * (weighedSize(lengths, sizesOf(segment)) + (segment.from ? 0 : norm(row)));
    });
    return {
      row: { row, slack },
      inside: atPoints(norm),
      unsolved: over(unsolved),
      loads: ports.loads.map((_, k) => atPoints((point) => pairedAbove(this.loads, k, point))),
      sources: sources.map(({ term, scale }, j) =>
        drawn(points, (all) => drawnAbove(this.gathered[j].slice(0, size), scaled(terms[term].errors, scale), all)),
      ),
      startEnergy: over(ends.map((some) => largest(some.map(energyOf)))),
      startWidth:
        model.initial.within > 0 || model.initial.kind !== "steady" ? drawn(ends, widthsOf) : over(path.map(() => 0)),
    };
  }
}
