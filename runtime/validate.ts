import { instructionSet } from "./instructions.js";
import { type Block, entryNames, type Instruction, limits, type Program, type Region, regions } from "./program.js";
import { findForbiddenOverlap } from "./shapes.js";
import { operationsOf, worstCase } from "./work.js";

const stepOnly: readonly Region[] = ["inputs", "values", "bounds", "errors"];

function findLengthFault(lengths: Program["lengths"]): string | undefined {
  const arena = regions.reduce((sum, region) => sum + lengths[region], -lengths.constants);
  if (arena > limits.arena) return `its arena has ${arena} reals, and the limit is ${limits.arena}`;
  if (lengths.constants > limits.constants) return `it has more than ${limits.constants} constants`;
  if (lengths.scratch < 1) return "it has no scratch";
  if (lengths.bounds !== lengths.values || lengths.errors !== lengths.values) return "its results differ in length";
  return undefined;
}

function findInstructionFault(instruction: Instruction, program: Program, callable: number): string | undefined {
  const { op, sizes, operands } = instruction;
  const shape = instructionSet[op];
  for (const [k, name] of shape.sizes.entries()) {
    const least = name === "routine" ? 0 : 1;
    const most = name === "routine" ? callable - 1 : limits.size;
    if (!(sizes[k] >= least && sizes[k] <= most)) return `${op} has ${sizes[k]} for its ${name}`;
  }
  if (shape.accepts?.(sizes) === false) return `${op} cannot have the sizes ${sizes.join(", ")}`;
  for (const [k, { name, access, length, broadcasts }] of shape.operands.entries()) {
    const span = operands[k];
    if (span.length !== length(sizes) && !(broadcasts && span.length === 1))
      return `${name} of ${op} has a wrong length`;
    if (span.offset + span.length > program.lengths[span.region]) return `${name} of ${op} lies outside ${span.region}`;
    if (access !== "read" && (span.region === "constants" || span.region === "inputs")) {
      return `${op} writes to ${span.region}`;
    }
  }
  const overlapping = findForbiddenOverlap(shape, operands);
  return overlapping < 0 ? undefined : `${shape.operands[overlapping].name} of ${op} overlaps its result`;
}

interface Reach {
  /** Blocks inside one another, counting this one and following calls. */
  readonly depth: number;
  readonly usesStepOnly: boolean;
}

/**
 * Why a program is unsafe to run, if it is. One that passes stays inside its regions, ends within the stated work and
 * nesting, and gives the same results in every back end wherever it reads only scratch that it has set.
 */
export function findProgramFault(program: Program): string | undefined {
  let fault = findLengthFault(program.lengths);
  const routines: Reach[] = [];
  const reachOf = (block: Block): Reach => {
    let depth = 1;
    let usesStepOnly = false;
    for (const instruction of block) {
      fault ??= findInstructionFault(instruction, program, routines.length);
      if (fault !== undefined) break;
      usesStepOnly ||= instruction.operands.some(({ region }) => stepOnly.includes(region));
      for (const inner of instruction.op === "call"
        ? [routines[instruction.sizes[0]]]
        : instruction.blocks.map(reachOf)) {
        depth = Math.max(depth, inner.depth + 1);
        usesStepOnly ||= inner.usesStepOnly;
      }
    }
    if (depth > limits.nesting) fault ??= nestingFault;
    return { depth, usesStepOnly };
  };
  for (const routine of program.routines) routines.push(reachOf(routine));
  for (const entry of entryNames) {
    if (reachOf(program[entry]).usesStepOnly && entry !== "step") fault ??= `${entry} uses inputs or results`;
  }
  if (fault !== undefined) return fault;
  const slow = entryNames.find((entry) => !(worstCase(program, entry, operationsOf) <= limits.operations));
  return slow === undefined ? undefined : `${slow} may take more than ${limits.operations} operations`;
}

export const nestingFault = `its blocks and calls nest deeper than ${limits.nesting}`;
