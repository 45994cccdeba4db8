import { constants, inflateSync } from "node:zlib";
import { InputError } from "../input-error.js";
import {
  complexValue,
  countOf,
  damaged,
  decodeNumbers,
  denseValue,
  type Lazy,
  type MatlabFields,
  type MatlabValue,
  type NumberType,
  type NumericValue,
  once,
  type StoredColumns,
  sparseValue,
} from "./matlab-value.js";
import { largestDeflateRatio, largestFile } from "./matrix-limits.js";

// The codes of "MAT-File Format", chapter 1.
const numberTypes: Record<number, NumberType | undefined> = {
  1: "int8",
  2: "uint8",
  3: "int16",
  4: "uint16",
  5: "int32",
  6: "uint32",
  7: "single",
  9: "double",
  12: "int64",
  13: "uint64",
};
const elementTypes = { array: 14, compressed: 15 };
const classes = { cell: 1, struct: 2, text: 4, sparse: 5, firstDense: 6, lastDense: 15, handle: 16, opaque: 17 };
const [complexFlag, logicalFlag] = [0x800, 0x200];

const headerBytes = 128;
/** Enough packed bytes for the longest code table and the start of an array. */
const packedHeadBytes = 1024;
const mostMembers = 1_000_000;

interface Element {
  readonly type: number;
  readonly bytes: Buffer;
}

interface ArrayHead {
  readonly flags: number;
  readonly arrayClass: number;
  readonly shape: number[];
  readonly name: string;
}

/** The variables of a level 5 file, which `save -v6` and `save -v7` write. */
export function parseLevel5(bytes: Buffer, littleEndian: boolean, file: string): MatlabFields {
  const variables = new Map<string, Lazy<MatlabValue>>();
  const elements = new Elements(bytes.subarray(headerBytes), littleEndian, file);
  for (let count = 0; !elements.atEnd; count++) {
    if (count === mostMembers) throw damaged(file, `it has over ${mostMembers} variables`);
    const element = elements.next();
    const { name, read } =
      element.type === elementTypes.compressed
        ? packedVariable(element.bytes, elements)
        : { name: headOf(elements.insideArray(element)).name, read: () => parseArray(element, elements) };
    // The insides of objects and function handles are kept in a variable without a name.
    if (name !== "") variables.set(name, once(read));
  }
  return variables;
}

/** A cursor over tagged data elements. */
class Elements {
  private offset = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly littleEndian: boolean,
    readonly file: string,
  ) {}

  get atEnd(): boolean {
    return this.offset >= this.bytes.length;
  }

  get remaining(): number {
    return this.bytes.length - this.offset;
  }

  over(bytes: Buffer): Elements {
    return new Elements(bytes, this.littleEndian, this.file);
  }

  insideArray({ type, bytes }: Element): Elements {
    if (type !== elementTypes.array) throw damaged(this.file, `an element of type ${type} stands in place of an array`);
    return this.over(bytes);
  }

  word(): number {
    if (this.remaining < 4) throw damaged(this.file, "it ends in the middle of a variable");
    this.offset += 4;
    return this.littleEndian ? this.bytes.readUInt32LE(this.offset - 4) : this.bytes.readUInt32BE(this.offset - 4);
  }

  next(): Element {
    const first = this.word();
    // Up to four bytes of data share eight with their tag.
    const isSmall = first > 0xffff;
    const [type, size] = isSmall ? [first & 0xffff, first >>> 16] : [first, this.word()];
    const room = isSmall ? Math.min(4, this.remaining) : this.remaining;
    if (size > room) throw damaged(this.file, `an element claims ${size} bytes, but only ${room} are left`);
    const bytes = this.bytes.subarray(this.offset, this.offset + size);
    this.offset += isSmall ? 4 : type === elementTypes.compressed ? size : 8 * Math.ceil(size / 8);
    return { type, bytes };
  }

  numbers({ type, bytes }: Element = this.next()): ArrayLike<number> {
    const numberType = numberTypes[type];
    if (numberType === undefined) throw damaged(this.file, `an element of type ${type} stands in place of numbers`);
    return decodeNumbers(bytes, numberType, this.littleEndian);
  }
}

/** Unpacks just enough to learn the name and the size, and holds the rest to that size. */
function packedVariable(packed: Buffer, outer: Elements): { name: string; read: Lazy<MatlabValue> } {
  const { file } = outer;
  const inflate = (bytes: Buffer, maxOutputLength: number, finishFlush: number): Elements => {
    try {
      return outer.over(inflateSync(bytes, { maxOutputLength, finishFlush }));
    } catch {
      throw damaged(file, "a compressed variable does not unpack to what its header says");
    }
  };
  const start = inflate(packed.subarray(0, packedHeadBytes), largestFile, constants.Z_SYNC_FLUSH);
  const [type, size] = [start.word(), start.word()];
  if (type !== elementTypes.array) throw damaged(file, "a compressed element holds no variable");
  if (size > largestDeflateRatio * packed.length) {
    throw damaged(file, `a variable claims ${size} bytes, which its ${packed.length} compressed bytes cannot hold`);
  }
  const head = headOf(start);
  const read = (): MatlabValue => {
    if (size > largestFile) {
      const limit = `the limit of ${largestFile / 2 ** 20} MB`;
      throw new InputError(`${head.name} unpacks to more than ${limit}. Save its matrices apart, and sparse.`, {
        file,
      });
    }
    const count = countOf(head.shape);
    if (isDense(head) && (size < count || size > 16 * count + packedHeadBytes)) {
      throw damaged(file, `${head.name} is ${head.shape.join(" × ")}, but claims ${size} bytes`);
    }
    const whole = inflate(packed, size + 16, constants.Z_FINISH);
    return parseArray(whole.next(), whole);
  };
  return { name: head.name, read };
}

function isDense({ arrayClass }: ArrayHead): boolean {
  return arrayClass >= classes.firstDense && arrayClass <= classes.lastDense;
}

function headOf(parts: Elements): ArrayHead {
  const flags = parts.over(parts.next().bytes).word();
  const arrayClass = flags & 0xff;
  const sizes = arrayClass === classes.opaque ? [1, 1] : parts.numbers();
  const shape = sizes.length <= 64 ? Array.from(sizes) : [];
  if (shape.length < 2 || !shape.every((size) => Number.isInteger(size) && size >= 0)) {
    throw damaged(parts.file, "an array has impossible sizes");
  }
  return { flags, arrayClass, shape, name: nameIn(parts.next().bytes) };
}

function nameIn(bytes: Buffer): string {
  return bytes.toString("utf8", 0, 256).split("\0")[0];
}

function parseArray(element: Element, outer: Elements): MatlabValue {
  const { file } = outer;
  const parts = outer.insideArray(element);
  if (parts.atEnd) return denseValue([0, 0], () => [], file);
  const head = headOf(parts);
  const { flags, arrayClass, shape } = head;
  if (arrayClass === classes.cell) {
    const items = members(parts, countOf(shape));
    return { kind: "cell", shape, item: (index) => parseArray(items[index], parts) };
  }
  if (arrayClass === classes.struct) return parseStruct(shape, parts);
  if (arrayClass === classes.text) return { kind: "other", what: "text" };
  if (arrayClass === classes.handle) return { kind: "other", what: "a function handle" };
  if (arrayClass !== classes.sparse && !isDense(head)) return { kind: "other", what: "an object" };
  const indices = isDense(head) ? [] : [parts.next(), parts.next()];
  const partOf = (entries: Element): NumericValue => {
    if (isDense(head)) {
      if (entries.bytes.length >= countOf(shape)) return denseValue(shape, () => parts.numbers(entries), file);
      throw damaged(file, `a ${shape.join(" × ")} array has only ${entries.bytes.length} bytes`);
    }
    const stored = (): StoredColumns => {
      const [rowIndices, starts] = indices.map((part) => parts.numbers(part));
      // MATLAB tags the bytes of a logical matrix as doubles.
      const areBytes =
        flags & logicalFlag && entries.bytes.length < 8 * starts[starts.length - 1] && entries.type === 9;
      return { starts, rowIndices, values: areBytes ? entries.bytes : parts.numbers(entries) };
    };
    return sparseValue(shape[0], shape[1], stored, file);
  };
  return flags & complexFlag ? complexValue(() => partOf(parts.next())) : partOf(parts.next());
}

function parseStruct(shape: number[], parts: Elements): MatlabValue {
  const length = parts.numbers()[0];
  const table = parts.next().bytes;
  const count = table.length === 0 ? 0 : table.length / length;
  if (!Number.isInteger(count) || count < 0) throw damaged(parts.file, "a struct has a broken list of fields");
  const values = members(parts, count * countOf(shape));
  const fields = (index: number): MatlabFields =>
    new Map(
      values
        .slice(index * count, (index + 1) * count)
        .map((value, k) => [nameIn(table.subarray(k * length, (k + 1) * length)), () => parseArray(value, parts)]),
    );
  return { kind: "struct", shape, fields };
}

function members(parts: Elements, count: number): Element[] {
  const { file, remaining } = parts;
  if (!(8 * count <= remaining)) throw damaged(file, `a cell or struct claims ${count} members in ${remaining} bytes`);
  if (count > mostMembers) {
    const cure = "Save the matrices as variables of their own.";
    throw new InputError(`a cell or struct has ${count} members, over the limit of ${mostMembers}. ${cure}`, { file });
  }
  return Array.from({ length: count }, () => parts.next());
}
