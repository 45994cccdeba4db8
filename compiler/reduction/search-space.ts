import { apply, type Operator } from "../affine/operator.js";
import { pod } from "../dense/pod.js";
import { addProduct, type Columns, coordinates, dot, largest, type Vector } from "../dense/vector.js";
import { type Enclosed, exactly } from "../rounding/offline.js";
import { dotError, type InnerProduct, normAbove } from "../stability/inner-product.js";
import { Frame, type Represented } from "./frame.js";

/** A direction that adds less than this share of its source is rounding noise. */
const noise = 1e-11;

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
    this.functionals = functionals.map((functional) => this.frame.represent(functional, true));
    this.outputs = outputVectors.map(() => ({ values: [], errors: [] }));
  }

  get size(): number {
    return this.basis.size;
  }

  /** Adds what the space lacks of x. Returns whether there was any. */
  extend(x: Vector): boolean {
    if (!this.basis.extend(x, noise * normAbove(this.inner, x))) return false;
    const vector = this.basis.vectors[this.size - 1];
    this.metric.push(this.frame.represent(this.inner.apply(vector), true));
    for (const [q, operator] of this.operators.entries()) {
      this.images[q].push(this.frame.represent(apply(operator, vector), true));
    }
    for (const [o, output] of this.outputVectors.entries()) {
      this.outputs[o].values.push(dot(vector, output));
      this.outputs[o].errors.push(dotError(vector, exactly(output)));
    }
    return true;
  }

  /** Adds up to `count` leading POD modes of what the space lacks of some snapshots. Returns how many it added. */
  extendByPod(snapshots: Columns, count: number): number {
    const metric = (x: Vector): Vector => this.inner.apply(x).value;
    const squaredNorm = (x: Vector): number => dot(x, metric(x));
    const lacking = snapshots.map((x) => addProduct(x.slice(), this.basis.vectors, this.coordinatesOf(x), -1));
    const least = noise * Math.sqrt(largest(snapshots.map(squaredNorm)));
    const images = lacking.map(metric);
    const modes = pod(lacking, count, metric).filter(
      (mode) => largest(coordinates(images, mode).map(Math.abs)) > least,
    );
    return modes.filter((mode) => this.extend(mode)).length;
  }

  coordinatesOf(x: Vector): Vector {
    return coordinates(this.basis.images, x);
  }

  /** UᵀAU for one of the operators. */
  reduced(operator: number): Vector[] {
    const tests = this.metric.map((image) => image.coordinates);
    return this.images[operator].map((image) => coordinates(tests, image.coordinates));
  }
}
