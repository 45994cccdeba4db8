import { pod } from "../../dense/pod.js";
import { addProducts, crossProduct } from "../../dense/products.js";
import {
  type Columns,
  coordinates,
  dot,
  indexOfLargest,
  largest,
  scaled,
  sum,
  type Vector,
} from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { type Interpolation, truncated } from "../../interpolation/interpolation.js";
import type { Model } from "../../model/model.js";
import { Frame } from "../../reduction/frame.js";
import { exactly } from "../../rounding/offline.js";
import { multiply, type SparseMatrix, sum as sumOf, symmetricPart } from "../../sparse/matrix.js";
import { euclidean } from "../../stability/inner-product.js";
import { stiffnessOf } from "../../truth/site-values.js";
import { pointOf } from "../../verify/history.js";
import type { Guarantee } from "./guarantee.js";
import { type Basis, type Reduced, reduce, type Sizes, type Span } from "./reduced.js";
import type { Survey } from "./survey.js";
import { type TermSpace, termSpace } from "./term-space.js";
import { fieldsOf } from "./trajectory.js";

type Metric = (x: Vector) => Vector;

/** What a basis lacks is known by a difference of squares, so a smaller share than this is noise. */
const leastShare = 3e-8;
/** Each term is interpolated this much better than the basis holds the state. */
const interpolationShare = 0.2;
const mostPoints = 200;

/** POD-greedy (Haasdonk and Ohlberger): each vector is the leading mode of what the basis lacks of the worst run. */
class FieldBasis {
  readonly frame: Frame;
  /** The length of the largest run. */
  readonly scale: number;
  /** By size, from 0: the worst run's error of projection, over `scale`. */
  readonly shares = [1];
  private readonly lacking: number[];

  constructor(
    length: number,
    private readonly metric: Metric,
    private readonly histories: readonly Columns[],
    starts: Columns,
  ) {
    this.frame = new Frame({ ...euclidean(length), apply: (x) => exactly(metric(x)) });
    this.lacking = histories.map((history) => sum(history.map((x) => dot(x, metric(x)))));
    this.scale = Math.sqrt(largest(this.lacking));
    for (const start of starts) this.add(start);
  }

  /** Returns the size that it reached. */
  growTo(size: number): number {
    const { frame, histories, metric } = this;
    while (frame.size < size && this.scale > 0 && this.shares[frame.size] > leastShare) {
      const rest = histories[indexOfLargest(this.lacking)].map((x) => x.slice());
      addProducts(rest, frame.vectors, crossProduct(frame.images, rest), -1);
      const [mode] = pod(rest, 1, metric);
      if (mode === undefined || !this.add(mode)) break;
    }
    return Math.min(size, frame.size);
  }

  private add(x: Vector): boolean {
    const { frame, lacking } = this;
    if (!frame.extend(x, 1e-9 * Math.sqrt(dot(x, this.metric(x))))) return false;
    for (const [r, history] of this.histories.entries()) {
      const held = coordinates(history, frame.images[frame.size - 1]);
      lacking[r] -= dot(held, held);
    }
    this.shares.push(Math.sqrt(largest(lacking)) / this.scale || 0);
    return true;
  }
}

function embedded(x: Vector, { start }: Span, size: number): Vector {
  const whole = new Float64Array(size);
  whole.set(x, start);
  return whole;
}

function blockOf(matrix: SparseMatrix, field: Span): Metric {
  if (field.end - field.start === matrix.rows) return (x) => multiply(matrix, x);
  return (x) => multiply(matrix, embedded(x, field, matrix.rows)).slice(field.start, field.end);
}

/** The symmetric part of the stiffness, in the middle of the parameters and with typical values of each term. */
function typicalStiffness({ system, parameters, nonaffine = [] }: Model, means: Columns): SparseMatrix {
  const middle = parameters.map((parameter) => pointOf(parameter, 0.5));
  const affine = system.stiffness.map(({ matrix, times }) => ({
    ...matrix,
    values: scaled(matrix.values, evaluate(times, middle)),
  }));
  return symmetricPart(sumOf([...affine, ...nonaffine.map((term, j) => stiffnessOf(term, means[j]))]));
}

/** The energy alone is blind to the level of a body that is barely cooled, so the nodal values count as much. */
function balanced(energy: Metric, snapshots: Columns): Metric {
  const [energies, squares] = [energy, (x: Vector): Vector => x].map((of) => snapshots.map((x) => dot(x, of(x))));
  const weight = sum(energies) / sum(squares);
  const isSound = weight > 0 && energies.every((value, k) => value + 0.5 * weight * squares[k] >= 0);
  return isSound ? (x) => energy(x).map((value, i) => value / weight + x[i]) : (x) => x.slice();
}

/** The vectors that a start is made of. With them in the basis, it has no error. */
export function startsOf({ initial, system, time }: Model): Vector[] {
  const isUniform = initial.kind === "input" || (initial.kind === "value" && initial.value !== 0) || initial.within > 0;
  const profile = initial.kind === "profile" ? [initial.vector] : [];
  return time && isUniform ? [...profile, new Float64Array(system.size).fill(1)] : profile;
}

/** The nested bases and interpolations that the seen runs give. They grow on demand. */
export class Spaces {
  private readonly bases: FieldBasis[];
  private readonly terms: TermSpace[];
  private readonly typical: Vector;

  constructor(
    private readonly model: Model,
    survey: Survey,
    { metric, histories: more = [] }: Pick<Guarantee, "metric" | "histories">,
  ) {
    const { seen } = survey;
    const means = survey.means();
    const stiffness = metric ?? typicalStiffness(model, means.terms);
    const isStill = seen.every((run) => run.fields.every(({ modes }) => modes.length === 0));
    const starts = [...startsOf(model), ...(isStill ? [new Float64Array(model.system.size).fill(1)] : [])];
    this.bases = fieldsOf(model).map((field, f) => {
      const own = (columns: Columns): Vector[] => columns.map((x) => x.slice(field.start, field.end));
      const histories = [...seen.map((run) => run.fields[f].modes), ...more.map(own)];
      const energy = blockOf(stiffness, field);
      const product = metric ? energy : balanced(energy, histories.flat());
      return new FieldBasis(field.end - field.start, product, histories, own(starts));
    });
    const most = Math.max(mostPoints, model.method?.interpolation ?? 0);
    this.terms = means.terms.map((_, j) =>
      termSpace(
        seen.map(({ terms }) => terms[j]),
        most,
      ),
    );
    this.typical = Float64Array.from(means.fields.flatMap((mean) => [...mean]));
  }

  /** Up to `size` vectors for each field, with as many points as go with them, unless the model fixes those. */
  sizesFor(size: number): Sizes {
    const basis = this.bases.map((field) => field.growTo(size));
    const share =
      interpolationShare *
      Math.max(leastShare, ...this.bases.map(({ shares }, f) => shares[basis[f]] * +(basis[f] > 0)));
    const fixed = this.model.method?.interpolation;
    const interpolation = this.terms.map(
      (_, j) => this.trained(j, fixed ?? 3 * sum(basis) + 4, fixed === undefined ? share : 0).points.length,
    );
    return { basis, interpolation };
  }

  /** It has fewer points than asked for if those hold every run exactly. */
  interpolation(term: number, points: number): Interpolation {
    return truncated(this.trained(term, points), points);
  }

  reducedTo(sizes: Sizes): Reduced {
    const interpolations = sizes.interpolation.map((points, j) => this.interpolation(j, points));
    return reduce(this.model, this.basis(sizes.basis), interpolations, this.typical);
  }

  private basis(counts: readonly number[]): Basis {
    const { size } = this.model.system;
    const [vectors, duals, units, fields]: [Vector[], Vector[], number[], Span[]] = [[], [], [], []];
    for (const [f, field] of fieldsOf(this.model).entries()) {
      const { frame, scale } = this.bases[f];
      const count = this.bases[f].growTo(counts[f]);
      const unit = 2 ** Math.ceil(Math.log2(scale || 1));
      fields.push({ start: vectors.length, end: vectors.length + count });
      for (let i = 0; i < count; i++) {
        vectors.push(embedded(scaled(frame.vectors[i], unit), field, size));
        duals.push(embedded(scaled(frame.images[i], 1 / unit), field, size));
        units.push(unit);
      }
    }
    return { vectors, duals, units: Float64Array.from(units), fields };
  }

  private trained(term: number, points: number, share = 0): ReturnType<TermSpace["upTo"]> {
    return this.terms[term].upTo({ terms: points, tolerance: Math.max(share, interpolationShare * leastShare) });
  }
}
