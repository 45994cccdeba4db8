import { pod } from "../dense/pod.js";
import { crossProduct } from "../dense/products.js";
import { type Columns, norm, padded, scaled, sum, type Vector, vectorOf } from "../dense/vector.js";
import { euclidean } from "../stability/inner-product.js";
import { Frame, type Represented } from "./frame.js";
import type { Block, Projection } from "./projection.js";
import type { Combination } from "./residual.js";

/** How large each column's factor gets, by block, and how much the remainder may add to the residual norm. */
export interface Compression {
  readonly reaches: readonly Vector[];
  readonly allowance: number;
}

/** A frame of the fewest POD modes that leave no more than the allowance of some weighted columns. */
export function leadingFrame(columns: Columns, reaches: ArrayLike<number>, allowance: number): Frame {
  const rows = columns[0].length;
  const weighted = columns.map((column, j) => scaled(column, reaches[j]));
  const frame = new Frame(euclidean(rows));
  const modes = pod(weighted, rows, undefined, (0.1 * allowance) / Math.sqrt(columns.length));
  const shares = crossProduct(modes, weighted);
  const remainderFrom = (rank: number): number => sum(shares.map((share) => norm(share.subarray(rank))));
  const rank = modes.findIndex((_, k) => remainderFrom(k) <= allowance);
  frame.extendBy(rank < 0 ? modes : modes.slice(0, rank), () => 0);
  return frame;
}

/** Writes the outside parts in another frame, which may grow to hold them but for their noise. */
function rewritten(projection: Projection, frame: Frame, grow: boolean): Projection {
  const blocks = projection.blocks.map((block): Block => {
    const firstRow = frame.size;
    const columns = block.outside.map(
      (column): Represented => ({ coordinates: new Float64Array(0), slack: norm(column) }),
    );
    const kept = [...columns.keys()].filter((j) => !(columns[j].slack <= 2 * block.slack[j]));
    const functionals = kept.map((j) => ({
      value: padded(block.outside[j], projection.rows),
      error: Float64Array.of(grow ? block.slack[j] / 4 : 0),
    }));
    for (const [k, column] of frame.representAll(functionals, grow).entries()) columns[kept[k]] = column;
    const dropped = vectorOf(columns.length, (j) => block.dropped[j] + columns[j].slack);
    return { ...block, firstRow, dropped, outside: columns.map((column) => column.coordinates) };
  });
  return { ...projection, blocks, rows: frame.size, stretch: projection.stretch * (1 + frame.skew) };
}

/** Reduces the outside parts to a triangular factor with as few rows as the compression allows. */
export function triangular(projection: Projection, compression?: Compression): Projection {
  let source = projection;
  if (compression !== undefined) {
    const columns = projection.blocks.flatMap(({ outside }) =>
      outside.map((column) => padded(column, projection.rows)),
    );
    const reaches = compression.reaches.flatMap((reach) => [...reach]);
    source = rewritten(projection, leadingFrame(columns, reaches, compression.allowance), false);
  }
  return rewritten(source, new Frame(euclidean(source.rows)), true);
}

/** The largest factor that each column meets in some residuals. */
export function reachesOf({ blocks }: Projection, residuals: Iterable<Combination>): Vector[] {
  const reaches = blocks.map(({ inside }) => new Float64Array(inside.length));
  for (const { factors, vectors } of residuals) {
    for (const [q, reach] of reaches.entries()) {
      for (let j = 0; j < reach.length; j++) reach[j] = Math.max(reach[j], Math.abs(factors[q] * vectors[q][j]));
    }
  }
  return reaches;
}
