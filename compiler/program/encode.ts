import { Packr } from "msgpackr/pack";
import { checksumOf, writeReals } from "../../runtime/bytes.js";
import { fileFormat } from "../../runtime/file.js";
import { header, imageFormat, operandWord } from "../../runtime/image.js";
import { instructionSet } from "../../runtime/instructions.js";
import type { Metadata } from "../../runtime/metadata.js";
import { findMetadataFault } from "../../runtime/metadata-check.js";
import { type Block, type Program, proceduresOf, regions, wordBytes } from "../../runtime/program.js";

function appendBlock(words: number[], block: Block): void {
  const start = words.push(0);
  for (const { op, sizes, operands, blocks } of block) {
    const shape = instructionSet[op];
    words.push(shape.code + (sizes[0] ?? 0) * 256, ...sizes.slice(1));
    for (const [k, operand] of operands.entries()) {
      words.push(operandWord(operand, operand.length !== shape.operands[k].length(sizes)));
    }
    for (const inner of blocks) appendBlock(words, inner);
  }
  words[start - 1] = words.length - start;
}

export function encodeImage(program: Program): Uint8Array {
  const procedures = proceduresOf(program);
  const words = procedures.map(() => 0);
  for (const [k, block] of procedures.entries()) {
    words[k] = words.length;
    appendBlock(words, block);
  }

  const codeStart = header.bytes + program.constants.length * wordBytes[program.precision];
  const image = new Uint8Array(codeStart + 4 * words.length);
  const view = new DataView(image.buffer);
  view.setUint32(header.magic, imageFormat.magic, true);
  view.setUint32(header.imageBytes, image.length, true);
  view.setUint32(header.version, imageFormat.version, true);
  view.setUint32(header.realBytes, wordBytes[program.precision], true);
  view.setUint32(header.routines, program.routines.length, true);
  for (const [k, region] of regions.entries()) view.setUint32(header.lengths + 4 * k, program.lengths[region], true);
  writeReals(view, header.bytes, program.constants, program.precision);
  for (const [k, word] of words.entries()) view.setUint32(codeStart + 4 * k, word, true);
  view.setUint32(header.checksum, checksumOf(image.subarray(header.imageBytes)), true);
  return image;
}

/** Sorts keys and drops absent ones, so that equal metadata has equal bytes however it was put together. */
function canonical(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(canonical);
  if (typeof value !== "object" || value === null) return value;
  const entries = Object.entries(value).filter(([, field]) => field !== undefined);
  entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries.map(([key, field]) => [key, canonical(field)]));
}

/** Packs the outer map of a file, checking nothing. */
export function packFile(metadata: unknown, image: Uint8Array, version: number = fileFormat.version): Uint8Array {
  const contents = { format: "romlet", version, metadata: canonical(metadata), image, checksum: new Uint8Array(4) };
  const file = new Uint8Array(new Packr({ useRecords: false, variableMapSize: true }).pack(contents));
  new DataView(file.buffer).setUint32(file.length - 4, checksumOf(file.subarray(0, -4)), true);
  return file;
}

/** The bytes of a `.romlet` file: docs/format.md. */
export function encodeModel(metadata: Metadata, program: Program): Uint8Array {
  const fault = findMetadataFault(metadata, program);
  if (fault !== undefined) throw new Error(`The model cannot be written: ${fault}.`);
  return packFile(metadata, encodeImage(program));
}
