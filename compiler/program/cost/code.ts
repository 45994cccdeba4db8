import { type Block, type Instruction, proceduresOf } from "../../../runtime/program.js";
import { isFormula } from "../../export/formulas.js";
import { isProduct } from "../../export/kernel-calls.js";
import { type Coding, kindOf, vectorKernelOf } from "./coding.js";
import { Tally } from "./tally.js";

/** The functions of runtime/c and of the C library that an instruction brings along, beyond those of every model. */
const needs: readonly [RegExp, ...string[]][] = [
  [/denseProduct/i, "dense", "dot"],
  [/upperProduct/i, "upper", "dot"],
  [/symmetricProduct/i, "symmetric", "dot", "addScaled"],
  [/factorSymmetric/, "factorSymmetric", "substitution", "dot"],
  [/solveSymmetric/, "substitution", "dot", "addScaled", "copy"],
  [/General/, "general", "dot", "addScaled", "copy", "clamp"],
  [/lookUp|store/, "clamp", "copy"],
  [/^dot/, "dot"],
  [/^sum/, "sum"],
  [/largest/, "sum", "extreme"],
  [/^m(in|ax)/, "extreme"],
  [/sqrt/, "sqrt"],
  [/floor/, "floor"],
];

/** What the code of a program is made of. Its table of constants is apart. */
export function tallyCode(coding: Coding): Tally {
  const tally = new Tally().add("base").add("routine", coding.program.routines.length);
  /** Things that are there once, however often they are used, and the item that each counts as. */
  const shared = new Map<string, string>();
  const visit = (instruction: Instruction, startsRun: boolean): void => {
    const { op, operands, blocks } = instruction;
    const words = coding.rowWords(instruction);
    if (words === 0) tally.include(coding.operands(instruction));
    if (coding.sized(instruction) !== undefined) {
      tally.add("kernel call");
      return;
    }
    for (const [pattern, ...names] of needs) {
      if (pattern.test(op)) for (const name of names) shared.set(name, `has ${name}`);
    }
    if (words > 0) {
      tally.add("table word", words).add("table run", Number(startsRun));
      shared.set(`case ${op}`, `${isFormula(op) ? kindOf(op) : isProduct(op) ? "product" : "reduction"} case`);
      shared.set("table", "has table");
    } else if (!isFormula(op)) {
      const isLoop = op === "repeat" || op === "repeatUntil";
      tally.add(isLoop ? "repeat" : op === "when" || op === "raise" ? op : "kernel call", isProduct(op) ? 2 : 1);
      if (isLoop) shared.set("count", "has count");
    } else if (operands[0].length === 1) {
      tally.add(kindOf(op));
    } else {
      tally.add("kernel call");
      const kernel = vectorKernelOf(op, operands);
      const isPlain = /^(sign|add|multiply|divide)$/.test(kindOf(op));
      if (kernel === undefined)
        shared.set(`${op} ${operands.map(({ length }) => length === 1)}`, isPlain ? "plain loop" : "loop");
      else if (kernel !== "fill") shared.set(kernel, `has ${kernel}`);
    }
    blocks.forEach(count);
  };
  const count = (block: Block): void => coding.each(block, visit);
  proceduresOf(coding.program).forEach(count);
  for (const item of shared.values()) tally.add(item);
  for (const { code } of coding.sizedKernels.used.values())
    tally.add("sized kernel").add("sized instruction", code.written);
  return tally;
}
