import { createHash } from "node:crypto";
import { parse, stringify } from "devalue";
import { SparseSolver } from "../sparse/solver.js";

/**
 * Plain data as bytes: the length of a text, the text, which gives the structure, and then the typed arrays, each at a
 * multiple of 8 bytes. The pieces are views of the arrays themselves, so packing copies none.
 */
export type Packed = readonly Uint8Array[];

const arrayTypes = [
  ...[Float64Array, Float32Array, Int32Array, Uint32Array],
  ...[Int16Array, Uint16Array, Int8Array, Uint8Array],
] as const;
const zeros = new Uint8Array(8);
const aligned = (length: number): number => Math.ceil(length / 8) * 8;
const padded = (bytes: Uint8Array): Uint8Array[] =>
  bytes.length % 8 === 0 ? [bytes] : [bytes, zeros.subarray(bytes.length % 8)];

export function pack(value: unknown): Packed {
  const arrays: Uint8Array[] = [];
  let offset = 0;
  const text = stringify(value, {
    numbers: (array) => {
      if (!ArrayBuffer.isView(array)) return undefined;
      const type = arrayTypes.findIndex((candidate) => array instanceof candidate);
      if (type < 0) return undefined;
      const place = [type, offset, array.byteLength];
      arrays.push(...padded(new Uint8Array(array.buffer, array.byteOffset, array.byteLength)));
      offset += aligned(array.byteLength);
      return place;
    },
    solver: (solver) => solver instanceof SparseSolver && [solver.plan],
  });
  const structure = Buffer.from(text);
  return [new Uint8Array(Float64Array.of(structure.length).buffer), ...padded(structure), ...arrays];
}

/** The typed arrays are views of `bytes`, which must start at a multiple of 8. It builds data and runs none. */
export function unpack(bytes: Uint8Array): unknown {
  const { buffer, byteOffset } = bytes;
  const [length] = new Float64Array(buffer, byteOffset, 1);
  const start = byteOffset + 8 + aligned(length);
  return parse(Buffer.from(buffer, byteOffset + 8, length).toString(), {
    numbers: ([type, offset, size]) =>
      new arrayTypes[type](buffer as ArrayBuffer, start + offset, size / arrayTypes[type].BYTES_PER_ELEMENT),
    solver: ([plan]) => new SparseSolver(plan),
  });
}

export function sizeOf(packed: Packed): number {
  return packed.reduce((size, { length }) => size + length, 0);
}

/** In one piece, which every thread can read in place if its memory is shared. */
export function joined(packed: Packed, Memory: new (size: number) => ArrayBufferLike = ArrayBuffer): Uint8Array {
  const bytes = new Uint8Array(new Memory(sizeOf(packed)));
  let offset = 0;
  for (const piece of packed) {
    bytes.set(piece, offset);
    offset += piece.length;
  }
  return bytes;
}

/** The same bytes in pieces of `size`, but for the last. Each overwrites the one before. */
export function* chunksOf(packed: Packed, size: number): Generator<Buffer> {
  const chunk = Buffer.allocUnsafe(Math.min(size, sizeOf(packed)));
  let filled = 0;
  for (let piece of packed) {
    while (piece.length > 0) {
      const part = piece.subarray(0, chunk.length - filled);
      chunk.set(part, filled);
      filled = (filled + part.length) % chunk.length;
      piece = piece.subarray(part.length);
      if (filled === 0) yield chunk;
    }
  }
  if (filled > 0) yield chunk.subarray(0, filled);
}

export function digestOf(packed: Packed): string {
  const hash = createHash("sha256");
  for (const chunk of chunksOf(packed, 2 ** 18)) hash.update(chunk);
  return hash.digest("hex");
}

const packings = new WeakMap<object, { readonly packed: Packed; readonly digest: string }>();

/** Shared data never changes, so it is packed and hashed once. */
export function packShared(shared: object): { readonly packed: Packed; readonly digest: string } {
  let packing = packings.get(shared);
  if (packing === undefined) {
    const packed = pack(shared);
    packing = { packed, digest: digestOf(packed) };
    packings.set(shared, packing);
  }
  return packing;
}
