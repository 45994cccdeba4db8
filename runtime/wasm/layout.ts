import type { Opcode } from "../instructions.js";
import {
  emptyLengths,
  forEachInstruction,
  type Instruction,
  type Program,
  proceduresOf,
  type Region,
  regions,
} from "../program.js";
import { type Product, packedLength } from "./products.js";
import type { Reals } from "./reals.js";
import { workspaceOf } from "./solvers.js";

/** A constant matrix, and where its packed copy starts. */
export interface Packed {
  readonly product: Product;
  readonly offset: number;
  readonly start: number;
}

/** Places in a model's memory, in reals. The first vector holds the status. */
export interface Layout {
  readonly starts: Readonly<Record<Region, number>>;
  readonly workspace: number;
  readonly packed: ReadonlyMap<string, Packed>;
  readonly length: number;
}

const products: Partial<Record<Opcode, Pick<Product, "kind" | "adds">>> = {
  denseProduct: { kind: "dense", adds: false },
  addDenseProduct: { kind: "dense", adds: true },
  symmetricProduct: { kind: "symmetric", adds: false },
  addSymmetricProduct: { kind: "symmetric", adds: true },
  upperProduct: { kind: "upper", adds: false },
  addUpperProduct: { kind: "upper", adds: true },
};

export function productOf({ op, sizes }: Instruction): Product | undefined {
  const form = products[op];
  return form && { ...form, rows: sizes[0], columns: sizes[1] ?? sizes[0] };
}

/** Names the matrix of a product. */
export function matrixKey({ kind, rows, columns }: Product, { operands }: Instruction): string {
  return `${kind} ${rows} ${columns} ${operands[1].region} ${operands[1].offset}`;
}

export function layoutOf(r: Reals, program: Program): Layout {
  let length = r.lanes;
  const reserve = (count: number): number => {
    const start = length;
    length += r.lanes * Math.ceil(count / r.lanes);
    return start;
  };
  const starts = emptyLengths();
  for (const region of regions) starts[region] = reserve(program.lengths[region]);
  // A file may view the same constants as ever more matrices. Those beyond this much room are read in place.
  const limit = length + 4 * program.lengths.constants + 2 ** 14;
  const packed = new Map<string, Packed>();
  let order = 0;
  const visit = (instruction: Instruction): void => {
    if (instruction.op === "factorSymmetric") order = Math.max(order, instruction.sizes[0]);
    const product = productOf(instruction);
    if (product === undefined || instruction.operands[1].region !== "constants") return;
    const [key, count] = [matrixKey(product, instruction), packedLength(r, product)];
    if (packed.has(key) || length + count > limit) return;
    packed.set(key, { product, offset: instruction.operands[1].offset, start: reserve(count) });
  };
  for (const block of proceduresOf(program)) forEachInstruction(block, visit);
  // One vector more, for loads that run past the end of an array.
  const workspace = reserve(workspaceOf(r, order) + r.lanes);
  return { starts, workspace, packed, length };
}
