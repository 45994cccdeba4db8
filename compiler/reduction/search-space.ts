import { apply, type Operator } from "../affine/operator.js";
import { pod } from "../dense/pod.js";
import { addProducts, crossProduct } from "../dense/products.js";
import { type Columns, coordinates, dot, largest, norm, type Vector } from "../dense/vector.js";
import { type Enclosed, exactly } from "../rounding/offline.js";
import { dotError, type InnerProduct, normAbove } from "../stability/inner-product.js";
import { Frame, type Represented } from "./frame.js";

/** A direction that adds less than this share of its source is rounding noise. */
const noise = 1e-11;
/** Limits the memory that images take before they are in the frame. */
const vectorsAtOnce = 6;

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
    const { basis, inner, operators } = this;
    const before = basis.size;
    const added = basis.extendBy(xs, (x) => noise * normAbove(inner, x));
    const lists = [this.metric, ...this.images];
    for (let first = before; first < basis.size; first += vectorsAtOnce) {
      const images = basis.vectors
        .slice(first, first + vectorsAtOnce)
        .flatMap((vector) => [inner.apply(vector), ...operators.map((operator) => apply(operator, vector))]);
      for (const [k, image] of this.frame.representAll(images, true).entries()) lists[k % lists.length].push(image);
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
