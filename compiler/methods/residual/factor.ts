import { largest, norm, type Vector } from "../../dense/vector.js";
import type { Ball } from "../../device/readings.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { Frame } from "../../reduction/frame.js";
import { type Enclosed, powerOfTwoAbove } from "../../rounding/offline.js";
import { Upper } from "../../rounding/upper.js";
import type { InnerProduct } from "../../stability/inner-product.js";

/**
 * How far a product Σ wⱼ columnⱼ, as the device adds it up from the centres of w, may lie from the exact one. In some norm,
 * column j has at most `sizes[j]`, is known to within `slacks[j]`, and has `rows` entries.
 */
export function productRadius(
  p: Builder,
  { centre, radius }: Ball,
  sizes: readonly number[],
  slacks: readonly number[],
  rows = 1,
): Upper {
  const { gamma, smallestNormal } = p.precision;
  const underflow = rows * smallestNormal;
  const roundings = sizes.map((size, j) => gamma(sizes.length - j + 3) * size + slacks[j] + underflow);
  return Upper.magnitude(p, centre)
    .weighed([roundings])
    .plus(radius.weighed([sizes.map((size, j) => size + slacks[j])]))
    .plus((sizes.length + 1) * underflow);
}

/** The dual norm of a sum of fixed pieces, as ‖R w‖ for the triangular factor R of their QR decomposition. */
export class ResidualFactor {
  private readonly columns: Vector[];
  private readonly slacks: number[];
  private readonly rows: number;
  private readonly stretch: number;
  /** R is stored in this unit, which is about the size of the first piece. */
  private readonly unit: number;

  constructor(inner: InnerProduct, pieces: readonly Enclosed[]) {
    const frame = new Frame(inner);
    const represented = frame.representAll(pieces, true);
    const lengths = represented.map(({ coordinates }) => norm(coordinates));
    const unit = powerOfTwoAbove(Math.max(lengths[0], 1e-6 * largest(lengths)));
    this.columns = represented.map(({ coordinates }) => coordinates.map((x) => x / unit));
    this.slacks = represented.map(({ slack }) => slack / unit);
    [this.rows, this.stretch, this.unit] = [frame.size, 1 + frame.skew, unit];
  }

  /** As it is computed, with no allowance for rounding. */
  norm(p: Builder, weights: Value): Value {
    const entries = this.product(p, weights);
    return entries.dot(entries).sqrt().times(this.unit);
  }

  /** Holds for all weights in the ball, rounding included. */
  bound(p: Builder, weights: Ball): Upper {
    return Upper.norm(p, this.product(p, weights.centre))
      .plus(productRadius(p, weights, this.columns.map(norm), this.slacks, this.rows))
      .times(this.stretch * this.unit);
  }

  private product(p: Builder, weights: Value): Value {
    const { rows, columns } = this;
    return p.product(
      p.constantMatrix("upper", rows, columns.length, (i, j) => columns[j][i] ?? 0),
      weights,
    );
  }
}
