import type { Opcode } from "../../runtime/instructions.js";

const truth = (condition: string): string => `${condition} ? (real)1 : (real)0`;

/** One entry of each elementwise instruction in C, from the entries of the operands that it reads. */
const formulas = {
  copy: (x) => x,
  add: (a, b) => `${a} + ${b}`,
  subtract: (a, b) => `${a} - ${b}`,
  multiply: (a, b) => `${a} * ${b}`,
  divide: (a, b) => `${a} / ${b}`,
  min: (a, b) => `lesser(${a}, ${b})`,
  max: (a, b) => `greater(${a}, ${b})`,
  below: (a, b) => truth(`${a} < ${b}`),
  atMost: (a, b) => truth(`${a} <= ${b}`),
  equals: (a, b) => truth(`${a} == ${b}`),
  and: (a, b) => truth(`${a} != 0 && ${b} != 0`),
  or: (a, b) => truth(`${a} != 0 || ${b} != 0`),
  not: (x) => truth(`${x} == 0`),
  negate: (x) => `-(${x})`,
  abs: (x) => `magnitude(${x})`,
  sqrt: (x) => `square_root(${x})`,
  floor: (x) => `whole_part(${x})`,
  select: (condition, a, b) => `${condition} != 0 ? ${a} : ${b}`,
  addScaled: (y, a, b) => `${y} + ${a} * ${b}`,
} satisfies Partial<Record<Opcode, (...entries: string[]) => string>>;

export type FormulaOpcode = keyof typeof formulas;

export function isFormula(op: Opcode): op is FormulaOpcode {
  return Object.hasOwn(formulas, op);
}

export function formula(op: FormulaOpcode, entries: readonly string[]): string {
  const write: (...entries: string[]) => string = formulas[op];
  return write(...entries);
}
