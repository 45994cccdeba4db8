import type { Block, Instruction } from "../../../runtime/program.js";
import { isFormula } from "../../export/formulas.js";
import { type Coding, kindOf, vectorKernelOf } from "./coding.js";
import { KernelWork } from "./kernel-work.js";
import { dearest, type Prices, Tally } from "./tally.js";

/** Software adds a number this small to an ordinary one by returning the other. Bounds add one after every product. */
const negligible = 1e-30;

function workOf(coding: Coding, instruction: Instruction): Tally {
  const { op, sizes, operands } = instruction;
  const [n] = sizes;
  const words = coding.rowWords(instruction);
  const tally = words > 0 ? new Tally().add("table row").add("table word", words) : coding.operands(instruction);
  const sized = coding.sized(instruction);
  if (sized !== undefined) return tally.add("sized kernel").add("sized instruction", sized.code.executed);
  const kernels = new KernelWork(coding);
  if (!isFormula(op)) {
    kernels.instruction(instruction);
    return tally.include(kernels.tally);
  }
  const kernel = words > 0 || n === 1 ? undefined : vectorKernelOf(op, operands);
  if (kernel !== undefined) {
    kernels.vector(kernel, n);
    return tally.include(kernels.tally);
  }
  const sources = operands.slice(1);
  const isNegligible = sources.some(
    ({ region, offset, length }) =>
      region === "constants" && length === 1 && Math.abs(coding.program.constants[offset]) < negligible,
  );
  tally.add(op === "add" && isNegligible ? "negligible add" : kindOf(op), n);
  if (words > 0) return tally.add("table entry", n).add("table operand", n * sources.length);
  if (n === 1) return tally;
  if (coding.isBlocked) tally.add(`${kindOf(op)} in a loop`, n);
  const arrays = sources.filter(({ length }) => length > 1).length;
  return tally
    .add("loop")
    .add("loop entry", n)
    .add("loop operand", n * arrays);
}

/** What the step does on its dearest path at these prices, with every loop run to its limit. */
export function tallyTime(coding: Coding, prices: Prices): Tally {
  const routines: Tally[] = [];
  const ofBlock = (block: Block): Tally => {
    const tally = new Tally();
    coding.each(block, (instruction, startsRun) => {
      const { op, sizes, blocks } = instruction;
      if (startsRun) tally.add("table run");
      if (op === "call") tally.add("call").include(routines[sizes[0]]);
      else if (op === "raise") tally.add("branch");
      else if (op === "when") tally.add("branch").include(dearest(blocks.map(ofBlock), prices));
      else if (blocks.length === 0) tally.include(workOf(coding, instruction));
      else
        tally.include(
          ofBlock(blocks[0])
            .add("pass")
            .add("branch", Number(op === "repeatUntil")),
          sizes[0],
        );
    });
    return tally;
  };
  for (const routine of coding.program.routines) routines.push(ofBlock(routine));
  const results = new KernelWork(coding);
  results.vector("fill", coding.program.lengths.values, 3);
  return ofBlock(coding.program.step).include(results.tally).add("base");
}
