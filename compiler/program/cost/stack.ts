import { type Block, entryNames, forEachInstruction, type Instruction } from "../../../runtime/program.js";
import { firstSaved } from "../../export/arm/assembly.js";
import { isFormula } from "../../export/formulas.js";
import type { Coding } from "./coding.js";
import { dearest, type Prices, Tally } from "./tally.js";

/** The most locals that a procedure holds at once. */
function mostLocals({ locals }: Coding, instructions: readonly Instruction[]): number {
  const live = new Set<Instruction>();
  let most = 0;
  for (const instruction of instructions.toReversed()) {
    live.delete(instruction);
    for (const source of locals.sources.get(instruction) ?? []) if (source !== undefined) live.add(source);
    most = Math.max(most, live.size);
  }
  return most;
}

/** A C compiler saves more registers the more a function has to keep, until it has saved all. Then it spills. */
function frameOf(coding: Coding, instructions: readonly Instruction[]): Tally {
  const tally = new Tally().add("frame");
  const code = instructions.filter((instruction) => coding.rowWords(instruction) === 0);
  for (const limit of [4, 16, 64, 256]) tally.add(`up to ${limit} statements`, Math.min(code.length, limit));
  const locals = mostLocals(coding, instructions);
  tally.add("saved local", Math.min(locals, 16)).add("spilled local", locals - 16);
  const operands = code.flatMap((instruction) => instruction.operands);
  const literals = operands.filter(({ region, length }) => region === "constants" && length === 1);
  const repeats = literals.length - new Set(literals.map(({ offset }) => offset)).size;
  const loops = code.filter(({ op }) => op === "repeat" || op === "repeatUntil").length;
  const calls = code.filter(({ op, operands }) => op === "call" || operands.some(({ length }) => length > 1)).length;
  for (const limit of [1, 8, 32, 128]) tally.add(`up to ${limit} calls`, Math.min(calls, limit));
  tally.add("has iteration", Number(code.some(({ op }) => op === "repeatUntil")));
  return tally.add("repeated literal", Math.min(repeats, 12)).add("has loop", Math.min(loops, 1));
}

/** The frames below an instruction's own. */
function calleesOf(coding: Coding, instruction: Instruction): Tally {
  const { op, operands } = instruction;
  const tally = new Tally().add("in table", Math.min(1, coding.rowWords(instruction)));
  const sized = coding.sized(instruction);
  if (sized !== undefined) return tally.add("in sized kernel").add("saved register", sized.code.registers - firstSaved);
  if (op === "sqrt" || op === "floor") tally.add(`in ${op}`);
  if (/Product|Symmetric|General/.test(op)) return tally.add(`in ${op.replace(/^add/, "").toLowerCase()}`);
  if (!operands.some(({ length }) => length > 1)) return tally;
  return tally.add(isFormula(op) && op !== "min" && op !== "max" ? "in loop" : "in nested loop");
}

/** The frames on the deepest path at these prices, and the data of the C library. */
export function tallyStack(coding: Coding, prices: Prices): Tally {
  const routines: Tally[] = [];
  let hasRoot = false;
  const ofProcedure = (block: Block): Tally => {
    const instructions: Instruction[] = [];
    forEachInstruction(block, (instruction) => instructions.push(instruction));
    hasRoot ||= instructions.some(({ op }) => op === "sqrt");
    const callees = instructions.map((each) =>
      each.op === "call" ? routines[each.sizes[0]] : calleesOf(coding, each),
    );
    return frameOf(coding, instructions).include(dearest([new Tally(), ...callees], prices));
  };
  for (const routine of coding.program.routines) routines.push(ofProcedure(routine));
  const entries = entryNames.map((entry) => ofProcedure(coding.program[entry]));
  return dearest(entries, prices).add("base").add("has sqrt", Number(hasRoot));
}
