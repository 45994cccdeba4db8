import { solverOf } from "../dense/lu.js";
import { addProduct, addScaled, norm, product, type Vector, vectorOf, weighedSize } from "../dense/vector.js";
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

/** The device's solve leaves a defect of its own, well below the worst case that the weights allow for. */
const solveDefect = 1.25;

/** A projection on the desktop, in float64. Training runs it to forecast the bounds that the device will prove. */
export class ReducedModel {
  private readonly weights: readonly RoundingWeights[];
  private readonly total: Vector;

  constructor(
    readonly projection: Projection,
    precision: Precision,
  ) {
    this.total = new Float64Array(projection.rows);
    this.weights = projection.blocks.map((block) => roundingWeights(block, projection.blocks.length, precision));
  }

  /** Σ factor · reduced matrix, over the first blocks. */
  matrix(factors: readonly number[]): Vector[] {
    const { size, blocks } = this.projection;
    return Array.from({ length: size }, (_, j) =>
      factors.reduce(
        (column, factor, q) => addScaled(column, blocks[q].inside[j], factor),
        new Float64Array(size) as Vector,
      ),
    );
  }

  solver(factors: readonly number[]): (b: Vector) => Vector {
    return solverOf(this.matrix(factors));
  }

  load(strengths: Vector): Vector {
    const { size, blocks } = this.projection;
    return product(blocks[blocks.length - 1].inside, strengths, size);
  }

  /** For the residual Σ factor · block · vector, with each factor uncertain by its radius. */
  forecast(factors: readonly number[], vectors: readonly Vector[], radii: readonly number[]): Forecast {
    const { size, blocks } = this.projection;
    const total = this.total.fill(0);
    let [dropped, inside, outside, unsure] = [0, 0, 0, 0];
    for (const [q, block] of blocks.entries()) {
      const factor = Math.abs(factors[q]);
      if (factor > 0) addProduct(total, block.outside, vectors[q], factors[q]);
      dropped += factor * weighedSize(block.dropped, vectors[q]);
      inside += factor * solveDefect * weighedSize(this.weights[q].inside, vectors[q]);
      outside += factor * weighedSize(this.weights[q].outside, vectors[q]);
      if (radii[q] > 0) unsure += radii[q] * norm(product(block.inside, vectors[q], size));
    }
    const reduction = norm(total) + dropped;
    return {
      reduction: { outside: reduction, inside: 0 },
      rounded: { outside: reduction + outside, inside },
      sensed: { outside: reduction + outside, inside: inside + unsure },
    };
  }
}
