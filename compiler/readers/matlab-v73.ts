import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { deserialize } from "node:v8";
import { InputError } from "../input-error.js";
import type { Address, Hdf5Node, Request } from "./matlab-hdf5-process.js";
import {
  complexValue,
  countOf,
  damaged,
  denseValue,
  type MatlabFields,
  type MatlabValue,
  type NumericValue,
  type StoredColumns,
  sparseValue,
} from "./matlab-value.js";
import { largestDeflateRatio, largestFile } from "./matrix-limits.js";

const numericClass = /^(double|single|logical|u?int(8|16|32|64)|canonical empty)$/;

/** The variables of a file that `save -v7.3` wrote, which is HDF5 behind a MATLAB header. */
export function parseLevel73(bytes: Buffer, file: string): MatlabFields {
  const tree = new Hdf5Tree(bytes, file);
  return fieldsOf(tree.node({ path: "/" }), tree);
}

class Hdf5Tree {
  private readonly nodes = new Map<string, Hdf5Node>();

  constructor(
    private readonly bytes: Buffer,
    readonly file: string,
  ) {}

  node(address: Address): Hdf5Node {
    const node = this.nodes.get(keyOf(address)) ?? this.fetch({ ...address, withNumbers: false });
    if (node.bytes <= largestDeflateRatio * this.bytes.length) return node;
    throw damaged(this.file, `an array claims ${node.bytes} bytes, which ${this.bytes.length} bytes cannot hold`);
  }

  /** Of complex records, the real parts for 0 and the imaginary parts for 1. */
  numbers(node: Hdf5Node, part = 0): Float64Array {
    if (node.holds !== "numbers" && node.holds !== "complex")
      throw damaged(this.file, "a matrix holds something other than numbers");
    if (8 * countOf(node.shape) > largestFile) {
      const fault = `a matrix unpacks to more than the limit of ${largestFile / 2 ** 20} MB`;
      throw new InputError(`${fault}. Save it as a sparse matrix.`, { file: this.file });
    }
    const known = this.nodes.get(keyOf(node.address))?.numbers ?? node.numbers;
    const all = known ?? this.fetch({ ...node.address, withNumbers: true }).numbers ?? new Float64Array(0);
    return node.holds === "complex" ? all.filter((_, k) => k % 2 === part) : all;
  }

  private fetch(request: Request): Hdf5Node {
    const { error, status, stdout, stderr } = spawnSync(process.execPath, [...program(), JSON.stringify(request)], {
      input: this.bytes,
      maxBuffer: 1.5 * largestFile,
      // In milliseconds, and far more than a sound file takes on a slow machine.
      timeout: 30_000 + Math.ceil(this.bytes.length / 1000),
    });
    if (stderr?.includes("ERR_MODULE_NOT_FOUND")) {
      const cure = 'Run "npm install h5wasm", or save it with "save -v7".';
      throw new InputError(`reading a v7.3 file needs the package h5wasm. ${cure}`, { file: this.file });
    }
    if (error !== undefined || status !== 0) throw damaged(this.file, "the HDF5 library cannot read it");
    const nodes: Hdf5Node[] = deserialize(stdout);
    for (const node of nodes) this.nodes.set(keyOf(node.address), node);
    return nodes[0];
  }
}

const keyOf = ({ path, element }: Address): string => `${element ?? ""}:${path}`;

/** Node's arguments for the HDF5 process, which needs a loader when Romlet runs from its sources. */
function program(): string[] {
  const path = (extension: string): string =>
    fileURLToPath(new URL(`matlab-hdf5-process.${extension}`, import.meta.url));
  if (!import.meta.url.endsWith(".ts")) return [path("js")];
  return ["--import", pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href, path("ts")];
}

const memberPath = ({ path }: Hdf5Node, name: string): string => `${path.replace(/\/$/, "")}/${name}`;

/** With `element`, the fields of that element of a struct array. */
function fieldsOf(group: Hdf5Node, tree: Hdf5Tree, element?: number): MatlabFields {
  const names = group.members.filter((name) => !name.startsWith("#"));
  const read = (name: string): MatlabValue => interpret(tree.node({ path: memberPath(group, name), element }), tree);
  return new Map(names.map((name) => [name, () => read(name)]));
}

/** HDF5 lists dimensions the other way round, which leaves the entries in MATLAB's own order. */
function shapeOf({ shape }: Hdf5Node): number[] {
  return [...shape.toReversed(), 1, 1].slice(0, Math.max(2, shape.length));
}

function interpret(node: Hdf5Node, tree: Hdf5Tree): MatlabValue {
  const { MATLAB_class: className = "double", MATLAB_sparse: sparseRows, MATLAB_empty: empty = "0" } = node.attributes;
  if (className === "char") return { kind: "other", what: "text" };
  if (className === "function_handle") return { kind: "other", what: "a function handle" };
  const isContainer = className === "cell" || className === "struct";
  if (!isContainer && !numericClass.test(className)) return { kind: "other", what: "an object" };
  if (empty !== "0") return denseValue([0, 0], () => [], tree.file);
  if (sparseRows !== undefined) return sparseOf(node, Number(sparseRows), tree);
  if (node.holds === "members") return structOf(node, tree);
  const full = (part: number): NumericValue => denseValue(shapeOf(node), () => tree.numbers(node, part), tree.file);
  if (node.holds !== "references") return node.holds === "complex" ? complexValue(full) : full(0);
  const item = (element: number): MatlabValue => interpret(tree.node({ path: node.path, element }), tree);
  return { kind: "cell", shape: shapeOf(node), item };
}

function structOf(group: Hdf5Node, tree: Hdf5Tree): MatlabValue {
  // A struct array keeps each field as an array of references that has no class.
  const first = group.members.length > 0 ? tree.node({ path: memberPath(group, group.members[0]) }) : undefined;
  return first?.holds === "references" && first.attributes.MATLAB_class === undefined
    ? { kind: "struct", shape: shapeOf(first), fields: (element) => fieldsOf(group, tree, element) }
    : { kind: "struct", shape: [1, 1], fields: () => fieldsOf(group, tree) };
}

function sparseOf(group: Hdf5Node, rows: number, tree: Hdf5Tree): MatlabValue {
  // A matrix of zeros has its column starts alone.
  const [jc, ir, data] = ["jc", "ir", "data"].map((name) =>
    group.members.includes(name) ? tree.node({ path: memberPath(group, name) }) : undefined,
  );
  if (jc === undefined) throw damaged(tree.file, "a sparse matrix has no columns");
  const partOf = (part: number): NumericValue => {
    const stored = (): StoredColumns => {
      const [starts, rowIndices, values] = [jc, ir, data].map((node) => (node ? tree.numbers(node, part) : []));
      return { starts, rowIndices, values };
    };
    return sparseValue(rows, countOf(jc.shape) - 1, stored, tree.file);
  };
  return data?.holds === "complex" ? complexValue(partOf) : partOf(0);
}
