import { load } from "../../runtime/index.js";
import type { Block, Instruction, Span } from "../../runtime/program.js";
import { multiplyAddsOf } from "../../runtime/work.js";
import { rewritten } from "./measure.js";

/**
 * The multiply-adds on the path that each step really takes. A product or a sum on its own counts as none. The program
 * keeps the count itself, in its first error figure.
 */
export function multiplyAddsByStep(bytes: Uint8Array, rows: readonly (readonly number[])[]): number[] {
  const counting = rewritten(bytes, (program) => {
    const constants = [...program.constants];
    const constant = (x: number): Span => ({ region: "constants", offset: constants.push(x) - 1, length: 1 });
    const count: Span = { region: "cache", offset: program.lengths.cache, length: 1 };
    const scalar = (op: "add" | "copy", ...operands: Span[]): Instruction => ({ op, sizes: [1], operands, blocks: [] });
    const counted = (block: Block): Block => [
      scalar("add", count, count, constant(block.reduce((sum, each) => sum + multiplyAddsOf(each), 0))),
      ...block.map((instruction) => ({ ...instruction, blocks: instruction.blocks.map(counted) })),
    ];
    const report = scalar("copy", { region: "errors", offset: 0, length: 1 }, count);
    const step = [scalar("copy", count, constant(0)), ...counted(program.step), report];
    const routines = program.routines.map(counted);
    const lengths = { ...program.lengths, constants: constants.length, cache: count.offset + 1 };
    return { ...program, lengths, constants: Float64Array.from(constants), step, routines };
  });
  const model = load(counting);
  return rows.map((row) => {
    model.inputs.set(row);
    model.step();
    return model.errors[0];
  });
}
