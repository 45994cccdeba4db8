import { instructionSet, type Opcode } from "../../../runtime/instructions.js";
import type { Instruction, Program, Span } from "../../../runtime/program.js";
import { type SizedKernel, SizedKernels } from "../../export/arm/kernels.js";
import { type FormulaOpcode, isFormula } from "../../export/formulas.js";
import { isReadByValue, type Locals, noLocals, planLocals } from "../../export/locals.js";
import { hasOperationTable, rowLength } from "../../export/operation-table.js";
import type { TargetName } from "../target.js";
import { Tally } from "./tally.js";

/** Elementwise instructions that take about the same time and code. */
const kinds: Record<FormulaOpcode, string> = {
  copy: "move",
  negate: "sign",
  abs: "sign",
  add: "add",
  subtract: "add",
  multiply: "multiply",
  addScaled: "multiplyAdd",
  divide: "divide",
  sqrt: "sqrt",
  floor: "floor",
  min: "extreme",
  max: "extreme",
  below: "compare",
  atMost: "compare",
  equals: "compare",
  not: "compare",
  and: "logic",
  or: "logic",
  select: "select",
};

export const kindOf = (op: FormulaOpcode): string => kinds[op];

/** The kernel of vectors.h that an elementwise instruction on arrays calls, if it has no loop of its own. */
export function vectorKernelOf(op: Opcode, [, a, b]: readonly Span[]): string | undefined {
  if (op === "copy") return a.length === 1 ? "fill" : "copy";
  if ((op !== "multiply" && op !== "addScaled") || (a.length === 1) === (b.length === 1)) return undefined;
  return op === "multiply" ? "scale" : op;
}

/** The form that each instruction of a program takes in the exported C, once that is built for a target. */
export class Coding {
  /** Whether the kernels work on four entries at a time. */
  readonly isBlocked: boolean;
  readonly hasTable: boolean;
  readonly locals: Locals;
  readonly sizedKernels = new SizedKernels();

  constructor(
    readonly program: Program,
    readonly target: TargetName,
  ) {
    this.isBlocked = target === "cortex-m4f" || target === "linux";
    this.hasTable = target === "atmega328p" && hasOperationTable(program);
    this.locals = this.hasTable ? noLocals : planLocals(program);
  }

  rowWords(instruction: Instruction): number {
    return this.hasTable ? rowLength(instruction, this.program) : 0;
  }

  sized(instruction: Instruction): SizedKernel | undefined {
    return this.target === "cortex-m4f" ? this.sizedKernels.of(instruction) : undefined;
  }

  /** Calls `visit` on each instruction of a block, and says whether a run of rows starts there. */
  each(block: readonly Instruction[], visit: (instruction: Instruction, startsRun: boolean) => void): void {
    let wasRow = false;
    for (const instruction of block) {
      const isRow = this.rowWords(instruction) > 0;
      visit(instruction, isRow && !wasRow);
      wasRow = isRow;
    }
  }

  /** What an instruction that is written as code needs to reach its operands. */
  operands(instruction: Instruction): Tally {
    const { op, operands } = instruction;
    const tally = new Tally();
    // The offset in a load has 5 bits on a Cortex-M0, and 8 in one to the FPU.
    const reach = this.target === "cortex-m0" ? 32 : 256;
    for (const [k, { region, offset, length }] of operands.entries()) {
      const isWritten = instructionSet[op].operands[k].access !== "read";
      const isScalarResult = isWritten && length === 1 && (isFormula(op) || /^(sum|largest|dot)$/.test(op));
      let item = "address";
      if (isScalarResult) item = this.locals.unstored.has(instruction) ? "local" : "store";
      else if (isReadByValue(instruction, k)) {
        item = region === "constants" ? "literal" : this.locals.sources.get(instruction)?.[k] ? "local" : "load";
      }
      tally.add(item);
      const isInInstance = region === "state" || region === "cache" || region === "scratch";
      if (item !== "local" && isInInstance && this.placeOf(region) + offset >= reach) tally.add(`far ${item}`);
    }
    return tally;
  }

  /** An instance holds its arrays from the shortest to the longest. */
  private placeOf(region: Span["region"]): number {
    const { lengths } = this.program;
    const arrays = [lengths.errors, lengths.state, lengths.cache, lengths.scratch];
    return arrays.reduce((sum, length) => (length < lengths[region] ? sum + length : sum), 2);
  }
}
