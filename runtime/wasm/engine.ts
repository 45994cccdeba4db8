import type { Engine } from "../engine.js";
import { instructionSet } from "../instructions.js";
import { forEachInstruction, type Instruction, type Program, proceduresOf, regions } from "../program.js";
import { type Layout, layoutOf, productOf } from "./layout.js";
import { pack } from "./products.js";
import { type Reals, realsOf } from "./reals.js";
import { roomFor } from "./slabs.js";
import { translate } from "./translate.js";

/** A longer program would take seconds to translate, and is left to the interpreter. */
const mostEffort = 30_000;
/** With the arena and the packed copies, these fit a gigabyte, so no address overflows. */
const mostConstants = 2 ** 24;

const isLittleEndian = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** About how many short instructions make as much code as the program. */
function effortOf(program: Program): number {
  let effort = program.routines.length;
  const count = (instruction: Instruction): void => {
    const { op, sizes } = instruction;
    const isSolver = op.startsWith("factor") || op.startsWith("solve");
    effort += isSolver ? 4 * sizes[0] : productOf(instruction) ? 1 + sizes[0] / 8 : 1;
  };
  for (const block of proceduresOf(program)) forEachInstruction(block, count);
  return effort;
}

interface Translation {
  readonly module: WebAssembly.Module;
  readonly layout: Layout;
}

/** The latest translations, oldest first, so that many copies of a model cost one. */
const recent = new Map<string, Translation>();
const mostRecent = 32;

/** Everything about a program but its constants. */
function shapeOf(program: Program): string {
  const figures = regions.map((region) => program.lengths[region]);
  const add = ({ op, sizes, operands, blocks }: Instruction): void => {
    figures.push(instructionSet[op].code, ...sizes);
    for (const { region, offset, length } of operands) figures.push(regions.indexOf(region), offset, length);
    for (const block of blocks) figures.push(block.length);
  };
  for (const block of proceduresOf(program)) {
    figures.push(block.length);
    forEachInstruction(block, add);
  }
  return program.precision + JSON.stringify(figures);
}

function translationOf(r: Reals, program: Program): Translation {
  const key = shapeOf(program);
  let translation = recent.get(key);
  if (translation === undefined) {
    const layout = layoutOf(r, program);
    translation = { layout, module: new WebAssembly.Module(translate(r, program, layout)) };
  }
  recent.delete(key);
  recent.set(key, translation);
  if (recent.size > mostRecent) recent.delete([...recent.keys()][0]);
  return translation;
}

function instantiate(program: Program): Engine | undefined {
  const r = realsOf(program.precision);
  const { module, layout } = translationOf(r, program);
  const room = roomFor(layout.length * r.bytes);
  if (room === undefined) return undefined;
  const { exports } = new WebAssembly.Instance(module, { env: { memory: room.memory } });
  const memory = new (r.bytes === 4 ? Float32Array : Float64Array)(room.memory.buffer, room.base, layout.length);
  memory.set(program.constants, layout.starts.constants);
  for (const { product, offset, start } of layout.packed.values()) {
    pack(r, product, program.constants.subarray(offset), memory.subarray(start));
  }
  return { memory, starts: layout.starts, entries: exports as Engine["entries"], handle: room.base };
}

/**
 * The program as WebAssembly with SIMD. Undefined where that is missing or forbidden, as under a content security
 * policy or `--jitless`, and for a program that is too long.
 */
export function compiled(program: Program): Engine | undefined {
  if (typeof WebAssembly === "undefined" || !isLittleEndian) return undefined;
  if (program.lengths.constants > mostConstants || effortOf(program) > mostEffort) return undefined;
  try {
    return instantiate(program);
  } catch {
    return undefined;
  }
}
