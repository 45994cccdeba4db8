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
  /** For each other kind of array instruction that it uses, and each way in which that broadcasts. */
  readonly loop: number;
  readonly stack: number;
}

/** Fitted to builds by GCC at -O2 (AVR: -Os) so that they err on the high side; hw-tests holds them to that. */
const coefficients: Readonly<Record<TargetName, Coefficients>> = {
  linux: { fixedCode: 1850, scalarOperand: 6.5, arrayOperand: 5, kernel: 950, loop: 200, stack: 512 },
  "cortex-m4f": { fixedCode: 950, scalarOperand: 4, arrayOperand: 5, kernel: 350, loop: 80, stack: 256 },
  "cortex-m0": { fixedCode: 5200, scalarOperand: 3.5, arrayOperand: 5, kernel: 100, loop: 100, stack: 400 },
  atmega328p: { fixedCode: 2750, scalarOperand: 9.5, arrayOperand: 18, kernel: 350, loop: 100, stack: 160 },
};

function isMatrixKernel({ op }: Instruction): boolean {
  return /^(factor|solve)|Product$/.test(op);
}

function codeBytes(program: Program, { fixedCode, scalarOperand, arrayOperand, kernel, loop }: Coefficients): number {
  let bytes = fixedCode;
  const kernels = new Set<string>();
  const loops = new Set<string>();
  for (const block of proceduresOf(program)) {
    forEachInstruction(block, (instruction) => {
      const { op, operands } = instruction;
      const isScalar = operands.every(({ length }) => length === 1);
      bytes += Math.max(1, operands.length) * (isScalar ? scalarOperand : arrayOperand);
      if (isMatrixKernel(instruction)) kernels.add(op);
      else if (!isScalar) loops.add(`${op} ${operands.map(({ length }) => length === 1)}`);
    });
  }
  return Math.ceil(bytes + kernels.size * kernel + loops.size * loop);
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
