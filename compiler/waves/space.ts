import { timesI } from "../complex/vector.js";
import { packed, solverOfPacked } from "../dense/lu.js";
import { type Columns, coordinates, dot, norm, product, type Vector, vectorOf, zeros } from "../dense/vector.js";
import { Frame } from "../reduction/frame.js";
import type { InnerProduct } from "../stability/inner-product.js";
import { leastSquaresOf } from "./least-squares.js";
import { type Images, type Representer, Residuals, type Weights } from "./residual.js";

export const projections = ["galerkin", "least-squares"] as const;
export type Projection = (typeof projections)[number];

/** A snapshot adds nothing if less than this share of it lies outside the basis. */
const novelty = 1e-11;

export function normIn(inner: InnerProduct, x: Vector): number {
  return Math.sqrt(dot(x, inner.apply(x).value));
}

/** An orthonormal basis. A complex one is held in real form: each vector v is followed by i·v. */
export class Basis {
  private readonly frame: Frame;

  constructor(
    private readonly inner: InnerProduct,
    private readonly isComplex: boolean,
  ) {
    this.frame = new Frame(inner);
  }

  get vectors(): Columns {
    return this.frame.vectors;
  }

  /** Bounds ‖VᵀXV − I‖. */
  get skew(): number {
    return this.frame.skew;
  }

  /** Complex vectors count once. */
  get size(): number {
    return this.frame.size / (this.isComplex ? 2 : 1);
  }

  /** Returns the vectors that it gained. */
  extend(snapshot: Vector): Vector[] {
    const { frame } = this;
    const before = frame.size;
    const isNew = frame.extend(snapshot, novelty * normIn(this.inner, snapshot));
    if (isNew && this.isComplex) frame.extend(timesI(frame.vectors[before]), 0.5);
    return frame.vectors.slice(before);
  }
}

/** The reduced state of each source, and its residual. */
export interface Solution {
  readonly states: Columns;
  readonly residuals: Columns;
}

/** An affine operator and some sources, projected on a growing basis. */
export class ReducedSystem {
  readonly vectors: Vector[] = [];
  readonly residuals: Residuals;
  private readonly others = new Map<Representer, Residuals>();
  /** Vᵀ A_q V by term, then by column. */
  private matrices: Vector[][] = [];
  private projected?: { readonly matrices: Columns; readonly loads: readonly Columns[] };

  constructor(
    private readonly inner: InnerProduct,
    private readonly loads: readonly Columns[],
    readonly projection: Projection,
  ) {
    this.residuals = new Residuals(inner, loads);
  }

  /** Galerkin's projection needs the vector's images under the transposed terms too. */
  add(vector: Vector, images: Images, transposed: Columns = []): void {
    const last = this.vectors.push(vector) - 1;
    this.residuals.add(images);
    this.projected = undefined;
    this.matrices = transposed.map((image, q) => {
      const row = coordinates(this.vectors, image);
      const older = (this.matrices[q] ?? []).map((column, j) => vectorOf(last + 1, (i) => column[i] ?? row[j]));
      return [...older, coordinates(this.vectors, images[q].value)];
    });
  }

  /** The Galerkin matrices, each packed column after column, and the loads by source. */
  get galerkin(): NonNullable<ReducedSystem["projected"]> {
    this.projected ??= {
      matrices: this.matrices.map(packed),
      loads: this.loads.map((vectors) => vectors.map((vector) => coordinates(this.vectors, vector))),
    };
    return this.projected;
  }

  /** The residuals in another measure, brought up to date. */
  residualsBy(represent: Representer | undefined, imagesOf: (vector: Vector) => Images): Residuals {
    if (represent === undefined) return this.residuals;
    const residuals = this.others.get(represent) ?? new Residuals(this.inner, this.loads, represent);
    this.others.set(represent, residuals);
    for (const vector of this.vectors.slice(residuals.images.length)) residuals.add(imagesOf(vector));
    return residuals;
  }

  /** Where a Galerkin matrix is singular, the states are not finite. */
  solve(weights: Weights): Solution {
    const { residuals } = this;
    const size = this.vectors.length;
    if (size === 0) return { states: this.loads.map(() => zeros(0)), residuals: residuals.loadsAt(weights) };
    if (this.projection === "least-squares") {
      const operator = residuals.operatorAt(weights);
      const states = residuals.loadsAt(weights).map(leastSquaresOf(operator, residuals.rows));
      return { states, residuals: residuals.at(weights, states, operator) };
    }
    const { matrices, loads } = this.galerkin;
    const solve = solverOfPacked(product(matrices, weights.terms, size * size), size);
    const states = loads.map((columns, r) => solve(product(columns, weights.loads[r], size)));
    return { states, residuals: residuals.at(weights, states) };
  }
}

/** NaN, as from a singular matrix, counts as infinite. */
export function lengthOf(x: Vector): number {
  const length = norm(x);
  return Number.isNaN(length) ? Infinity : length;
}
