import { packed, solverOfPacked } from "../dense/lu.js";
import { addProducts } from "../dense/products.js";
import { addProduct, type Columns, norm, product, type Vector, vectorOf, weighedSize } from "../dense/vector.js";
import type { Precision } from "../program/precision.js";
import type { Block, Projection } from "./projection.js";

/** Per unit of each column's factor: what the device's rounding can add inside the basis, and outside it. */
export interface RoundingWeights {
  readonly inside: Vector;
  readonly outside: Vector;
}

/**
 * Column j of a product meets one rounding for each later column, so a basis is ordered with its largest factors last.
 * The seven more are for the constant, the vector (three), the product, the coefficient, and one to spare.
 */
export function roundingWeights(block: Block, blockCount: number, precision: Precision): RoundingWeights {
  const count = block.inside.length;
  const weightOf = (column: Vector, later: number): number =>
    precision.gamma(later + blockCount + 7) * norm(column) + column.length * precision.smallestNormal;
  return {
    inside: vectorOf(
      count,
      (j) => block.slack[j] + weightOf(block.inside[j], block.kind === "diagonal" ? 0 : count - j),
    ),
    outside: vectorOf(count, (j) => weightOf(block.outside[j], count - j)),
  };
}

/** The two norms of a residual, ε outside the basis and η inside it. */
export interface Norms {
  readonly outside: number;
  readonly inside: number;
}

/** What the device would find for a residual: in exact arithmetic, with its rounding, and with uncertain readings. */
export interface Forecast {
  readonly reduction: Norms;
  readonly rounded: Norms;
  readonly sensed: Norms;
}

/** The residual Σ factor · block · vector, with each factor uncertain by its radius. */
export interface Combination {
  readonly factors: readonly number[];
  readonly vectors: Columns;
  readonly radii: readonly number[];
}

/** The device's solve leaves a defect of its own, well below the worst case that the weights allow for. */
const solveDefect = 1.25;

/** A projection on the desktop, in float64. Training runs it to forecast the bounds that the device will prove. */
export class ReducedModel {
  private readonly weights: readonly RoundingWeights[];
  private readonly outside: Columns;
  private readonly matrices: Columns;
  private readonly combined: Vector;

  constructor(
    readonly projection: Projection,
    precision: Precision,
  ) {
    this.outside = projection.blocks.flatMap(({ outside }) => outside);
    this.matrices = projection.blocks.slice(0, -1).map(({ inside }) => packed(inside));
    this.combined = new Float64Array(projection.size ** 2);
    this.weights = projection.blocks.map((block) => roundingWeights(block, projection.blocks.length, precision));
  }

  /** Σ factor · reduced matrix · x, over the first blocks. */
  times(factors: readonly number[], x: Vector): Vector {
    const result = new Float64Array(x.length);
    for (const [q, factor] of factors.entries()) {
      const { kind, inside } = this.projection.blocks[q];
      if (kind === "diagonal") for (let j = 0; j < x.length; j++) result[j] += factor * inside[j][j] * x[j];
      else if (factor !== 0) addProduct(result, inside, x, factor);
    }
    return result;
  }

  /** The inverse of that sum. */
  solver(factors: readonly number[]): (b: Vector) => Vector {
    return solverOfPacked(addProduct(this.combined.fill(0), this.matrices, factors), this.projection.size);
  }

  load(strengths: Vector): Vector {
    const { size, blocks } = this.projection;
    return product(blocks[blocks.length - 1].inside, strengths, size);
  }

  forecast(factors: readonly number[], vectors: readonly Vector[], radii: readonly number[]): Forecast {
    return this.forecastAll([{ factors, vectors, radii }])[0];
  }

  forecastAll(residuals: readonly Combination[]): Forecast[] {
    const { blocks, rows } = this.projection;
    const width = this.outside.length;
    // One allocation for all: small models make many thousands of these.
    const store = new Float64Array(residuals.length * (width + rows));
    const totals = residuals.map((_, k) => store.subarray(k * rows, (k + 1) * rows));
    const weights = residuals.map(({ factors, vectors }, k) => {
      const first = residuals.length * rows + k * width;
      let at = first;
      for (let q = 0; q < blocks.length; q++) {
        const [factor, vector] = [factors[q], vectors[q]];
        for (let j = 0, count = blocks[q].outside.length; j < count; j++) store[at++] = factor * vector[j];
      }
      return store.subarray(first, at);
    });
    addProducts(totals, this.outside, weights);
    return residuals.map((residual, k) => this.withRounding(residual, norm(totals[k])));
  }

  private withRounding({ factors, vectors, radii }: Combination, length: number): Forecast {
    const { size, blocks } = this.projection;
    let [dropped, inside, outside, unsure] = [0, 0, 0, 0];
    for (const [q, block] of blocks.entries()) {
      const factor = Math.abs(factors[q]);
      dropped += factor * weighedSize(block.dropped, vectors[q]);
      inside += factor * solveDefect * weighedSize(this.weights[q].inside, vectors[q]);
      outside += factor * weighedSize(this.weights[q].outside, vectors[q]);
      if (radii[q] > 0) unsure += radii[q] * norm(product(block.inside, vectors[q], size));
    }
    const reduction = length + dropped;
    return {
      reduction: { outside: reduction, inside: 0 },
      rounded: { outside: reduction + outside, inside },
      sensed: { outside: reduction + outside, inside: inside + unsure },
    };
  }
}
