import type { Expression } from "./expression.js";
import { type Graph, graphOf, type Operation } from "./graph.js";

/** Each case has a loop of its own, since a call for every entry would cost more than the arithmetic. */
function run(operation: Operation, n: number, out: Float64Array, a: Float64Array, b: Float64Array): void {
  if (operation === "*") for (let i = 0; i < n; i++) out[i] = a[i] * b[i];
  else if (operation === "+") for (let i = 0; i < n; i++) out[i] = a[i] + b[i];
  else if (operation === "-") for (let i = 0; i < n; i++) out[i] = a[i] - b[i];
  else if (operation === "/") for (let i = 0; i < n; i++) out[i] = a[i] / b[i];
  else if (operation === "negate") for (let i = 0; i < n; i++) out[i] = -a[i];
  else if (operation === "exp") for (let i = 0; i < n; i++) out[i] = Math.exp(a[i]);
  else if (operation === "sqrt") for (let i = 0; i < n; i++) out[i] = Math.sqrt(a[i]);
  else if (operation === "abs") for (let i = 0; i < n; i++) out[i] = Math.abs(a[i]);
  else if (operation === "min") for (let i = 0; i < n; i++) out[i] = Math.min(a[i], b[i]);
  else if (operation === "max") for (let i = 0; i < n; i++) out[i] = Math.max(a[i], b[i]);
  else if (operation === "^") for (let i = 0; i < n; i++) out[i] = a[i] ** b[i];
  else {
    const apply = Math[operation];
    for (let i = 0; i < n; i++) out[i] = apply(a[i]);
  }
}

/** Evaluates expressions at many points at once, in plain float64, without allocating. */
export class Vectorised {
  private readonly graph: Graph;
  /** A node that is the same at every point is computed once, and spread only if a vector or the caller needs it. */
  private readonly varies: boolean[] = [];
  private readonly registers: Float64Array[];
  private readonly results: Float64Array[];
  private computed = 0;
  private values: ArrayLike<number | Float64Array> = [];

  /** `isVector` tells the variables that have a value for each of the `count` points. */
  constructor(
    expressions: readonly Expression[],
    private readonly count: number,
    isVector: (index: number) => boolean,
  ) {
    this.graph = graphOf(expressions);
    const { nodes, roots } = this.graph;
    const isSpread = new Set(roots);
    for (const [id, node] of nodes.entries()) {
      const operands = node.kind === "operation" ? node.operands : [];
      this.varies.push(node.kind === "variable" ? isVector(node.index) : operands.some((k) => this.varies[k]));
      if (this.varies[id]) for (const k of operands) isSpread.add(k);
    }
    this.registers = nodes.map((node, id) =>
      new Float64Array(this.varies[id] || isSpread.has(id) ? count : 1).fill(node.kind === "number" ? node.value : 0),
    );
    this.results = roots.map((root) => this.registers[root]);
  }

  /**
   * The values of each expression, in buffers that the next call overwrites. With `only`, that many expressions are
   * computed, and `finish` adds the others. The vectors must stay as they are until then.
   */
  evaluate(values: ArrayLike<number | Float64Array>, only: number = this.results.length): readonly Float64Array[] {
    this.values = values;
    this.computed = 0;
    for (let k = 0; k < only; k++) this.computeUpTo(this.graph.roots[k] + 1);
    return this.results;
  }

  finish(): readonly Float64Array[] {
    this.computeUpTo(this.graph.nodes.length);
    return this.results;
  }

  private computeUpTo(end: number): void {
    const { registers, varies, values, count } = this;
    for (; this.computed < end; this.computed++) {
      const node = this.graph.nodes[this.computed];
      const out = registers[this.computed];
      const before = out[0];
      if (node.kind === "operation") {
        const { operation, operands } = node;
        const n = varies[this.computed] ? count : 1;
        run(operation, n, out, registers[operands[0]], registers[operands[operands.length - 1]]);
      } else if (node.kind === "variable") {
        const value = values[node.index];
        if (typeof value === "number") out[0] = value;
        else out.set(value);
      }
      if (!varies[this.computed] && !Object.is(before, out[0])) out.fill(out[0]);
    }
  }
}
