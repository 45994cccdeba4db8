import { instructionSet } from "../../../runtime/instructions.js";
import type { Instruction } from "../../../runtime/program.js";
import { isSameSpan, overlaps } from "../../../runtime/shapes.js";
import { snakeCase, wrap } from "../syntax.js";
import { Assembly } from "./assembly.js";
import { denseProduct, symmetricProduct, upperProduct } from "./products.js";
import { factorSymmetric, largestOrder, solveSymmetric } from "./symmetric-solver.js";
import { dot, elementwise, mnemonics } from "./vectors.js";

/**
 * A function for one instruction at one size, in Thumb-2 with a single-precision FPU. It keeps the order of
 * runtime/instructions.ts, and VMLA and VMLS round the product before the sum, so the bits are those of the portable C.
 */
export interface SizedKernel {
  readonly name: string;
  /** By operand: a scalar is passed by value. A result that is returned, or an operand given twice, is left out. */
  readonly parameters: readonly ("address" | "value" | "none")[];
  readonly code: Assembly;
}

/** Below this size the shared loops save flash, unless straight code is shorter than a loop. */
export const leastKernelSize = 13;

function isWorthKernel({ op, sizes }: Instruction): boolean {
  const size = Math.max(...sizes);
  return size >= leastKernelSize || (size >= 2 && size <= 4 && mnemonics[op] !== undefined);
}

/** Beyond these the code would be long, and the shared loops are nearly as fast. */
const most = { length: 0xffff, columns: 176, upperEntries: 640, symmetricOrder: 60 };

function writerOf(instruction: Instruction): { suffix?: string; write: (code: Assembly) => void } | undefined {
  const { op, sizes, operands } = instruction;
  const [n, columns] = sizes;
  const [y, a, b] = operands;
  const adds = instructionSet[op].operands[0]?.access === "update";
  const only = (condition: boolean, write: (code: Assembly) => void, suffix?: string) =>
    condition && n <= most.length ? { suffix, write } : undefined;
  switch (op) {
    case "dot":
      return only(true, (code) => dot(code, n, isSameSpan(a, b)), isSameSpan(a, b) ? "self" : undefined);
    case "denseProduct":
    case "addDenseProduct":
      return only(columns <= most.columns, (code) => denseProduct(code, n, columns, adds));
    case "upperProduct":
    case "addUpperProduct":
      return only(a.length <= most.upperEntries, (code) => upperProduct(code, n, columns, adds));
    case "symmetricProduct":
    case "addSymmetricProduct":
      return only(n <= most.symmetricOrder, (code) => symmetricProduct(code, n, adds));
    case "factorSymmetric":
      return only(n <= largestOrder, (code) => factorSymmetric(code, n));
    case "solveSymmetric":
      return only(n <= largestOrder, (code) => solveSymmetric(code, n));
  }
  if (mnemonics[op] === undefined) return undefined;
  const isScalar = operands.slice(1).map(({ length }) => length === 1);
  const isForwards = op === "copy" && (isScalar[0] || !overlaps(y, a) || y.offset < a.offset);
  const pattern = isScalar.map((scalar) => (scalar ? "s" : "v")).join("");
  return only(
    op === "copy" ? isForwards : isScalar.includes(false),
    (code) => elementwise(code, op, isScalar, n),
    pattern,
  );
}

/** Finds the kernels of a float32 program, and keeps each that was asked for. */
export class SizedKernels {
  readonly used = new Map<string, SizedKernel>();

  of(instruction: Instruction): SizedKernel | undefined {
    const { op, sizes, operands } = instruction;
    const writer = isWorthKernel(instruction) ? writerOf(instruction) : undefined;
    if (writer === undefined) return undefined;
    const name = [snakeCase(op), writer.suffix, sizes.join("x")].filter(Boolean).join("_");
    const known = this.used.get(name);
    if (known !== undefined) return known;
    const code = new Assembly();
    writer.write(code);
    const parameters = operands.map(({ length }, k) => {
      if (op === "dot" && (k === 0 || (k === 2 && writer.suffix !== undefined))) return "none";
      return length === 1 && mnemonics[op] !== undefined ? "value" : "address";
    });
    this.used.set(name, { name, parameters, code });
    return { name, parameters, code };
  }
}

const parameterNames = ["y", "a", "b"];

function definitionOf({ name, parameters, code }: SizedKernel): string {
  const [returns, scalar] = [parameters[0] === "none", parameterNames[parameters.indexOf("value")]];
  const declarations = parameters.flatMap((kind, k) =>
    kind === "none" ? [] : [`${kind === "value" ? "real " : k === 0 ? "real *" : "const real *"}${parameterNames[k]}`],
  );
  const signature = `${returns ? "real" : "void"} ${name}(${declarations.join(", ")})`;
  const uses = (operand: string): boolean => code.lines.some((line) => line.includes(`%[${operand}]`));
  const temporaries = ["k", "t", "u", "v"].filter(uses);
  const pinsS0 = returns || scalar !== undefined;
  const outputs = [
    ...parameterNames.filter((_, k) => parameters[k] === "address").map((pointer) => `[${pointer}] "+&r"(${pointer})`),
    ...temporaries.map((temporary) => `[${temporary}] "=&r"(${temporary})`),
    ...(pinsS0 ? [`"${returns ? "=" : "+"}t"(s0)`] : []),
  ];
  const registers = Array.from({ length: code.registers }, (_, k) => `"s${k}",`).slice(pinsS0 ? 1 : 0);
  const text = code.lines.map((line) => `"${line}\\n"`);
  const statement = [
    ...wrap(text, 116),
    `: ${outputs.join(", ")}`,
    uses("zero") ? ': [zero] "r"(0)' : ":",
    ...wrap([":", ...registers, '"cc", "memory");'], 116),
  ];
  return [
    `KERNEL ${signature} {`,
    ...(temporaries.length > 0 ? [`  unsigned ${temporaries.join(", ")};`] : []),
    ...(pinsS0 ? [`  register real s0 __asm__("s0")${returns ? "" : ` = ${scalar}`};`] : []),
    "  __asm__ volatile(",
    ...statement.map((line) => `    ${line}`),
    ...(returns ? ["  return s0;"] : []),
    "}",
  ].join("\n");
}

/** Defines the kernels, and SIZED(call, portable), which picks one of two expressions with the same effect. */
export function sizedKernelSource({ used }: SizedKernels): string[] {
  if (used.size === 0) return [];
  return [
    "#if ARM_FPU && defined(__thumb2__)\n#define SIZED(call, portable) call",
    '#pragma GCC diagnostic push\n#pragma GCC diagnostic ignored "-Woverlength-strings"',
    ...[...used.values()].map(definitionOf),
    "#pragma GCC diagnostic pop\n#else\n#define SIZED(call, portable) portable\n#endif",
  ];
}
