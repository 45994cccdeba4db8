import { instructionSet, type Opcode } from "../../runtime/instructions.js";

/** The kernel of vectors.h for each reduction, up to its operands and their length. */
const reductions = { sum: "total(", largest: "largest(", dot: "add_dot(0, " } as const;

/** The kernels of products.h. */
const products = {
  denseProduct: "add_dense_product",
  addDenseProduct: "add_dense_product",
  symmetricProduct: "add_symmetric_product",
  addSymmetricProduct: "add_symmetric_product",
  upperProduct: "add_upper_product",
  addUpperProduct: "add_upper_product",
} as const;

export type ReductionOpcode = keyof typeof reductions;

type Argument = string | number;

export const isReduction = (op: Opcode): op is ReductionOpcode => Object.hasOwn(reductions, op);

export const isProduct = (op: Opcode): op is keyof typeof products => Object.hasOwn(products, op);

/** A C expression, from the addresses of the operands that are read. */
export function reductionCall(op: ReductionOpcode, sources: readonly string[], length: Argument): string {
  return `${reductions[op]}${[...sources, length].join(", ")})`;
}

/** C statements, from the addresses of all operands. */
export function productCalls(op: keyof typeof products, operands: readonly string[], sizes: readonly Argument[]) {
  const product = `${products[op]}(${[...operands, ...sizes].join(", ")});`;
  const startsFromZero = instructionSet[op].operands[0].access === "write";
  return startsFromZero ? [`fill(${operands[0]}, 0, ${sizes[0]});`, product] : [product];
}
