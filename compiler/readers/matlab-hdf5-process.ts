// A program of its own: the HDF5 library starts asynchronously, and may crash or hang on a damaged file.
// It reads the file from standard input into memory, so links inside it can reach nothing else.
import { buffer } from "node:stream/consumers";
import { serialize } from "node:v8";
import { Dataset, File, Group, type Reference, ready } from "h5wasm";

/** A group or dataset, or what one element of a dataset of references points to. */
export interface Address {
  readonly path: string;
  readonly element?: number;
}

export interface Request extends Address {
  readonly withNumbers: boolean;
}

export interface Hdf5Node {
  readonly address: Address;
  readonly path: string;
  readonly holds: "members" | "numbers" | "references" | "complex" | "other";
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly members: readonly string[];
  /** Slowest dimension first. */
  readonly shape: readonly number[];
  readonly bytes: number;
  /** If complex, each real part is followed by its imaginary part. */
  readonly numbers?: Float64Array;
}

// The classes of H5T_class_t.
const contents: Record<number, Hdf5Node["holds"]> = { 0: "numbers", 1: "numbers", 7: "references" };
const attributeNames = ["MATLAB_class", "MATLAB_sparse", "MATLAB_empty"];
/** What lies below the requested node comes with it, up to these limits, since each start takes a while. */
const ahead = { nodes: 300, numbers: 2 ** 22 };

const request: Request = JSON.parse(process.argv[2]);
const { FS } = await ready;
FS.writeFile("input", await buffer(process.stdin));
const file = new File("input", "r");
let numbersLeft = ahead.numbers;

function open({ path, element }: Address): Group | Dataset {
  const holder = file.get(path);
  const isElement = element !== undefined && holder instanceof Dataset;
  const found = isElement ? file.dereference([holder.value].flat()[element] as Reference) : holder;
  if (found instanceof Group || found instanceof Dataset) return found;
  throw new Error(`${path} is neither a group nor a dataset`);
}

function describe(address: Address, withNumbers: boolean): Hdf5Node {
  const entity = open(address);
  const { path, attrs } = entity;
  const attributes = Object.fromEntries(attributeNames.map((name) => [name, attrs[name]?.value?.toString()]));
  if (entity instanceof Group) {
    return { address, path, attributes, holds: "members", members: entity.keys(), shape: [], bytes: 0 };
  }
  const { type, size, shape, compound_type: record } = entity.metadata;
  const count = (shape ?? []).reduce((product, length) => product * length, 1);
  const isComplex = record?.members.map(({ name }) => name).join() === "real,imag";
  const holds = isComplex ? "complex" : (contents[type] ?? "other");
  const node = { address, path, attributes, holds, members: [], shape: shape ?? [], bytes: count * size };
  if ((holds !== "numbers" && !isComplex) || !(withNumbers || count <= numbersLeft)) return node;
  numbersLeft -= count;
  const value = count === 0 ? [] : entity.value;
  const list = (isComplex ? [value].flat(2) : typeof value === "object" ? value : [value]) as ArrayLike<
    number | bigint
  >;
  return { ...node, numbers: list instanceof Float64Array ? list : Float64Array.from(list, Number) };
}

function childrenOf({ path, holds, members, bytes }: Hdf5Node): Address[] {
  if (holds === "references" && bytes <= 8 * ahead.nodes) {
    return Array.from({ length: bytes / 8 }, (_, element) => ({ path, element }));
  }
  return members
    .filter((name) => !name.startsWith("#"))
    .map((name) => ({ path: `${path.replace(/\/$/, "")}/${name}` }));
}

const nodes = [describe({ path: request.path, element: request.element }, request.withNumbers)];
for (const node of nodes) {
  for (const child of childrenOf(node).slice(0, ahead.nodes - nodes.length)) {
    try {
      nodes.push(describe(child, false));
    } catch {
      // It fails again, and is reported, if the model asks for it.
    }
  }
}
process.stdout.write(serialize(nodes));
