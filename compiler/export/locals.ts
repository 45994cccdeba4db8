import { instructionSet } from "../../runtime/instructions.js";
import {
  type Block,
  forEachInstruction,
  type Instruction,
  type Program,
  proceduresOf,
  type Span,
} from "../../runtime/program.js";
import { isFormula } from "./formulas.js";

/**
 * Which scalars of `scratch` can stay in registers. A C compiler cannot drop a store to the caller's state, and the
 * stores and loads would take twice the flash of the arithmetic.
 */
export interface Locals {
  /** For each operand of an instruction, the earlier instruction whose result it reads from a local, if any. */
  readonly sources: ReadonlyMap<Instruction, readonly (Instruction | undefined)[]>;
  /** The instructions whose result is read from a local. */
  readonly named: ReadonlySet<Instruction>;
  /** Those among them whose result nothing reads from memory. */
  readonly unstored: ReadonlySet<Instruction>;
}

export const noLocals: Locals = { sources: new Map(), named: new Set(), unstored: new Set() };

/** Whether the generated C takes this operand's value, and not its address. */
export function isReadByValue({ op, operands }: Instruction, index: number): boolean {
  const { access, name } = instructionSet[op].operands[index];
  if (access === "write" || operands[index].length > 1) return false;
  return isFormula(op) || name === "index" || name === "condition";
}

/** The place in `scratch` of a result that is one C expression. */
function scalarSlot({ op, operands: [target] }: Instruction): number | undefined {
  const isExpression = isFormula(op) || op === "sum" || op === "largest" || op === "dot";
  return isExpression && target.length === 1 && target.region === "scratch" ? target.offset : undefined;
}

type Slots = Set<number>;

/** The slots that a scalar result is written to, among those of a span. */
type SlotsOf = (span: Span) => number[];

function findSources(program: Program, slotsOf: SlotsOf): Locals["sources"] {
  const sources = new Map<Instruction, (Instruction | undefined)[]>();
  const routineWrites: Slots[] = [];
  const writes = (block: Block): Slots => {
    const slots: Slots = new Set();
    forEachInstruction(block, ({ op, sizes, operands }) => {
      const written = operands.filter((_, i) => instructionSet[op].operands[i].access !== "read").flatMap(slotsOf);
      for (const slot of op === "call" ? routineWrites[sizes[0]] : written) slots.add(slot);
    });
    return slots;
  };
  for (const routine of program.routines) routineWrites.push(writes(routine));

  const visit = (block: Block, known: Map<number, Instruction>): void => {
    for (const instruction of block) {
      const { op, operands, blocks } = instruction;
      const sourceOf = ({ region, offset }: Span, i: number) =>
        region === "scratch" && isReadByValue(instruction, i) ? known.get(offset) : undefined;
      sources.set(instruction, operands.map(sourceOf));
      if (op === "when") for (const branch of blocks) visit(branch, new Map(known));
      for (const slot of writes([instruction])) known.delete(slot);
      if (op === "repeat" || op === "repeatUntil") visit(blocks[0], new Map(known));
      const slot = scalarSlot(instruction);
      if (slot !== undefined) known.set(slot, instruction);
    }
  };
  for (const block of proceduresOf(program)) visit(block, new Map());
  return sources;
}

/** The scalar results that no later instruction reads from memory, by backward liveness. */
function findDeadStores(program: Program, slotsOf: SlotsOf, sources: Locals["sources"]): Set<Instruction> {
  const dead = new Set<Instruction>();
  const liveAfterCalls = program.routines.map((): Slots => new Set());
  const exposed = new Map<Block, Slots>();
  const exposedReads = (block: Block): Slots => {
    const slots = exposed.get(block) ?? liveBefore(block, [], false);
    exposed.set(block, slots);
    return slots;
  };

  const liveBefore = (block: Block, after: Iterable<number>, isFinal: boolean): Slots => {
    let live: Slots = new Set(after);
    for (const instruction of block.toReversed()) {
      const { op, sizes, operands, blocks } = instruction;
      const slot = scalarSlot(instruction);
      if (isFinal && slot !== undefined && !live.has(slot)) dead.add(instruction);
      if (op === "call") {
        if (isFinal) for (const kept of live) liveAfterCalls[sizes[0]].add(kept);
        live = new Set([...live, ...exposedReads(program.routines[sizes[0]])]);
      } else if (op === "when") {
        live = new Set(blocks.flatMap((branch) => [...liveBefore(branch, live, isFinal)]));
      } else if (blocks.length > 0) {
        const afterPass = [...live, ...operands.slice(1).flatMap(slotsOf), ...exposedReads(blocks[0])];
        live = new Set(afterPass);
        if (isFinal) liveBefore(blocks[0], afterPass, true);
        continue;
      }
      // Written operands come first, so a slot that is both read and written stays live.
      for (const [i, span] of operands.entries()) {
        if (instructionSet[op].operands[i].access === "write") for (const each of slotsOf(span)) live.delete(each);
        else if (sources.get(instruction)?.[i] === undefined) for (const each of slotsOf(span)) live.add(each);
      }
    }
    return live;
  };

  for (const entry of [program.reset, program.step, program.resume]) liveBefore(entry, [], true);
  for (let i = program.routines.length - 1; i >= 0; i--) liveBefore(program.routines[i], liveAfterCalls[i], true);
  return dead;
}

export function planLocals(program: Program): Locals {
  const candidates: Slots = new Set();
  forEachInstruction(proceduresOf(program).flat(), (instruction) => {
    const slot = scalarSlot(instruction);
    if (slot !== undefined) candidates.add(slot);
  });
  const slots = [...candidates];
  const slotsOf: SlotsOf = ({ region, offset, length }) => {
    if (region !== "scratch") return [];
    if (length === 1) return candidates.has(offset) ? [offset] : [];
    return slots.filter((slot) => slot >= offset && slot < offset + length);
  };
  const sources = findSources(program, slotsOf);
  const named = new Set([...sources.values()].flat().filter((source) => source !== undefined));
  const dead = findDeadStores(program, slotsOf, sources);
  return { sources, named, unstored: new Set([...dead].filter((instruction) => named.has(instruction))) };
}
