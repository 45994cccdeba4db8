import type { Opcode } from "../../runtime/instructions.js";
import type { Block, Instruction, Program, Region, Span } from "../../runtime/program.js";
import { overlaps } from "../../runtime/shapes.js";
import { SizedKernels } from "./arm/kernels.js";
import type { ConstantTable } from "./constant-table.js";
import { type FormulaOpcode, formula, isFormula } from "./formulas.js";
import { isProduct, isReduction, productCalls, type ReductionOpcode, reductionCall } from "./kernel-calls.js";
import { type Locals, noLocals, planLocals } from "./locals.js";
import { type OperationTable, rowLength } from "./operation-table.js";
import { indent, literal, snakeCase } from "./syntax.js";

/** Each region's array in the generated functions. */
const arrays: Record<Exclude<Region, "constants">, string> = {
  inputs: "inputs",
  values: "values",
  bounds: "bounds",
  errors: "self->errors",
  state: "self->lasting",
  cache: "self->cache",
  scratch: "self->scratch",
};

/** How a block calls the code outside it. */
export interface Calls {
  routine(index: number): string;
  rows(address: string): string;
}

/** Turns blocks of a program into C statements, and notes what those need declared before them. */
export class StatementWriter {
  /** Files of runtime/c. */
  readonly kernelFiles = new Set(["vectors.h"]);
  /** One loop for each elementwise instruction and pattern of broadcasts in use, by name. Calls are smaller than loops. */
  readonly loops = new Map<string, string>();
  readonly sizedKernels = new SizedKernels();
  private readonly locals: Locals;
  private readonly localNames = new Map<Instruction, string>();
  private counters = 0;

  /** With a table, every instruction that has a row goes there. */
  constructor(
    private readonly program: Program,
    private readonly constants: ConstantTable,
    private readonly table?: OperationTable,
  ) {
    this.locals = table ? noLocals : planLocals(program);
  }

  block(block: Block, calls: Calls): string[] {
    const { table, program } = this;
    const run: Instruction[] = [];
    const endRun = (): string[] => (table && run.length > 0 ? [`${calls.rows(table.add(run.splice(0)))};`] : []);
    const lines = block.flatMap((instruction) => {
      if (isProduct(instruction.op)) this.kernelFiles.add("products.h");
      if (!table || rowLength(instruction, program) === 0) return [...endRun(), ...this.statements(instruction, calls)];
      run.push(instruction);
      return [];
    });
    return [...lines, ...endRun()];
  }

  private address(span: Span): string {
    if (span.region === "constants") return `CONSTANTS(${this.constants.offsetOf(span)})`;
    return span.offset === 0 ? arrays[span.region] : `${arrays[span.region]} + ${span.offset}`;
  }

  private entry({ region, offset }: Span): string {
    if (region === "constants") return literal(this.program.constants[offset], this.program.precision);
    return `${arrays[region]}[${offset}]`;
  }

  private value(instruction: Instruction, index: number): string {
    const source = this.locals.sources.get(instruction)?.[index];
    return (source && this.localNames.get(source)) ?? this.entry(instruction.operands[index]);
  }

  private assign(instruction: Instruction, expression: string): string[] {
    const target = this.entry(instruction.operands[0]);
    if (!this.locals.named.has(instruction)) return [`${target} = ${expression === target ? "+" : ""}${expression};`];
    const name = `t${this.localNames.size}`;
    this.localNames.set(instruction, name);
    const declaration = `const real ${name} = ${expression};`;
    return this.locals.unstored.has(instruction) ? [declaration] : [declaration, `${target} = ${name};`];
  }

  private call(file: string, kernel: string, ...args: (Span | number | string)[]): string {
    this.kernelFiles.add(file);
    return `${kernel}(${args.map((arg) => (typeof arg === "object" ? this.address(arg) : arg)).join(", ")})`;
  }

  /** A call of the instruction's own kernel for Arm, if it has one. */
  private sizedCall(instruction: Instruction): string | undefined {
    const kernel = this.table || this.program.precision !== "float32" ? undefined : this.sizedKernels.of(instruction);
    const args = kernel?.parameters.flatMap((kind, k) =>
      kind === "none" ? [] : [kind === "value" ? this.value(instruction, k) : this.address(instruction.operands[k])],
    );
    return kernel && `${kernel.name}(${args?.join(", ")})`;
  }

  private vectors(kernel: string, ...args: (Span | number | string)[]): string {
    return this.call("vectors.h", kernel, ...args);
  }

  private copy(y: Span, x: Span): string[] {
    if (!overlaps(y, x) || y.offset < x.offset) return [`${this.vectors("copy", y, x, y.length)};`];
    return y.offset === x.offset ? [] : [`${this.vectors("copy_backwards", y, x, y.length)};`];
  }

  /** Defines the loop for an instruction whose sources are scalars where `isScalar` says so, and returns its name. */
  private loop(op: FormulaOpcode, isScalar: readonly boolean[]): string {
    const name = `${snakeCase(op)}_${isScalar.map((scalar) => (scalar ? "s" : "v")).join("")}`;
    const parameters = isScalar.map((scalar, i) => (scalar ? `real x${i}` : `const real *x${i}`));
    const entries = isScalar.map((scalar, i) => (scalar ? `x${i}` : `fetch(x${i})`));
    const advances = isScalar.flatMap((scalar, i) => (scalar ? [] : [`x${i}++`]));
    const definition = [
      `KERNEL void ${name}(real *y, ${parameters.join(", ")}, unsigned n) {`,
      "  real *const end = y + n;",
      `  do *y = ${formula(op, op === "addScaled" ? ["*y", ...entries] : entries)};`,
      `  while (${[...advances, "++y != end"].join(", ")});`,
      "}",
    ];
    this.loops.set(name, definition.join("\n"));
    return name;
  }

  private elementwise(instruction: Instruction, op: FormulaOpcode): string[] {
    const [y, ...sources] = instruction.operands;
    const isScalar = sources.map(({ length }) => length === 1);
    const args = sources.map((span, i) => (isScalar[i] ? this.value(instruction, i + 1) : this.address(span)));
    if (y.length === 1) {
      return this.assign(instruction, formula(op, op === "addScaled" ? [this.value(instruction, 0), ...args] : args));
    }
    if (op === "copy")
      return isScalar[0] ? [`${this.vectors("fill", y, args[0], y.length)};`] : this.copy(y, sources[0]);
    if ((op === "multiply" || op === "addScaled") && isScalar[0] !== isScalar[1]) {
      const [x, factor] = isScalar[0] ? args.toReversed() : args;
      return [`${this.vectors(op === "multiply" ? "scale" : "add_scaled", y, x, factor, y.length)};`];
    }
    return [`${this.vectors(this.loop(op, isScalar), y, ...args, y.length)};`];
  }

  /** The address of the row of `table` that operand `index` selects. */
  private tableRow(instruction: Instruction, table: Span, index: number): string {
    const [n, count] = instruction.sizes;
    return `${this.address(table)} + clamped(${this.value(instruction, index)}, ${count})${n > 1 ? ` * ${n}` : ""}`;
  }

  private repeat({ sizes: [limit], operands: [index, done], blocks: [body] }: Instruction, calls: Calls): string[] {
    const k = `k${this.counters++}`;
    const exit = done === undefined ? [] : [`if (${this.entry(done)} != 0) break;`];
    return [
      `for (${limit > 0xffff ? "unsigned long" : "unsigned"} ${k} = 0; ${k} < ${limit}; ${k}++) {`,
      ...indent([`${this.entry(index)} = (real)${k};`, ...this.block(body, calls), ...exit]),
      "}",
    ];
  }

  private statements(instruction: Instruction, calls: Calls): string[] {
    const { op, sizes, operands } = instruction;
    const sized = this.sizedCall(instruction);
    if (isReduction(op)) {
      const sources = operands.slice(1).map((span) => this.address(span));
      const call = reductionCall(op, sources, sizes[0]);
      return this.assign(instruction, sized ? `SIZED(${sized}, ${call})` : call);
    }
    const lines = this.portable(instruction, op, calls);
    return sized ? [`SIZED(${sized}, ${lines.join(" ").slice(0, -1)});`] : lines;
  }

  private portable(instruction: Instruction, op: Exclude<Opcode, ReductionOpcode>, calls: Calls): string[] {
    const { sizes, operands, blocks } = instruction;
    if (isFormula(op)) return this.elementwise(instruction, op);
    const [n] = sizes;
    const [y, a, b] = operands;
    const addresses = operands.map((span) => this.address(span));
    if (isProduct(op)) return productCalls(op, addresses, sizes);
    switch (op) {
      case "lookUp": {
        const row = this.tableRow(instruction, a, 2);
        return [n === 1 ? `${this.entry(y)} = fetch(${row});` : `${this.vectors("copy", y, row, n)};`];
      }
      case "store":
        return [`${this.vectors("copy", this.tableRow(instruction, y, 1), b, n)};`];
      case "factorSymmetric":
        return [`${this.call("symmetric-solver.h", "factor_symmetric", y, n)};`];
      case "solveSymmetric":
        return [...this.copy(y, b), `${this.call("symmetric-solver.h", "solve_symmetric", y, a, n)};`];
      case "factorGeneral":
        return [`${this.call("general-solver.h", "factor_general", y, a, n)};`];
      case "solveGeneral":
        return [...this.copy(y, operands[3]), `${this.call("general-solver.h", "solve_general", y, a, b, n)};`];
      case "raise":
        return [`if (${this.value(instruction, 0)} != 0 && self->status < ${n}) self->status = ${n};`];
      case "when": {
        const [then, otherwise] = blocks.map((branch) => indent(this.block(branch, calls)));
        const rest = otherwise.length > 0 ? ["} else {", ...otherwise] : [];
        return [`if (${this.value(instruction, 0)} != 0) {`, ...then, ...rest, "}"];
      }
      case "repeat":
      case "repeatUntil":
        return this.repeat(instruction, calls);
      case "call":
        return [`${calls.routine(n)};`];
    }
  }
}
