import { type Block, type Instruction, type Program, proceduresOf } from "../../runtime/program.js";
import { constantsInUse } from "../export/constant-table.js";
import { isFormula } from "../export/formulas.js";
import { hasOperationTable, rowLength } from "../export/operation-table.js";

/** What the size of a program's exported C depends on. */
export interface CodeCounts {
  /** Entries of the table of constants, and other constants, which stand in the code. */
  constants: number;
  literals: number;
  /** Operands of the instructions that are code: those that work on single reals, and the others. */
  scalarOperands: number;
  arrayOperands: number;
  /** Kinds of elementwise instruction on arrays, with each way in which they broadcast. */
  loops: number;
  /** On AVR: the words of the operation table, its unbroken runs of rows, and its kinds of row. */
  rowWords: number;
  runs: number;
  rowKinds: number;
  /** 1 if the program needs this kernel or library routine, else 0. */
  dense: number;
  upper: number;
  symmetric: number;
  ldl: number;
  lu: number;
  sqrt: number;
  floor: number;
  /** The most routines that run inside one another. */
  callDepth: number;
}

const kernels = {
  dense: /denseProduct/i,
  upper: /upperProduct/i,
  symmetric: /symmetricProduct/i,
  ldl: /Symmetric$/,
  lu: /General$/,
  sqrt: /sqrt/,
  floor: /floor/,
};

export function countCode(program: Program, isAvr: boolean): CodeCounts {
  const hasTable = isAvr && hasOperationTable(program);
  const counts = { scalarOperands: 0, arrayOperands: 0, rowWords: 0, runs: 0 };
  const [ops, loops, rowKinds] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const countAsCode = ({ op, operands }: Instruction): void => {
    const isScalar = operands.map(({ length }) => length === 1);
    counts[isScalar.includes(false) ? "arrayOperands" : "scalarOperands"] += Math.max(1, operands.length);
    if (isFormula(op) && !isScalar[0]) loops.add(`${op} ${isScalar}`);
  };
  const count = (block: Block): void => {
    let isInRun = false;
    for (const instruction of block) {
      const words = hasTable ? rowLength(instruction, program) : 0;
      ops.add(instruction.op);
      if (words === 0) countAsCode(instruction);
      else rowKinds.add(instruction.op);
      counts.rowWords += words;
      if (words > 0 && !isInRun) counts.runs++;
      isInRun = words > 0;
      instruction.blocks.forEach(count);
    }
  };
  proceduresOf(program).forEach(count);

  const depths: number[] = [];
  const depthOf = (block: Block): number =>
    block.reduce(
      (most, { op, sizes, blocks }) => Math.max(most, op === "call" ? 1 + depths[sizes[0]] : 0, ...blocks.map(depthOf)),
      0,
    );
  for (const routine of program.routines) depths.push(depthOf(routine));

  const { byAddress, byValue } = constantsInUse(program);
  const needs = (kernel: keyof typeof kernels): number => Number([...ops].some((op) => kernels[kernel].test(op)));
  return {
    ...counts,
    constants: byAddress.length,
    literals: byValue.length,
    loops: loops.size,
    rowKinds: rowKinds.size,
    dense: needs("dense"),
    upper: needs("upper"),
    symmetric: needs("symmetric"),
    ldl: needs("ldl"),
    lu: needs("lu"),
    sqrt: needs("sqrt"),
    floor: needs("floor"),
    callDepth: Math.max(...proceduresOf(program).map(depthOf)),
  };
}
