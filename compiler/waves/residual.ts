import { addProducts } from "../dense/products.js";
import { addProduct, type Columns, norm, product, type Vector, zeros } from "../dense/vector.js";
import { Frame, type Represented } from "../reduction/frame.js";
import { type Enclosed, exactly, gamma, margin } from "../rounding/offline.js";
import type { InnerProduct } from "../stability/inner-product.js";

/** Writes some functionals in a frame, which may grow. */
export type Representer = (frame: Frame, functionals: readonly Enclosed[]) => Represented[];

/** A vector's images under each term of the operator. */
export type Images = readonly Enclosed[];

/** The coefficients at one point: of the operator's terms, and of each source's loads. */
export interface Weights {
  readonly terms: Vector;
  readonly loads: Columns;
}

/** More than a length loses when the squares of its entries underflow. */
export const underflow = 1e-150;

const coordinatesOf = (columns: readonly Represented[]): Vector[] => columns.map(({ coordinates }) => coordinates);

/**
 * The residuals f − A(μ) V x of some sources in orthonormal coordinates, from a QR factor of the loads and of every
 * term's image of the basis. Unlike the expanded square, this keeps its digits down to the rounding of the factor.
 */
export class Residuals {
  private readonly frame: Frame;
  /** By source, then by load. */
  readonly loads: readonly Represented[][];
  /** By basis vector, then by term. */
  readonly images: Represented[][] = [];
  private readonly columns: Vector[][] = [];
  private readonly loadColumns: readonly Columns[];

  /** By default they are measured in the dual norm. */
  constructor(
    inner: InnerProduct,
    loads: readonly Columns[],
    private readonly represent: Representer = (frame, functionals) => frame.representAll(functionals, true),
  ) {
    this.frame = new Frame(inner);
    this.loads = loads.map((vectors) => represent(this.frame, vectors.map(exactly)));
    this.loadColumns = this.loads.map(coordinatesOf);
  }

  get rows(): number {
    return this.frame.size;
  }

  add(images: Images): void {
    const represented = this.represent(this.frame, images);
    this.images.push(represented);
    this.columns.push(coordinatesOf(represented));
  }

  /** The columns of A(μ) V. */
  operatorAt({ terms }: Weights): Vector[] {
    return this.columns.map((columns) => product(columns, terms, this.rows));
  }

  loadsAt({ loads }: Weights): Vector[] {
    return this.loadColumns.map((columns, r) => product(columns, loads[r], this.rows));
  }

  /** Of each source, for its reduced state. */
  at(weights: Weights, states: Columns, operator?: Columns): Vector[] {
    const residuals = this.loadsAt(weights);
    if (states.length > 1) addProducts(residuals, operator ?? this.operatorAt(weights), states, -1);
    else for (const [j, x] of states[0].entries()) addProduct(residuals[0], this.columns[j], weights.terms, -x);
    return residuals;
  }

  /**
   * Bounds the norm of the exact residual for the state x and the loads' weights, if the exact coefficients lie within
   * `radii` of `weights`. Proof: docs/waves.md, "The residual".
   */
  normAbove(weights: Weights, radii: Weights, x: Vector): number {
    const residual = zeros(this.rows);
    const count = this.images.length * weights.terms.length + this.loads.flat().length;
    const rounding = gamma(count + 8);
    let slack = 0;
    const add = (columns: readonly Represented[], factors: Vector, reaches: Vector, scale: number): void => {
      addProduct(residual, coordinatesOf(columns), factors, scale);
      for (const [k, column] of columns.entries()) {
        const [size, length] = [Math.abs(factors[k]), 2 * norm(column.coordinates)];
        slack += Math.abs(scale) * ((size + reaches[k]) * column.slack + (rounding * size + reaches[k]) * length);
      }
    };
    for (const [r, columns] of this.loads.entries()) add(columns, weights.loads[r], radii.loads[r], 1);
    for (const [j, columns] of this.images.entries()) add(columns, weights.terms, radii.terms, -x[j]);
    return this.frame.skew < 1 ? margin * ((1 + this.frame.skew) * norm(residual) + slack + underflow) : Infinity;
  }
}
