import { pod } from "../dense/pod.js";
import { type Columns, coordinates, norm, padded, scaled, sum, type Vector, vectorOf } from "../dense/vector.js";
import { exactly } from "../rounding/offline.js";
import { euclidean } from "../stability/inner-product.js";
import { Frame, type Represented } from "./frame.js";
import type { Block, Projection } from "./projection.js";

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
  const modes = pod(weighted, rows);
  const shares = weighted.map((column) => coordinates(modes, column));
  const remainderFrom = (rank: number): number => sum(shares.map((share) => norm(share.subarray(rank))));
  for (const [rank, mode] of modes.entries()) if (remainderFrom(rank) > allowance) frame.extend(mode, 0);
  return frame;
}

/** Writes the outside parts in another frame. `write` returns a column's coordinates and what they leave out. */
function rewritten(
  projection: Projection,
  frame: Frame,
  write: (column: Vector, noise: number) => Represented,
): Projection {
  const blocks = projection.blocks.map((block): Block => {
    const firstRow = frame.size;
    const columns = block.outside.map((column, j): Represented => {
      const length = norm(column);
      if (length <= 2 * block.slack[j]) return { coordinates: new Float64Array(0), slack: length };
      return write(padded(column, projection.rows), block.slack[j] / 4);
    });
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
    const leading = leadingFrame(
      columns,
      compression.reaches.flatMap((reach) => [...reach]),
      compression.allowance,
    );
    source = rewritten(projection, leading, (column) => leading.represent(exactly(column), false));
  }
  const frame = new Frame(euclidean(source.rows));
  return rewritten(source, frame, (value, noise) => frame.represent({ value, error: Float64Array.of(noise) }, true));
}
