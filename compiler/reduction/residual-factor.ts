import { pod } from "../dense/pod.js";
import { crossProduct } from "../dense/products.js";
import { type Columns, norm, padded, scaled, sum, type Vector, vectorOf } from "../dense/vector.js";
import { euclidean } from "../stability/inner-product.js";
import { Frame, type Represented } from "./frame.js";
import type { Projection } from "./projection.js";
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

interface Rewriting {
  /** Whether the frame grows to hold each column but for its noise. */
  readonly grow: boolean;
  /** The blocks in the order that they meet the frame. */
  readonly order?: readonly number[];
  /** By block: directions that the frame gains before it. */
  readonly modes?: readonly Columns[];
}

/** Writes the outside parts in another frame, and adds what that leaves out of each column to its remainder. */
function rewritten(projection: Projection, frame: Frame, { grow, order, modes }: Rewriting): Projection {
  const blocks = [...projection.blocks];
  for (const q of order ?? blocks.keys()) {
    const [block, firstRow] = [blocks[q], frame.size];
    frame.extendBy(modes?.[q] ?? [], () => 1e-9);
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
    blocks[q] = { ...block, firstRow, dropped, outside: columns.map((column) => column.coordinates) };
  }
  return { ...projection, blocks, rows: frame.size, stretch: projection.stretch * (1 + frame.skew) };
}

const emptyFrame = ({ rows }: Projection): Frame => new Frame(euclidean(rows));

const staircase = (source: Projection, order?: readonly number[]): Projection =>
  rewritten(source, emptyFrame(source), { grow: true, order });

const entriesOf = ({ blocks }: Projection): number =>
  sum(blocks.flatMap(({ outside }) => outside.map(({ length }) => length)));

/** Cutting blocks to their own ranks may add this share of the allowance, and has to save this share of the entries. */
const lowRank = { allowance: 0.1, saving: 0.1 };

/**
 * A term that acts on a boundary or a small region has a low rank on the basis. Cut to that rank and taken first, it
 * needs only the first few rows of the factor. Proof: docs/certificates.md, "The residual".
 */
function lowRanksFirst(source: Projection, { reaches, allowance }: Compression): Projection | undefined {
  const { blocks, rows } = source;
  const modes = blocks.map(({ outside }, q) => {
    if (outside.length === 0) return [];
    const columns = outside.map((column) => padded(column, rows));
    return leadingFrame(columns, reaches[q], (lowRank.allowance * allowance) / blocks.length).vectors;
  });
  // A block's rows cost the columns of every later one, so the fewest rows for a column go first.
  const fullness = modes.map(({ length }, q) => length / Math.max(1, blocks[q].outside.length));
  if (!fullness.some((share) => share > 0 && share < 0.5)) return undefined;
  const order = [...blocks.keys()].sort((a, b) => fullness[a] - fullness[b]);
  return staircase(rewritten(source, emptyFrame(source), { grow: false, order, modes }), order);
}

/** Reduces the outside parts to a triangular factor with as few entries as the compression allows. */
export function triangular(projection: Projection, compression?: Compression): Projection {
  if (compression === undefined) return staircase(projection);
  const columns = projection.blocks.flatMap(({ outside }) => outside.map((column) => padded(column, projection.rows)));
  const reaches = compression.reaches.flatMap((reach) => [...reach]);
  const source = rewritten(projection, leadingFrame(columns, reaches, compression.allowance), { grow: false });
  const [plain, cut] = [staircase(source), lowRanksFirst(source, compression)];
  return cut !== undefined && entriesOf(cut) < (1 - lowRank.saving) * entriesOf(plain) ? cut : plain;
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
