import { apply, type Operator } from "../affine/operator.js";
import { pod } from "../dense/pod.js";
import { addProducts, crossProduct } from "../dense/products.js";
import { type Columns, coordinates, dot, largest, norm, scaled, type Vector } from "../dense/vector.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../rounding/offline.js";
import { dotError, type InnerProduct, normAbove } from "../stability/inner-product.js";
import { Frame, type Functional, type Represented } from "./frame.js";

/** A direction that adds less than this share of its source is rounding noise. */
const noise = 1e-11;
/** Limits the memory that images take before they are in the frame. */
const vectorsAtOnce = 6;

/** An image is `factor` times the functional `at`, give or take `slack`. */
interface Plan {
  readonly at: number;
  readonly factor: number;
  readonly slack: number;
}

/** How z follows from X·u, if it is a multiple of that but for rounding. */
function multipleOf(inner: InnerProduct, metric: Required<Functional>, z: Enclosed): Omit<Plan, "at"> | undefined {
  const factor = dot(metric.solution, z.value) / dot(metric.solution, metric.value);
  const rest = enclosedSum(inner.size, [
    [1, z],
    [-factor, metric],
  ]);
  const [apart, rounding] = [inner.coarse(rest.value), inner.coarse(rest.error)];
  return apart <= rounding ? { factor, slack: apart + rounding } : undefined;
}

/**
 * The space U that training grows on the truth model, with the image of each of its vectors under each operator,
 * written in one frame. Every basis that is tried afterwards lies in U, and needs no further truth-sized work.
 */
export class SearchSpace {
  readonly basis: Frame;
  readonly frame: Frame;
  /** X·u for each vector u of the basis. */
  readonly metric: Represented[] = [];
  /** By operator, then by vector. */
  readonly images: Represented[][];
  readonly functionals: readonly Represented[];
  /** l·u by output, then by vector, with the error of each product. */
  readonly outputs: { readonly values: number[]; readonly errors: number[] }[];

  constructor(
    readonly inner: InnerProduct,
    readonly operators: readonly Operator[],
    functionals: readonly Enclosed[],
    private readonly outputVectors: Columns,
  ) {
    this.basis = new Frame(inner);
    this.frame = new Frame(inner);
    this.images = operators.map(() => []);
    this.functionals = this.frame.representAll(functionals, true);
    this.outputs = outputVectors.map(() => ({ values: [], errors: [] }));
  }

  get size(): number {
    return this.basis.size;
  }

  /** Adds what the space lacks of x. Returns whether there was any. */
  extend(x: Vector): boolean {
    return this.extendBy([x]) > 0;
  }

  /** The same for several vectors in turn, which is quicker. Returns how many it added. */
  extendBy(xs: Columns): number {
    const { basis, inner } = this;
    const before = basis.size;
    const added = basis.extendBy(xs, (x) => noise * normAbove(inner, x));
    for (let first = before; first < basis.size; first += vectorsAtOnce) {
      this.representImages(basis.vectors.slice(first, first + vectorsAtOnce));
    }
    for (const [o, output] of this.outputVectors.entries()) {
      for (const vector of basis.vectors.slice(before)) {
        this.outputs[o].values.push(dot(vector, output));
        this.outputs[o].errors.push(dotError(vector, exactly(output)));
      }
    }
    return added;
  }

  /** Adds up to `count` leading POD modes of what the space lacks of some snapshots. Returns how many it added. */
  extendByPod(snapshots: Columns, count: number): number {
    const metric = (x: Vector): Vector => this.inner.apply(x).value;
    const lacking = snapshots.map((x) => x.slice());
    const held = crossProduct(this.basis.images, snapshots);
    addProducts(lacking, this.basis.vectors, held, -1);
    const least = noise * largest(held.map(norm));
    return this.extendBy(pod(lacking, count, metric, least));
  }

  private representImages(vectors: Columns): void {
    const { inner, operators } = this;
    const pending: Functional[] = [];
    const plans = vectors.map((vector) => {
      const metric = { ...inner.apply(vector), solution: vector };
      const at = pending.push(metric) - 1;
      const images = operators.map((operator, q): Plan => {
        const image = apply(operator, vector);
        // The first operator is often the one that the inner product was made of.
        const multiple = q === 0 ? multipleOf(inner, metric, image) : undefined;
        return multiple ? { at, ...multiple } : { at: pending.push(image) - 1, factor: 1, slack: 0 };
      });
      return { at, images };
    });
    const represented = this.frame.representAll(pending, true);
    for (const { at, images } of plans) {
      this.metric.push(represented[at]);
      for (const [q, { at, factor, slack }] of images.entries()) {
        const source = represented[at];
        const rounding = factor === 1 ? 0 : gamma(2) * norm(source.coordinates);
        this.images[q].push({
          coordinates: scaled(source.coordinates, factor),
          slack: slack + Math.abs(factor) * (source.slack + rounding),
        });
      }
    }
  }

  coordinatesOf(x: Vector): Vector {
    return coordinates(this.basis.images, x);
  }

  /** UᵀAU for one of the operators. */
  reduced(operator: number): Vector[] {
    const tests = this.metric.map((image) => image.coordinates);
    return crossProduct(
      tests,
      this.images[operator].map((image) => image.coordinates),
    );
  }
}
