import { forEachInstruction, type Program, proceduresOf, type Span } from "../../runtime/program.js";
import { isReadByValue } from "./locals.js";
import { indent, literal, wrap } from "./syntax.js";

/** The constants that are read by address. The others stand in the code as literals, except in an operation table. */
export interface ConstantTable {
  readonly declaration: string;
  offsetOf(span: Span): number;
}

/** Where each constant that is used stands in the program: those read by address, and the others. */
export function constantsInUse(program: Program): { byAddress: number[]; byValue: number[] } {
  const [addressed, used] = [0, 1].map(() => new Uint8Array(program.constants.length));
  forEachInstruction(proceduresOf(program).flat(), (instruction) => {
    for (const [i, { region, offset, length }] of instruction.operands.entries()) {
      if (region === "constants") (isReadByValue(instruction, i) ? used : addressed).fill(1, offset, offset + length);
    }
  });
  const all = [...program.constants.keys()];
  return { byAddress: all.filter((i) => addressed[i]), byValue: all.filter((i) => used[i] && !addressed[i]) };
}

export function constantTable(program: Program, hasOperationTable: boolean): ConstantTable {
  const { byAddress, byValue } = constantsInUse(program);
  const offsets = new Uint32Array(program.constants.length);
  for (const [offset, i] of [...byAddress, ...byValue].entries()) offsets[i] = offset;
  const lines = (places: readonly number[]): string[] => {
    const entries = places.map((i) => `${literal(program.constants[i], program.precision)},`);
    return indent(wrap(entries, 118));
  };
  const declaration = [
    "static const real constants[] FLASH_RESIDENT = {",
    ...lines(byAddress),
    ...(hasOperationTable && byValue.length > 0 ? ["#ifdef __AVR__", ...lines(byValue), "#endif"] : []),
    ...(byAddress.length === 0 ? ["  0"] : []),
    "};",
    "",
    "INLINE const char *constants_address(void) { return (const char *)constants; }",
  ].join("\n");
  return { declaration, offsetOf: (span) => offsets[span.offset] };
}
