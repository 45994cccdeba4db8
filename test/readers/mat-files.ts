import { deflateSync } from "node:zlib";
import { File, type Group, ready } from "h5wasm";

/** An array of rows is a full matrix, and a string is text. */
export type Value =
  | number[][]
  | string
  | { sparse: number[][]; imaginary?: number[][] }
  | { re: number[][]; im: number[][] }
  | { pages: number[][][] }
  | { cell: Value[] }
  | { structs: Record<string, Value>[] };

const columnMajor = (rows: number[][]) => rows[0]?.flatMap((_, j) => rows.map((row) => row[j])) ?? [];
const shapeOf = (rows: number[][]) => [rows.length, rows[0]?.length ?? 0];

function compressed({ sparse, imaginary }: { sparse: number[][]; imaginary?: number[][] }) {
  const [jc, ir, data, im]: number[][] = [[0], [], [], []];
  for (const j of sparse[0].keys()) {
    for (const [i, row] of sparse.entries()) {
      if (row[j] === 0 && !imaginary?.[i][j]) continue;
      ir.push(i);
      data.push(row[j]);
      im.push(imaginary?.[i][j] ?? 0);
    }
    jc.push(ir.length);
  }
  return { jc, ir, parts: imaginary ? [data, im] : [data] };
}

const complexFlag = 0x800;

export function header(version: number): Buffer {
  const bytes = Buffer.alloc(version === 2 ? 512 : 128);
  bytes.write("MATLAB MAT-file".padEnd(124));
  bytes.set([0, version, 73, 77], 124);
  return bytes;
}

export const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);
const doubles = (values: number[]) => Buffer.from(Float64Array.from(values).buffer);

export const element = (type: number, bytes: Buffer) =>
  Buffer.concat([words(type, bytes.length), bytes, Buffer.alloc(-bytes.length & 7)]);

export const arrayHead = (arrayClass: number, shape: number[], name: string) =>
  Buffer.concat([element(6, words(arrayClass, 0)), element(5, words(...shape)), element(1, Buffer.from(name))]);

export function packed(bytes: Buffer): Buffer {
  const stream = deflateSync(bytes);
  return Buffer.concat([words(15, stream.length), stream]);
}

function array(value: Value, name = ""): Buffer {
  const of = (arrayClass: number, shape: number[], ...parts: Buffer[]) =>
    element(14, Buffer.concat([arrayHead(arrayClass, shape, name), ...parts]));
  if (typeof value === "string") return of(4, [1, value.length], element(16, Buffer.from(value)));
  if (Array.isArray(value)) return of(6, shapeOf(value), element(9, doubles(columnMajor(value))));
  if ("re" in value) {
    const parts = [value.re, value.im].map((part) => element(9, doubles(columnMajor(part))));
    return of(6 | complexFlag, shapeOf(value.re), ...parts);
  }
  if ("pages" in value) {
    const { pages } = value;
    return of(6, [...shapeOf(pages[0]), pages.length], element(9, doubles(pages.flatMap(columnMajor))));
  }
  if ("cell" in value) return of(1, [1, value.cell.length], ...value.cell.map((item) => array(item)));
  if ("sparse" in value) {
    const { jc, ir, parts } = compressed(value);
    const elements = [
      element(5, words(...ir)),
      element(5, words(...jc)),
      ...parts.map((part) => element(9, doubles(part))),
    ];
    return of(5 | (value.imaginary ? complexFlag : 0), shapeOf(value.sparse), ...elements);
  }
  const fields = Object.keys(value.structs[0]);
  const table = Buffer.from(fields.map((field) => field.padEnd(32, "\0")).join(""));
  const members = value.structs.flatMap((struct) => fields.map((field) => array(struct[field])));
  return of(2, [1, value.structs.length], element(5, words(32)), element(1, table), ...members);
}

export function level5(variables: Record<string, Value>, compress = true): Buffer {
  const arrays = Object.entries(variables).map(([name, value]) => array(value, name));
  return Buffer.concat([header(1), ...(compress ? arrays.map(packed) : arrays)]);
}

function tableOf(value: { sparse: number[][]; imaginary?: number[][] }): number[][] {
  const { jc, ir, parts } = compressed(value);
  const entries = ir.map((i, k) => [i + 1, jc.findIndex((start) => start > k), ...parts.map((part) => part[k])]);
  return [...entries, [...shapeOf(value.sparse), ...parts.map(() => 0)]];
}

export function level4(variables: Record<string, Value>): Buffer {
  const parts = Object.entries(variables).flatMap(([name, value]) => {
    const tables = Array.isArray(value) ? [value] : "re" in value ? [value.re, value.im] : [tableOf(value)];
    const head = words("sparse" in value ? 2 : 0, ...shapeOf(tables[0]), tables.length - 1, name.length + 1);
    return [head, Buffer.from(`${name}\0`), doubles(tables.flatMap(columnMajor))];
  });
  return Buffer.concat(parts);
}

function records([re, im]: number[][]) {
  if (im === undefined) return { data: Float64Array.from(re) };
  const data = new Map(Object.entries({ real: Float64Array.from(re), imag: Float64Array.from(im) }));
  return { data, dtype: [...data.keys()].map((name) => [name, "<d"]) };
}

export async function level73(variables: Record<string, Value>, amend = (_: File) => {}): Promise<Buffer> {
  const { FS } = await ready;
  const file = new File("fixture", "w");
  const refs = file.create_group("#refs#");
  let count = 0;
  const references = (parent: Group, name: string, values: Value[]) => {
    const data = values.map((value) => write(refs, `r${count++}`, value).create_reference());
    return parent.create_dataset({ name, data, shape: [values.length, 1] });
  };
  const write = (parent: Group, name: string, value: Value) => {
    const tagged = (entity, className: string) => {
      entity.create_attribute("MATLAB_class", className);
      return entity;
    };
    const full = (entries: number[], shape: number[]) =>
      parent.create_dataset({ name, data: Float64Array.from(entries), shape: shape.toReversed() });
    if (typeof value === "string") return tagged(full([...Buffer.from(value)], [1, value.length]), "char");
    if (Array.isArray(value)) return tagged(full(columnMajor(value), shapeOf(value)), "double");
    if ("pages" in value) {
      const { pages } = value;
      return tagged(full(pages.flatMap(columnMajor), [...shapeOf(pages[0]), pages.length]), "double");
    }
    if ("re" in value) {
      const shape = shapeOf(value.re).toReversed();
      return tagged(
        parent.create_dataset({ name, ...records([value.re, value.im].map(columnMajor)), shape }),
        "double",
      );
    }
    if ("cell" in value) return tagged(references(parent, name, value.cell), "cell");
    const group = parent.create_group(name);
    if ("sparse" in value) {
      const { jc, ir, parts } = compressed(value);
      group.create_attribute("MATLAB_sparse", BigUint64Array.of(BigInt(value.sparse.length)), []);
      group.create_dataset({ name: "jc", data: BigUint64Array.from(jc, BigInt) });
      group.create_dataset({ name: "ir", data: BigUint64Array.from(ir, BigInt) });
      group.create_dataset({ name: "data", ...records(parts), shape: [ir.length], chunks: [1], compression: "gzip" });
      return tagged(group, "double");
    }
    for (const field of Object.keys(value.structs[0])) {
      const values = value.structs.map((struct) => struct[field]);
      if (values.length === 1) write(group, field, values[0]);
      else references(group, field, values);
    }
    return tagged(group, "struct");
  };
  for (const [name, value] of Object.entries(variables)) write(file, name, value);
  amend(file);
  file.close();
  return Buffer.concat([header(2), FS.readFile("fixture")]);
}
