import { forEachInstruction, type Program, proceduresOf, type Span } from "../../runtime/program.js";
import { isReadByValue } from "./locals.js";
import { indent, literal, wrap } from "./syntax.js";

/** The constants that are read by address. The others stand in the code as literals. */
export interface ConstantTable {
  readonly declaration: string;
  offsetOf(span: Span): number;
}

export function constantTable(program: Program): ConstantTable {
  const { constants, precision } = program;
  const isNeeded = new Uint8Array(constants.length);
  forEachInstruction(proceduresOf(program).flat(), (instruction) => {
    for (const [i, { region, offset, length }] of instruction.operands.entries()) {
      if (region === "constants" && !isReadByValue(instruction, i)) isNeeded.fill(1, offset, offset + length);
    }
  });
  const offsets = new Uint32Array(constants.length);
  const entries: string[] = [];
  for (const [i, x] of constants.entries()) {
    offsets[i] = entries.length;
    if (isNeeded[i]) entries.push(`${literal(x, precision)},`);
  }
  const declaration = [
    `static const real constants[${Math.max(1, entries.length)}] FLASH_RESIDENT = {`,
    ...indent(wrap(entries.length > 0 ? entries : ["0"], 118)),
    "};",
    "",
    "INLINE const char *constants_address(void) { return (const char *)constants; }",
  ].join("\n");
  return { declaration, offsetOf: (span) => offsets[span.offset] };
}
