import { checksumOf, readReals } from "./bytes.js";
import { instructionSet, opcodes } from "./instructions.js";
import { damagedFile, newerFile } from "./model-file-error.js";
import {
  type Block,
  emptyLengths,
  entryNames,
  type Instruction,
  limits,
  type Program,
  regions,
  type Span,
} from "./program.js";
import { findProgramFault, nestingFault } from "./validate.js";

/** The magic number reads "RMLT". docs/format.md defines every byte of an image. */
export const imageFormat = { magic: 0x544c4d52, version: 1 } as const;

/** The byte offset of each 32-bit field, and the size of the whole. */
export const header = {
  magic: 0,
  checksum: 4,
  imageBytes: 8,
  version: 12,
  realBytes: 16,
  routines: 20,
  lengths: 24,
  bytes: 56,
} as const;

const broadcastBit = 8;

export function operandWord({ region, offset }: Span, isBroadcast: boolean): number {
  return offset * 16 + (isBroadcast ? broadcastBit : 0) + regions.indexOf(region);
}

const opcodesByCode = new Map(opcodes.map((op) => [instructionSet[op].code, op]));

/** Reads the entries and then the routines. Only their framing is checked here. */
function readProcedures(code: DataView, count: number): Block[] {
  const codeWords = code.byteLength / 4;
  let next = count;
  const readWord = (end: number): number => {
    if (next >= end) throw damagedFile("an instruction runs past the end of its block");
    return code.getUint32(4 * next++, true);
  };
  const readInstruction = (end: number, depth: number): Instruction => {
    const word = readWord(end);
    const op = opcodesByCode.get(word & 0xff);
    if (op === undefined) throw newerFile(`instruction number ${word & 0xff}`);
    const shape = instructionSet[op];
    if (shape.sizes.length === 0 && word >>> 8 !== 0) throw damagedFile(`${op} has a size`);
    const sizes = shape.sizes.map((_, k) => (k === 0 ? word >>> 8 : readWord(end)));
    const operands = shape.operands.map(({ length, broadcasts }) => {
      const operand = readWord(end);
      const isBroadcast = (operand & broadcastBit) !== 0;
      if (isBroadcast && !broadcasts) throw damagedFile(`${op} broadcasts an operand that it cannot`);
      return { region: regions[operand & 7], offset: operand >>> 4, length: isBroadcast ? 1 : length(sizes) };
    });
    const blocks = Array.from({ length: shape.blocks ?? 0 }, () => readBlock(end, depth + 1));
    return { op, sizes, operands, blocks };
  };
  const readBlock = (outerEnd: number, depth: number): Block => {
    if (depth > limits.nesting) throw damagedFile(nestingFault);
    const end = readWord(outerEnd) + next;
    if (end > outerEnd) throw damagedFile("a block runs past the end of the one around it");
    const block: Instruction[] = [];
    while (next < end) block.push(readInstruction(end, depth));
    return block;
  };

  const procedures: Block[] = [];
  for (let k = 0; k < count; k++) {
    if (next >= codeWords || code.getUint32(4 * k, true) !== next) throw damagedFile("its table of routines is wrong");
    procedures.push(readBlock(codeWords, 1));
  }
  if (next !== codeWords) throw damagedFile("there are words after its last routine");
  return procedures;
}

/** Decodes and validates an image. The program keeps no reference to the bytes. */
export function decodeImage(image: Uint8Array): { program: Program; checksum: number } {
  if (image.length < header.bytes) throw damagedFile("its image has no header");
  const view = new DataView(image.buffer, image.byteOffset, image.length);
  const field = (offset: number): number => view.getUint32(offset, true);
  const checksum = field(header.checksum);
  if (field(header.magic) !== imageFormat.magic || field(header.imageBytes) !== image.length) {
    throw damagedFile("the header of its image is wrong");
  }
  if (checksum !== checksumOf(image.subarray(header.imageBytes))) throw damagedFile("its image fails its checksum");
  if (field(header.version) !== imageFormat.version) throw newerFile(`an image of version ${field(header.version)}`);

  const realBytes = field(header.realBytes);
  if (realBytes !== 4 && realBytes !== 8) throw damagedFile(`its reals have ${realBytes} bytes`);
  const precision = realBytes === 4 ? "float32" : "float64";
  const lengths = emptyLengths();
  for (const [k, region] of regions.entries()) lengths[region] = field(header.lengths + 4 * k);
  const codeStart = header.bytes + lengths.constants * realBytes;
  if (codeStart > image.length || image.length % 4 !== 0) throw damagedFile("its image has a wrong length");

  const constants = new Float64Array(lengths.constants);
  readReals(view, header.bytes, constants, precision);
  const code = new DataView(image.buffer, image.byteOffset + codeStart, image.length - codeStart);
  const [reset, step, resume, ...routines] = readProcedures(code, entryNames.length + field(header.routines));
  const program: Program = { precision, lengths, constants, reset, step, resume, routines };
  const fault = findProgramFault(program);
  if (fault !== undefined) throw damagedFile(fault);
  return { program, checksum };
}
