import type { Expression, Variable } from "../../runtime/wasm/code.js";
import { f64, f64x2, v128 } from "../../runtime/wasm/operations.js";
import { forRange, indices, plus, times, unrolled } from "../dense/indexing.js";
import type { Vector } from "../dense/vector.js";
import { WORKSPACE_LIMIT, type Workspace, workspacesFor } from "../dense/workspace.js";
import { InputError } from "../input-error.js";

/** Columns are taken this many at a time. */
const width = 4;

/** Each takes the addresses of the first column, of x and of a number for each column. A column has `bytes` bytes. */
type Kernels = Record<"project" | "gather", (first: number, bytes: number, x: number, numbers: number) => void>;

const entryOf = ([first, bytes]: readonly Variable<"i32">[], k: number, at: Variable<"i32">): Expression<"v128"> =>
  v128.load(plus(first, times(bytes, k), at));

const newWorkspace = workspacesFor<Kernels>((module) => {
  module.define({ parameters: indices(4), exportAs: "project" }, (declare, ...given) => {
    const [, bytes, x, numbers] = given;
    const [at, entry, sums] = [declare("i32"), declare("v128"), unrolled(width, () => declare("v128"))];
    return [
      forRange(at, 0, bytes, 16, [
        entry.set(v128.load(plus(x, at))),
        sums.map((sum, k) => sum.set(f64x2.add(sum, f64x2.mul(entryOf(given, k, at), entry)))),
      ]),
      sums.map((sum, k) => f64.store(numbers, f64.add(f64x2.extractLane(sum, 0), f64x2.extractLane(sum, 1)), 8 * k)),
    ];
  });
  module.define({ parameters: indices(4), exportAs: "gather" }, (declare, ...given) => {
    const [, bytes, x, numbers] = given;
    const [at, weights] = [declare("i32"), unrolled(width, () => declare("v128"))];
    const total = weights.reduce(
      (sum, weight, k) => f64x2.add(sum, f64x2.mul(weight, entryOf(given, k, at))),
      v128.load(plus(x, at)),
    );
    return [
      weights.map((weight, k) => weight.set(v128.load64Splat(numbers, 8 * k))),
      forRange(at, 0, bytes, 16, v128.store(plus(x, at), total)),
    ];
  });
});

/** A tall matrix C of finite entries in WebAssembly memory. Its products serve guesses, and have no bound on their rounding. */
export class ColumnStore {
  /** Lower it to drop the last columns. */
  count = 0;
  private readonly space: Workspace<Kernels>;
  /** In bytes. The memory holds the operand, a number for each column, and then the columns. */
  private readonly stride: number;
  private readonly first: number;
  private readonly operand: Vector;
  private readonly numbers: Vector;

  /** Pages that no column has reached take no memory. */
  constructor(rows: number, mostColumns: number) {
    const room = width * Math.ceil(mostColumns / width);
    // An odd number of cache lines keeps the columns in different sets of the cache.
    this.stride = 64 * (Math.ceil(rows / 8) | 1);
    this.first = this.stride + 8 * room;
    const size = this.first + room * this.stride;
    if (size > WORKSPACE_LIMIT) throw new InputError(`${rows} unknowns are too many. Use a coarser mesh.`);
    this.space = newWorkspace(size);
    this.operand = this.space.numbers.subarray(0, rows);
    this.numbers = this.space.numbers.subarray(this.stride / 8, this.first / 8);
  }

  push(column: Vector): void {
    this.space.numbers.set(column, (this.first + this.count++ * this.stride) / 8);
  }

  /** Cᵀx. */
  coordinates(x: Vector): Vector {
    this.operand.set(x);
    this.sweep("project");
    return this.numbers.slice(0, this.count);
  }

  /** Cw. */
  product(weights: Vector): Vector {
    this.space.bytes.fill(0, 0, this.first);
    this.numbers.set(weights);
    this.sweep("gather");
    const result = this.operand.slice();
    // Weights that are not finite would leave NaN in the padding.
    this.space.bytes.fill(0, this.operand.byteLength, this.stride);
    return result;
  }

  private sweep(kernel: keyof Kernels): void {
    const { space, first, stride } = this;
    for (let j = 0; j < this.count; j += width) space.kernels[kernel](first + j * stride, stride, 0, stride + 8 * j);
  }
}
