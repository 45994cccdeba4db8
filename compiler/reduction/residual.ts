import { packed, solverOfPacked } from "../dense/lu.js";
import { addProducts } from "../dense/products.js";
import {
  addProduct,
  type Columns,
  joined,
  norm,
  product,
  type Vector,
  vectorOf,
  weighedSize,
  zeros,
} from "../dense/vector.js";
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
  /** For each column of each block in turn: its remainder, and the rounding weights inside the basis and outside. */
  private readonly weights: Record<"dropped" | keyof RoundingWeights, Vector>;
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
    const weights = projection.blocks.map((block) => roundingWeights(block, projection.blocks.length, precision));
    this.weights = {
      dropped: joined(projection.blocks.map(({ dropped }) => dropped)),
      inside: joined(weights.map(({ inside }) => inside)),
      outside: joined(weights.map(({ outside }) => outside)),
    };
  }

  /** Σ factor · reduced matrix · x, over the first blocks. */
  times(factors: readonly number[], x: Vector): Vector {
    const result = zeros(x.length);
    for (let q = 0; q < factors.length; q++) {
      const factor = factors[q];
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

  forecast(residual: Combination): Forecast {
    const amounts = this.amountsOf(residual);
    return this.withRounding(residual, amounts, product(this.outside, amounts, this.projection.rows));
  }

  /** The same for many, which is quicker. */
  forecastAll(residuals: readonly Combination[]): Forecast[] {
    const amounts = residuals.map((residual) => this.amountsOf(residual));
    const totals = residuals.map(() => zeros(this.projection.rows));
    addProducts(totals, this.outside, amounts);
    return residuals.map((residual, k) => this.withRounding(residual, amounts[k], totals[k]));
  }

  /** How much of each column a residual holds. */
  private amountsOf({ factors, vectors }: Combination): Vector {
    const { blocks } = this.projection;
    const amounts = zeros(this.outside.length);
    for (let q = 0, at = 0; q < blocks.length; q++) {
      const factor = factors[q];
      const vector = vectors[q];
      for (let j = 0, count = blocks[q].outside.length; j < count; j++) amounts[at++] = factor * vector[j];
    }
    return amounts;
  }

  private withRounding({ vectors, radii }: Combination, amounts: Vector, total: Vector): Forecast {
    const { size, blocks } = this.projection;
    const { weights } = this;
    const reduction = norm(total) + weighedSize(weights.dropped, amounts);
    const outside = reduction + weighedSize(weights.outside, amounts);
    const inside = solveDefect * weighedSize(weights.inside, amounts);
    let unsure = 0;
    for (let q = 0; q < radii.length; q++) {
      if (radii[q] > 0) unsure += radii[q] * norm(product(blocks[q].inside, vectors[q], size));
    }
    return {
      reduction: { outside: reduction, inside: 0 },
      rounded: { outside, inside },
      sensed: { outside, inside: inside + unsure },
    };
  }
}
