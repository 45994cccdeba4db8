import {
  addProduct,
  addScaled,
  coordinates,
  dot,
  dotRoundings,
  norm,
  padded,
  scaled,
  type Vector,
} from "../dense/vector.js";
import { type Enclosed, gamma } from "../rounding/offline.js";
import { dualNormAbove, type InnerProduct } from "../stability/inner-product.js";

/** A functional is X·W·coordinates, give or take `slack` in the dual norm. W holds the vectors of a frame. */
export interface Represented {
  readonly coordinates: Vector;
  readonly slack: number;
}

/**
 * A growing set of vectors W, orthonormal in X but for rounding, that writes functionals as short vectors of
 * coordinates. This is the QR form of the residual norm: unlike a Gram matrix it loses no digits, and it proves what it
 * leaves out.
 */
export class Frame {
  readonly vectors: Vector[] = [];
  /** X·w for each vector, as computed. */
  readonly images: Vector[] = [];
  private readonly imageErrors: number[] = [];
  private readonly imageSizes: number[] = [];
  private fineSquared = 0;
  private skewSquared = 0;

  constructor(private readonly inner: InnerProduct) {}

  get size(): number {
    return this.vectors.length;
  }

  /** Bounds ‖WᵀXW − I‖, so an exactly orthonormal set lies within this distance of W. */
  get skew(): number {
    return Math.sqrt(this.skewSquared);
  }

  /** Adds the part of x that the frame lacks, unless it is below `least` in the norm. Returns whether it did. */
  extend(x: Vector, least: number): boolean {
    return this.append(this.orthogonalised(x).rest, least) > 0;
  }

  /** With `grow`, the frame gains a vector if it needs one. Without, the slack holds what lies outside it. */
  represent(z: Enclosed, grow: boolean): Represented {
    const { inner, size } = this;
    const weights = padded(coordinates(this.vectors, z.value), size + 1);
    const rest = addProduct(z.value.slice(), this.images, weights, -1);
    let rounding = inner.coarse(z.error) + gamma(2 * size + 6) * inner.coarse(z.value) + this.noiseOf(weights);
    if (grow) {
      const { rest: direction, removed } = this.orthogonalised(inner.solve(rest));
      addScaled(weights, removed, 1);
      addProduct(rest, this.images, removed, -1);
      rounding += this.noiseOf(removed);
      const length = this.append(direction, rounding);
      if (length > 0) {
        weights[size] = length;
        addScaled(rest, this.images[size], -length);
        rounding += length * (this.imageErrors[size] + gamma(2) * this.imageSizes[size]);
        return { coordinates: weights, slack: rounding + inner.coarse(rest) };
      }
    }
    const outside = dualNormAbove(inner, { value: rest, error: new Float64Array(rest.length) });
    return { coordinates: weights.subarray(0, size), slack: rounding + outside };
  }

  /** The dual norm of the rounding in a sum of images with these weights. */
  private noiseOf(weights: Vector): number {
    const rounding = gamma(2 * this.size + 6);
    return this.imageErrors.reduce(
      (sum, error, i) => sum + Math.abs(weights[i]) * (error + rounding * this.imageSizes[i]),
      0,
    );
  }

  /** Gram-Schmidt, repeated for as long as a pass removes most of the vector. */
  private orthogonalised(x: Vector): { rest: Vector; removed: Vector } {
    const rest = x.slice();
    const removed = new Float64Array(this.size);
    for (let pass = 0; pass < 4; pass++) {
      const weights = coordinates(this.images, rest);
      addProduct(rest, this.vectors, weights, -1);
      addScaled(removed, weights, 1);
      if (dot(weights, weights) <= dot(rest, this.inner.apply(rest).value)) break;
    }
    return { rest, removed };
  }

  /** Returns the norm of the direction, or 0 if it was left out. */
  private append(direction: Vector, least: number): number {
    const { inner } = this;
    const length = Math.sqrt(dot(direction, inner.apply(direction).value));
    if (!(length > least && length > 1e-140) || this.size === inner.size) return 0;
    const vector = scaled(direction, 1 / length);
    const image = inner.apply(vector);
    const overlaps = coordinates([...this.vectors, vector], image.value);
    overlaps[this.size] -= 1;
    if (!(norm(overlaps) < 1e-4)) return 0;
    this.vectors.push(vector);
    this.images.push(image.value);
    this.imageErrors.push(inner.coarse(image.error));
    this.imageSizes.push(inner.coarse(image.value));
    this.fineSquared += inner.fine(vector) ** 2;
    const noise = inner.coarse(image.error) + gamma(dotRoundings(inner.size)) * inner.coarse(image.value);
    const unseen = Math.sqrt(this.fineSquared) * noise;
    this.skewSquared += 2 * (norm(overlaps) + unseen) ** 2;
    return length;
  }
}
