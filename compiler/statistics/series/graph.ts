import { defineProduct, PRODUCT_DEPTH, PRODUCT_SCRATCH, type SubtractProduct } from "../../dense/product-kernel.js";
import type { Vector } from "../../dense/vector.js";
import { type Workspace, workspacesFor } from "../../dense/workspace.js";
import type { Random } from "../../verify/random.js";
import { add, addMultiplied, clamp, multiply, squash } from "./entrywise.js";
import type { Algebra, Start } from "./networks.js";

/**
 * A vector for each lane and step, as rows of `line` entries. Step t lies at `value + t · block`, and its derivative of
 * the loss at `adjoint + t · block`. Step −1 is the memory that a window inherits.
 */
export interface Node {
  readonly size: number;
  readonly line: number;
  readonly block: number;
  value: number;
  /** Absent if no weight acts on it. */
  adjoint?: number;
}

/** One matrix of a layer. The kernel subtracts, so `across` holds −Wᵀ, `down` −W, and `slopes` the gradient of −Wᵀ. */
interface Link {
  readonly from: Node;
  readonly to: Required<Node>;
  readonly first: number;
  readonly across: number;
  readonly down: number;
  readonly slopes: number;
  readonly spread: number;
  readonly bias: number;
}

interface Operation {
  forward(t: number): void;
  backward(t: number): void;
}

type Kernels = { subtractProduct: SubtractProduct };
const newWorkspace = workspacesFor<Kernels>(defineProduct);

/**
 * Reverse-mode differentiation. It records one step of a network, and replays that forwards and then backwards, through
 * a window of steps of several runs at once. The first use of its numbers fixes its layout.
 */
export class Graph implements Algebra<Node> {
  /** Of the weights. */
  count = 0;
  private end = PRODUCT_SCRATCH / 8;
  private readonly links: Link[] = [];
  private readonly operations: Operation[] = [];
  private readonly results: Required<Node>[] = [];
  private readonly ones: Node;
  private space?: Workspace<Kernels>;

  constructor(
    readonly lanes: number,
    readonly steps: number,
  ) {
    this.ones = this.node(1);
  }

  get numbers(): Vector {
    return (this.space ?? this.allocate()).numbers;
  }

  node(size: number): Node {
    const line = (size + 3) & ~3;
    const block = line * this.lanes;
    return { size, line, block, value: this.reserve((this.steps + 1) * block) + block };
  }

  affine(size: number, inputs: readonly Node[], { gain = 1, bias = 0 }: Start = {}): Node {
    const to = this.result(size);
    const links = [...inputs, this.ones].map((from): Link => {
      const first = this.count;
      this.count += from.size * size;
      const [across, slopes] = [0, 1].map(() => this.reserve(from.size * to.line));
      const spread = gain * Math.sqrt(6 / (from.size + size));
      const start = from === this.ones ? { spread: 0, bias } : { spread, bias: 0 };
      return { from, to, first, across, slopes, down: this.reserve(size * from.line), ...start };
    });
    this.links.push(...links);
    const { lanes } = this;
    this.operations.push({
      forward: (t) => {
        const y = to.value + t * to.block;
        this.numbers.fill(0, y, y + to.block);
        for (const { from, across } of links) {
          this.subtract(y, from.value + t * from.block, 1, from.line, across, lanes, to, from.size);
        }
      },
      backward: (t) => {
        for (const { from, down } of links) {
          if (from.adjoint === undefined) continue;
          this.subtract(from.adjoint + t * from.block, to.adjoint + t * to.block, 1, to.line, down, lanes, from, size);
        }
      },
    });
    return to;
  }

  plus = (a: Node, b: Node): Node => this.binary(add, a, b, []);
  times = (a: Node, b: Node): Node => this.binary(multiply, a, b, [b, a]);
  tanh = (x: Node): Node => this.unary(squash, x, 1);
  sigmoid = (x: Node): Node => this.unary(squash, x, 0.5);
  clamp = (x: Node, low: number, high: number): Node => this.unary(clamp, x, low, high);

  /** Glorot's uniform start. */
  randomWeights(random: Random): Vector {
    const weights = new Float64Array(this.count);
    for (const { from, to, first, spread, bias } of this.links) {
      for (let k = 0; k < from.size * to.size; k++) weights[first + k] = bias + spread * (2 * random() - 1);
    }
    return weights;
  }

  use(weights: Vector): void {
    const m = this.numbers;
    for (const { from, to, first, across, down } of this.links) {
      for (let i = 0, w = first; i < to.size; i++) {
        for (let k = 0; k < from.size; k++, w++) {
          m[across + k * to.line + i] = -weights[w];
          m[down + i * from.line + k] = -weights[w];
        }
      }
    }
  }

  clearAdjoints(): void {
    for (const { adjoint, block } of this.results) this.numbers.fill(0, adjoint - block, adjoint + this.steps * block);
  }

  forward(t: number): void {
    for (const operation of this.operations) operation.forward(t);
  }

  /** Carries the adjoints back to the window's start, and writes the gradient by the weights. */
  backward(gradient: Vector): Vector {
    const { numbers: m, operations } = this;
    for (let t = this.steps - 1; t >= 0; t--) {
      for (let k = operations.length - 1; k >= 0; k--) operations[k].backward(t);
    }
    for (const { from, to, first, slopes } of this.links) {
      m.fill(0, slopes, slopes + from.size * to.line);
      this.subtract(slopes, from.value, from.line, 1, to.adjoint, from.size, to, this.steps * this.lanes);
      for (let i = 0, w = first; i < to.size; i++) {
        for (let k = 0; k < from.size; k++) gradient[w++] = -m[slopes + k * to.line + i];
      }
    }
    return gradient;
  }

  /** y[i][j] −= Σₖ a[k · byK + i · byI] · b[k][j], where the rows of y and b are those of `like`. */
  private subtract(
    y: number,
    a: number,
    byK: number,
    byI: number,
    b: number,
    rows: number,
    like: Node,
    depth: number,
  ): void {
    const { subtractProduct } = (this.space ?? this.allocate()).kernels;
    const line = 8 * like.line;
    for (let k = 0; k < depth; k += PRODUCT_DEPTH) {
      const terms = Math.min(PRODUCT_DEPTH, depth - k);
      subtractProduct(
        8 * y,
        line,
        8 * (a + k * byK),
        8 * byK,
        8 * byI,
        8 * b + k * line,
        line,
        rows,
        like.size,
        terms,
        0,
      );
    }
  }

  private allocate(): Workspace<Kernels> {
    const { value, block } = this.ones;
    this.space = newWorkspace(8 * this.end);
    this.space.numbers.fill(1, value, value + this.steps * block);
    return this.space;
  }

  private reserve(length: number): number {
    this.end += length;
    return this.end - length;
  }

  private result(size: number): Required<Node> {
    const node = { ...this.node(size), adjoint: this.node(size).value };
    this.results.push(node);
    return node;
  }

  /** `slopes[k]` holds the derivative of the result by `operands[k]`, which is 1 if it is absent. */
  private entrywise(operands: Node[], slopes: Node[], compute: (y: number, at: number, count: number) => void): Node {
    const y = this.result(operands[0].size);
    const { block } = y;
    this.operations.push({
      forward: (t) => compute(y.value + t * block, t * block, block),
      backward: (t) => {
        const at = t * block;
        for (let k = 0; k < operands.length; k++) {
          const { adjoint } = operands[k];
          if (adjoint === undefined) continue;
          if (slopes[k]) addMultiplied(this.numbers, adjoint + at, y.adjoint + at, slopes[k].value + at, block);
          else add(this.numbers, adjoint + at, adjoint + at, y.adjoint + at, block);
        }
      },
    });
    return y;
  }

  private unary(kernel: typeof clamp, x: Node, a: number, b = 0): Node {
    const slope = this.node(x.size);
    return this.entrywise([x], [slope], (y, at, n) => kernel(this.numbers, y, slope.value + at, x.value + at, n, a, b));
  }

  private binary(kernel: typeof add, a: Node, b: Node, slopes: Node[]): Node {
    return this.entrywise([a, b], slopes, (y, at, n) => kernel(this.numbers, y, a.value + at, b.value + at, n));
  }
}
