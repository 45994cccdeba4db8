import { instructionSet } from "../../../runtime/instructions.js";
import type { Instruction } from "../../../runtime/program.js";
import { isSameSpan } from "../../../runtime/shapes.js";
import type { Coding } from "./coding.js";
import { Tally } from "./tally.js";

/** The instructions of arm-vectors.h: in any call, and for eight, four, two and one of the entries. */
const armLoops: Readonly<Record<string, readonly number[]>> = {
  fill: [10, 4, 1, 1, 1],
  addScaled: [7, 14, 7, 5, 4],
  dot: [7, 13, 6, 4, 3],
};

/** Counts the passes of the loops in the kernels of runtime/c. Each method follows the C function of its name. */
export class KernelWork {
  readonly tally = new Tally();

  private readonly isBlocked: boolean;
  private readonly hasArmLoops: boolean;

  constructor({ isBlocked, target }: Coding) {
    this.isBlocked = isBlocked;
    this.hasArmLoops = target === "cortex-m4f";
  }

  vector(kernel: string, n: number, times = 1): void {
    if (this.hasArmLoops && kernel in armLoops) {
      const [always, ...parts] = armLoops[kernel];
      const executed = [n >> 3, (n >> 2) & 1, (n >> 1) & 1, n & 1].reduce(
        (sum, count, k) => sum + count * parts[k],
        always,
      );
      this.tally.add("vector kernel", times).add("sized instruction", executed * times);
      return;
    }
    const quads = this.quads(n);
    const entry =
      this.isBlocked || /fill|copy/.test(kernel) ? `${kernel} entry` : kernel === "scale" ? "multiply" : "multiplyAdd";
    this.tally
      .add("vector kernel", times)
      .add(`${kernel} quad`, quads * times)
      .add(entry, (n - 4 * quads) * times);
    if (!this.isBlocked) this.tally.add("kernel entry", n * times);
  }

  /** Any instruction that is neither elementwise nor one of control. */
  instruction({ op, sizes: [n, columns], operands }: Instruction): void {
    const { tally } = this;
    if (/Product$/.test(op)) {
      tally.add("matrix kernel");
      if (instructionSet[op].operands[0].access === "write") this.vector("fill", n);
    }
    if (/^solve/.test(op) && !isSameSpan(operands[0], operands[operands.length - 1])) this.vector("copy", n);
    if (/denseProduct/i.test(op)) this.denseProduct(n, columns);
    else if (/upperProduct/i.test(op)) this.upperProduct(n, columns);
    else if (/symmetricProduct/i.test(op)) this.symmetricProduct(n);
    else if (op === "factorSymmetric") this.factorSymmetric(n);
    else if (op === "solveSymmetric") this.solveSymmetric(n);
    else if (op === "factorGeneral") this.factorGeneral(n);
    else if (op === "solveGeneral") this.solveGeneral(n);
    else if (op === "dot") this.vector("dot", n);
    else if (op === "sum") tally.add("vector kernel").add("add", n).add("sum entry", n);
    else if (op === "largest")
      tally
        .add("vector kernel")
        .add("extreme", n - 1)
        .add("largest entry", n);
    else {
      tally.add("clamp");
      if (op === "store" || n > 1) this.vector("copy", n);
    }
  }

  private quads(n: number): number {
    return this.isBlocked ? n >> 2 : 0;
  }

  private row(length: number, times = 1): void {
    this.tally.add("row", times);
    this.vector("dot", length, times);
  }

  private fourRows(item: string, columns: number, times = 1): void {
    this.tally
      .add(item, times)
      .add("tile", (columns >> 2) * times)
      .add("tile column", (columns % 4) * times);
  }

  private denseProduct(rows: number, columns: number): void {
    this.fourRows("dense rows", columns, this.quads(rows));
    this.row(columns, rows - 4 * this.quads(rows));
  }

  private upperProduct(rows: number, columns: number): void {
    let i = 0;
    for (; i < 4 * this.quads(rows); i += 4) this.fourRows("upper rows", columns - i - 4);
    for (; i < rows; i++) this.row(columns - i);
  }

  private symmetricProduct(n: number): void {
    let i = 0;
    for (; i < 4 * this.quads(n); i += 4) this.tally.add("symmetric rows").add("mirrored tile", i / 4);
    for (; i < n; i++) {
      this.row(i + 1);
      this.vector("addScaled", i);
    }
  }

  private substituteForwards(n: number): void {
    let i = 0;
    this.tally.add("matrix kernel");
    for (; i < 4 * this.quads(n); i += 4) this.fourRows("triangle rows", i);
    for (; i < n; i++) this.row(i);
  }

  private factorSymmetric(n: number): void {
    for (let i = 0; i < n; i++) {
      this.substituteForwards(i);
      const rest = i - 4 * this.quads(i);
      this.tally.add("divide").add("pivot quad", this.quads(i)).add("pivot entry", rest);
      this.tally.add("multiply", rest).add("multiplyAdd", rest);
    }
  }

  private solveSymmetric(n: number): void {
    this.substituteForwards(n);
    this.tally.add("multiply", n).add("row", n);
    for (let i = 1; i < n; i++) this.vector("addScaled", i);
  }

  /** Every pivot but the last is taken to need an exchange of rows. */
  private factorGeneral(n: number): void {
    this.tally
      .add("matrix kernel")
      .add("divide", n)
      .add("row", n)
      .add("exchange", n * (n - 1));
    for (let rest = 1; rest < n; rest++) {
      this.tally.add("elimination", rest).add("compare", rest).add("multiply", rest);
      this.vector("addScaled", rest, rest);
    }
  }

  private solveGeneral(n: number): void {
    this.tally.add("matrix kernel").add("clamp", n).add("exchange", n).add("multiply", n);
    for (let i = 0; i < n; i++) this.row(i, 2);
  }
}
