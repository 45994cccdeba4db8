import { joined, padded, type Vector } from "../../dense/vector.js";
import type { Builder } from "../../program/builder.js";
import type { Operand, Value } from "../../program/value.js";
import type { Block, Projection } from "../../reduction/projection.js";

type Residual = Pick<Projection, "size" | "rows"> & { readonly blocks: readonly Pick<Block, "inside" | "outside">[] };

/** By block, each column of the residual in orthonormal coordinates: inside the basis, then outside it. */
export function stacked({ blocks, rows }: Residual): Vector[][] {
  return blocks.map(({ inside, outside }) => inside.map((column, j) => joined([column, padded(outside[j], rows)])));
}

/**
 * Minimises the residual on the device, by modified Gram-Schmidt with the right-hand side as one more column. That does
 * not square the condition number. Its rounding needs no analysis, since the residual of its result is measured.
 */
export class LeastSquares {
  private readonly columns: readonly Vector[][];
  private readonly size: number;
  private readonly height: number;
  /** Q and R, column after column. */
  private readonly directions: Value;
  private readonly shares: Value;

  constructor(
    private readonly p: Builder,
    name: string,
    projection: Residual,
  ) {
    this.columns = stacked(projection);
    this.size = projection.size;
    this.height = projection.size + projection.rows;
    this.directions = p.cache(`${name}, directions`, this.size * this.height);
    this.shares = p.cache(`${name}, shares`, this.size ** 2);
  }

  factor(weights: readonly Operand[]): void {
    const { p, size, height } = this;
    p.repeat(size, (j) => {
      const column = p.variable(height);
      column.set(0);
      for (const [q, weight] of weights.entries()) {
        p.addScaled(column, p.constant(joined(this.columns[q])).lookUp(j, height), weight);
      }
      const shares = this.deflate(column, j);
      const length = column.dot(column).sqrt();
      shares.store(j, length);
      this.directions.store(j, column.over(length));
      this.shares.store(j, shares);
    });
  }

  /** For these weights on the functionals. */
  solve(weights: Value): Value {
    const { p, size, height } = this;
    const functionals = this.columns[this.columns.length - 1];
    const [b, x] = [p.variable(height), p.variable(size)];
    const matrix = p.constantMatrix("dense", height, functionals.length, (i, k) => functionals[k][i]);
    p.productInto(b, matrix, weights);
    const rest = this.deflate(b, size);
    x.set(0);
    p.repeat(size, (k) => {
      const j = p.constant(size - 1).minus(k);
      const column = this.shares.lookUp(j, size);
      const entry = rest.lookUp(j).over(column.lookUp(j));
      x.store(j, entry);
      p.addScaled(rest, column, entry.negated());
    });
    return x;
  }

  /** Takes the first `count` directions out of a column in turn, and gives their shares. */
  private deflate(column: Value, count: Operand): Value {
    const { p, size, height } = this;
    const shares = p.variable(size);
    shares.set(0);
    p.repeat(size, (i) =>
      p.when(i.below(count), () => {
        const direction = this.directions.lookUp(i, height);
        const share = direction.dot(column);
        shares.store(i, share);
        p.addScaled(column, direction, share.negated());
      }),
    );
    return shares;
  }
}
