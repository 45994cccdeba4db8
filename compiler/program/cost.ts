import { forEachInstruction, type Instruction, type Program, proceduresOf, wordBytes } from "../../runtime/program.js";
import { multiplyAddsOf, operationsOf, worstCase } from "../../runtime/work.js";
import type { Target, TargetName } from "./target.js";

/** What the generated C of a program takes. */
export interface Cost {
  /** Bytes of constants, and an estimate of the code. */
  readonly flash: number;
  /** Bytes of state, cache, scratch, inputs and results, and an estimate of the stack. */
  readonly ram: number;
  /** In the worst step. A multiply-add counts as one. */
  readonly operations: number;
  readonly multiplyAdds: number;
}

/** Estimates, in bytes. */
interface Coefficients {
  /** Entry points, saving and restoring, and the toolchain's software floating point. */
  readonly fixedCode: number;
  /** For each operand of an instruction that works on single reals, and of one that works on arrays. */
  readonly scalarOperand: number;
  readonly arrayOperand: number;
  /** For each kind of matrix instruction that the program uses. */
  readonly kernel: number;
  readonly stack: number;
}

const coefficients: Readonly<Record<TargetName, Coefficients>> = {
  linux: { fixedCode: 800, scalarOperand: 7, arrayOperand: 14, kernel: 500, stack: 256 },
  "cortex-m4f": { fixedCode: 500, scalarOperand: 4, arrayOperand: 11, kernel: 400, stack: 192 },
  "cortex-m0": { fixedCode: 4000, scalarOperand: 5, arrayOperand: 12, kernel: 250, stack: 192 },
  atmega328p: { fixedCode: 2000, scalarOperand: 14, arrayOperand: 24, kernel: 450, stack: 96 },
};

function isMatrixKernel({ op }: Instruction): boolean {
  return /^(factor|solve)|Product$/.test(op);
}

function codeBytes(program: Program, { fixedCode, scalarOperand, arrayOperand, kernel }: Coefficients): number {
  let bytes = fixedCode;
  const kernels = new Set<string>();
  for (const block of proceduresOf(program)) {
    forEachInstruction(block, (instruction) => {
      const { op, operands } = instruction;
      const isScalar = operands.every(({ length }) => length === 1);
      bytes += Math.max(1, operands.length) * (isScalar ? scalarOperand : arrayOperand);
      if (isMatrixKernel(instruction)) kernels.add(op);
    });
  }
  return bytes + kernels.size * kernel;
}

export function programCost(program: Program, target: Target): Cost {
  const { constants, ...arena } = program.lengths;
  const arenaReals = Object.values(arena).reduce((sum, length) => sum + length);
  const realBytes = wordBytes[program.precision];
  return {
    flash: constants * realBytes + codeBytes(program, coefficients[target.name]),
    ram: arenaReals * realBytes + coefficients[target.name].stack,
    operations: worstCase(program, "step", operationsOf),
    multiplyAdds: worstCase(program, "step", multiplyAddsOf),
  };
}
