import type { Builder } from "../program/builder.js";
import { diagonalOf, entryCount, type Matrix, matrixOf } from "../program/matrix.js";
import type { Operand, Value } from "../program/value.js";
import type { Block } from "../reduction/projection.js";

/** The reduced matrices of some blocks on the device, and a factorisation of a sum of them that lasts between steps. */
export class ReducedSolver {
  private readonly size: number;
  /** Of every matrix that is not diagonal. */
  private readonly kind: "symmetric" | "dense" | undefined;
  private readonly factors: Value;
  private readonly pivots: Value;

  constructor(
    private readonly p: Builder,
    name: string,
    private readonly blocks: readonly Pick<Block, "kind" | "inside">[],
  ) {
    this.size = blocks[0].inside.length;
    this.kind = (["dense", "symmetric"] as const).find((kind) => blocks.some((block) => block.kind === kind));
    this.factors = p.cache(name, this.kind ? entryCount(this.kind, this.size, this.size) : this.size);
    this.pivots = p.cache(`${name}, pivots`, this.kind === "dense" ? this.size : 0);
  }

  /** target = reduced matrix of block q · x. */
  multiplyInto(target: Value, q: number, x: Value): void {
    if (this.blocks[q].kind === "diagonal") this.p.scaleInto(target, x, this.diagonal(q));
    else this.p.productInto(target, this.matrix(q), x);
  }

  /** Factors Σ weight · reduced matrix. */
  factor(weights: readonly Operand[]): void {
    const { p, factors, kind, size } = this;
    const diagonal = p.variable(size);
    diagonal.set(0);
    let isEmpty = true;
    for (const [q, block] of this.blocks.entries()) {
      if (block.kind === "diagonal") p.addScaled(diagonal, this.diagonal(q), weights[q]);
      else if (isEmpty) p.scaleInto(factors, this.matrix(q).entries, weights[q]);
      else p.addScaled(factors, this.matrix(q).entries, weights[q]);
      isEmpty &&= block.kind === "diagonal";
    }
    if (kind === undefined) {
      factors.set(diagonal);
      return;
    }
    const matrix = matrixOf(kind, size, size, factors);
    for (const [i, entry] of diagonalOf(matrix).entries()) entry.set(entry.plus(diagonal.at(i)));
    if (kind === "symmetric") p.factorSymmetric(matrix);
    else p.factorGeneral(matrix, this.pivots);
  }

  /** The reciprocal pivots of the last factorisation, which is a symmetric one. */
  reciprocals(): Value {
    return this.p.concat(diagonalOf(matrixOf("symmetric", this.size, this.size, this.factors)));
  }

  solve(b: Value): Value {
    const { p, factors, kind, size } = this;
    if (kind === undefined) return b.over(factors);
    const matrix = matrixOf(kind, size, size, factors);
    return kind === "symmetric" ? p.solveSymmetric(matrix, b) : p.solveGeneral(matrix, this.pivots, b);
  }

  private diagonal(q: number): Value {
    return this.p.constant(this.blocks[q].inside.map((column, j) => column[j]));
  }

  private matrix(q: number): Matrix {
    return this.p.constantMatrix(this.kind ?? "dense", this.size, this.size, (i, j) => this.blocks[q].inside[j][i]);
  }
}
