import { type Expression, type Statement, type Variable, whileLoop } from "../../runtime/wasm/code.js";
import type { Declare, ModuleWriter } from "../../runtime/wasm/module.js";
import { f64, i32 } from "../../runtime/wasm/operations.js";
import { advance, below, index, indices, plus, times } from "../dense/indexing.js";
import type { Vector } from "../dense/vector.js";
import { WORKSPACE_LIMIT, workspacesFor } from "../dense/workspace.js";
import { InputError } from "../input-error.js";
import type { SparseMatrix } from "../sparse/matrix.js";

/* Sparse rows in WebAssembly, which checks no index and so runs them three times as fast. Each sum runs in order. */

/** Two lists say where each row starts and ends among the entries, and `offsets` where each entry finds its part of x. */
type Span = [count: number, starts: number, ends: number, offsets: number, values: number, x: number];

interface Kernels {
  multiply(...addresses: [...Span, out: number]): void;
  /** Also multiplies the magnitudes of x by a second set of values. */
  enclose(...addresses: [...Span, out: number, radii: number, errors: number]): void;
  /** Gauss-Seidel, from the row `first` on in steps of ±1. */
  relax(...addresses: [...Span, b: number, diagonals: number, first: number, step: number]): void;
}

type Address = Variable<"i32">;
const at = (array: Address, k: Expression<"i32">, bytes: number): Expression<"i32"> => plus(array, times(k, bytes));

/** Sums each row with its number in `row`, and `also` sees each entry's byte offset and its part of x. */
function overRows(
  declare: Declare,
  [count, starts, ends, offsets, values, x]: readonly Address[],
  { row, step }: { row: Address; step: Expression<"i32"> },
  finish: (sum: Variable<"f64">) => Statement,
  also: (place: Address, entry: Variable<"f64">) => Statement = () => [],
): Statement {
  const [offset, end, place] = [declare("i32"), declare("i32"), declare("i32")];
  const [sum, entry] = [declare("f64"), declare("f64")];
  return whileLoop(below(row, count), [
    offset.set(at(offsets, i32.load(at(starts, row, 4)), 4)),
    place.set(times(i32.load(at(starts, row, 4)), 8)),
    end.set(at(offsets, i32.load(at(ends, row, 4)), 4)),
    sum.set(f64.const(0)),
    whileLoop(below(offset, end), [
      entry.set(f64.load(plus(x, i32.load(offset)))),
      sum.set(f64.add(sum, f64.mul(f64.load(plus(values, place)), entry))),
      also(place, entry),
      advance(offset, 4),
      advance(place, 8),
    ]),
    finish(sum),
    advance(row, step),
  ]);
}

const newWorkspace = workspacesFor<Kernels>((module: ModuleWriter) => {
  module.define({ parameters: indices(7), exportAs: "multiply" }, (declare, ...span) => {
    const row = declare("i32");
    return overRows(declare, span, { row, step: index(1) }, (sum) => f64.store(at(span[6], row, 8), sum));
  });
  module.define({ parameters: indices(9), exportAs: "enclose" }, (declare, ...span) => {
    const [out, radii, errors] = span.slice(6);
    const [row, error] = [declare("i32"), declare("f64")];
    return overRows(
      declare,
      span,
      { row, step: index(1) },
      (sum) => [f64.store(at(out, row, 8), sum), f64.store(at(errors, row, 8), error), error.set(f64.const(0))],
      (place, entry) => error.set(f64.add(error, f64.mul(f64.load(plus(radii, place)), f64.abs(entry)))),
    );
  });
  module.define({ parameters: indices(10), exportAs: "relax" }, (declare, ...span) => {
    const [values, x, b, diagonals, row, step] = span.slice(4);
    const pivot = f64.load(at(values, i32.load(at(diagonals, row, 4)), 8));
    return overRows(declare, span, { row, step }, (sum) => {
      const change = f64.div(f64.sub(f64.load(at(b, row, 8)), sum), pivot);
      return f64.store(at(x, row, 8), f64.add(f64.load(at(x, row, 8)), change));
    });
  });
});

/** The matrix whose row j is column j of a sparse one, in a `RowStore`. */
export interface Rows {
  readonly count: number;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly offsets: Int32Array;
  readonly values: Vector;
}

/** Matrices and vectors in one WebAssembly memory. Its methods take only arrays that it made. */
export class RowStore {
  private readonly kernels: Kernels;
  private readonly buffer: ArrayBufferLike;
  private top = 0;

  /** With room for some matrices, and for vectors and lists of this many entries in all. */
  constructor(matrices: readonly SparseMatrix[], entries: number) {
    const size = matrices.reduce((sum, a) => sum + 12 * a.values.length + 4 * a.columns + 16, 8 * entries);
    if (size > WORKSPACE_LIMIT) throw new InputError("the matrices take more than 4 GB. Use a coarser mesh.");
    const { kernels, bytes } = newWorkspace(size);
    [this.kernels, this.buffer] = [kernels, bytes.buffer];
  }

  vector(length: number): Vector {
    return new Float64Array(this.buffer, this.reserve(length), length);
  }

  list(entries: Int32Array): Int32Array {
    const list = new Int32Array(this.buffer, this.reserve(Math.ceil(entries.length / 2)), entries.length);
    list.set(entries);
    return list;
  }

  rows({ columns, columnStarts, rowIndices, values }: SparseMatrix): Rows {
    const [starts, offsets, copy] = [this.list(columnStarts), this.list(rowIndices), this.vector(values.length)];
    for (let p = 0; p < offsets.length; p++) offsets[p] *= 8;
    copy.set(values);
    return { count: columns, starts, ends: starts.subarray(1), offsets, values: copy };
  }

  multiply(rows: Rows, x: Vector, out: Vector): Vector {
    this.kernels.multiply(...spanOf(rows, x), out.byteOffset);
    return out;
  }

  enclose(rows: Rows, radii: Vector, x: Vector, out: Vector, errors: Vector): void {
    this.kernels.enclose(...spanOf(rows, x), out.byteOffset, radii.byteOffset, errors.byteOffset);
  }

  /** One sweep of Gauss-Seidel. `diagonals` says where each row holds its pivot. */
  relax(rows: Rows, diagonals: Int32Array, b: Vector, x: Vector, step: 1 | -1): void {
    this.kernels.relax(...spanOf(rows, x), b.byteOffset, diagonals.byteOffset, step > 0 ? 0 : rows.count - 1, step);
  }

  private reserve(words: number): number {
    this.top += 8 * words;
    return this.top - 8 * words;
  }
}

function spanOf({ count, starts, ends, offsets, values }: Rows, x: Vector): Span {
  return [count, starts.byteOffset, ends.byteOffset, offsets.byteOffset, values.byteOffset, x.byteOffset];
}
