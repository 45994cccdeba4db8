import { addProducts, crossProduct } from "../dense/products.js";
import {
  addProduct,
  addScaled,
  type Columns,
  coordinates,
  copyOf,
  dot,
  dotRoundings,
  norm,
  padded,
  rescale,
  type Vector,
} from "../dense/vector.js";
import { type Enclosed, exactly, gamma } from "../rounding/offline.js";
import { dualNormAbove, type InnerProduct } from "../stability/inner-product.js";

/** A functional is X·W·coordinates, give or take `slack` in the dual norm. W holds the vectors of a frame. */
export interface Represented {
  readonly coordinates: Vector;
  readonly slack: number;
}

/** A functional z. With X⁻¹z at hand, a frame saves a solve. */
export interface Functional extends Enclosed {
  readonly solution?: Vector;
}

/** Vectors are taken in runs of this many, which the frame meets in one pass over its own. */
const run = 24;
const mostPasses = 4;

/** A direction on its way into a frame, and the index of what it came from. */
interface Draft {
  readonly vector: Vector;
  readonly source: number;
  /** X times the vector, if that is known. */
  readonly image?: Enclosed;
}

function inRuns<Item, Result>(items: readonly Item[], each: (run: Item[]) => Result[]): Result[] {
  return Array.from({ length: Math.ceil(items.length / run) }, (_, k) =>
    each(items.slice(k * run, (k + 1) * run)),
  ).flat();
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
    return this.extendBy([x], () => least) > 0;
  }

  /** The same for several vectors in turn. Returns how many it added. */
  extendBy(xs: Columns, leastOf: (x: Vector) => number): number {
    const before = this.size;
    inRuns(xs, (some) => {
      const directions = some.map((x) => copyOf(x));
      for (let pass = 0; pass < 2; pass++) this.removeFrom(directions);
      return this.grow(directions, some.map(leastOf));
    });
    return this.size - before;
  }

  /** With `grow`, the frame gains a vector if it needs one. Without, the slack holds what lies outside it. */
  represent(z: Enclosed, grow: boolean): Represented {
    return this.representAll([z], grow)[0];
  }

  /** The same for several functionals. None has coordinates on a vector that a later one added. */
  representAll(zs: readonly Functional[], grow: boolean): Represented[] {
    return inRuns(zs, (some) => this.representRun(some, grow));
  }

  private representRun(zs: readonly Functional[], grow: boolean): Represented[] {
    const { inner } = this;
    const rests = zs.map(({ value }) => copyOf(value));
    const weights = crossProduct(this.vectors, rests);
    addProducts(rests, this.images, weights, -1);
    const roundings = zs.map(({ value, error }, j) => {
      return inner.coarse(error) + this.rounding * inner.coarse(value) + this.noiseOf(weights[j]);
    });
    if (grow) {
      const sizes = this.grow(this.directionsOf(zs, rests, weights), roundings);
      const more = crossProduct(this.vectors, rests).map((column, j) => column.subarray(0, sizes[j]));
      addProducts(rests, this.images, more, -1);
      for (const [j, column] of more.entries()) {
        weights[j] = addScaled(padded(weights[j], column.length), column, 1);
        roundings[j] += this.noiseOf(column);
      }
    }
    return rests.map((rest, j) => {
      const coarse = inner.coarse(rest);
      const outside = coarse <= roundings[j] ? coarse : dualNormAbove(inner, exactly(rest));
      return { coordinates: weights[j], slack: roundings[j] + outside };
    });
  }

  /** X⁻¹ times each rest, which is z − X·W·weights. */
  private directionsOf(zs: readonly Functional[], rests: Columns, weights: Columns): Vector[] {
    const unsolved = rests.filter((_, j) => zs[j].solution === undefined);
    const solved = this.inner.solveMany?.(unsolved) ?? unsolved.map(this.inner.solve);
    return zs.map(({ solution }, j) =>
      solution ? addProduct(copyOf(solution), this.vectors, weights[j], -1) : solved[unsolved.indexOf(rests[j])],
    );
  }

  /** Covers two sums over the frame in a row, even if it grows by a run between them. */
  private get rounding(): number {
    return gamma(2 * this.size + run + 6);
  }

  /** The dual norm of the rounding in a sum of images with these weights. */
  private noiseOf(weights: Vector): number {
    const { rounding, imageErrors, imageSizes } = this;
    let noise = 0;
    for (let i = 0; i < weights.length; i++)
      noise += Math.abs(weights[i]) * (imageErrors[i] + rounding * imageSizes[i]);
    return noise;
  }

  private removeFrom(xs: Columns): void {
    addProducts(xs, this.vectors, crossProduct(this.images, xs), -1);
  }

  /**
   * Block Gram-Schmidt on directions that are nearly orthogonal to the frame, repeated for as long as a pass removes
   * most of one. Returns the size of the frame after each.
   */
  private grow(directions: Columns, leasts: readonly number[]): number[] {
    let { drafts } = this.orthonormalised(
      directions.map((vector, source) => ({ vector, source })),
      (source) => Math.max(leasts[source], 1e-140),
    );
    for (let pass = 1, isSettled = false; pass < mostPasses && !isSettled; pass++) {
      this.removeFrom(drafts.map(({ vector }) => vector));
      // Later drafts have given up their part along an earlier one, so it stays unless nothing of it is left.
      ({ drafts, isSettled } = this.orthonormalised(drafts, () => 1e-7));
    }
    const images = drafts.map(({ vector, image }) => image ?? this.inner.apply(vector));
    const old = this.size;
    const overlaps = crossProduct(
      this.vectors,
      images.map(({ value }) => value),
    );
    const sizes = directions.map(() => old);
    for (const [k, { vector, source }] of drafts.entries()) {
      const recent = coordinates([...this.vectors.slice(old), vector], images[k].value);
      recent[recent.length - 1] -= 1;
      const overlap = Math.hypot(norm(overlaps[k]), norm(recent));
      if (overlap < 1e-4 && this.size < this.inner.size) this.append(vector, images[k], overlap);
      sizes.fill(this.size, source);
    }
    return sizes;
  }

  /** Gram-Schmidt among the drafts alone, in place. It is settled if none lost most of a unit length. */
  private orthonormalised(
    all: readonly Draft[],
    leastOf: (source: number) => number,
  ): { drafts: Draft[]; isSettled: boolean } {
    const drafts: Draft[] = [];
    const [vectors, images]: Vector[][] = [[], []];
    let isSettled = true;
    for (const { vector, source } of all) {
      for (let pass = 1; ; pass++) {
        const weights = coordinates(images, vector);
        const image = this.inner.apply(addProduct(vector, vectors, weights, -1));
        const length = Math.sqrt(dot(vector, image.value));
        if (!(length > leastOf(source))) break;
        if (pass < mostPasses && norm(weights) > 100 * length) continue;
        isSettled &&= length > 0.5;
        const isUnit = Math.abs(length - 1) <= gamma(dotRoundings(vector.length));
        drafts.push(isUnit ? { vector, source, image } : { vector: rescale(vector, 1 / length), source });
        vectors.push(drafts[drafts.length - 1].vector);
        // A Euclidean image is the vector itself, which is scaled already.
        images.push(isUnit || image.value === vector ? image.value : rescale(image.value, 1 / length));
        break;
      }
    }
    return { drafts, isSettled };
  }

  /** `overlap` is the computed length of the vector's column of WᵀXW − I. */
  private append(vector: Vector, image: Enclosed, overlap: number): void {
    const { inner } = this;
    const [error, size] = [inner.coarse(image.error), inner.coarse(image.value)];
    this.vectors.push(vector);
    this.images.push(image.value);
    this.imageErrors.push(error);
    this.imageSizes.push(size);
    this.fineSquared += inner.fine(vector) ** 2;
    const unseen = Math.sqrt(this.fineSquared) * (error + gamma(dotRoundings(inner.size)) * size);
    this.skewSquared += 2 * (overlap + unseen) ** 2;
  }
}
