import { instructionSet, type Opcode } from "../../runtime/instructions.js";
import type { Instruction, Program, Region, Span } from "../../runtime/program.js";
import { overlaps } from "../../runtime/shapes.js";
import type { ConstantTable } from "./constant-table.js";
import { formula, isFormula } from "./formulas.js";
import { isProduct, isReduction, productCalls, reductionCall } from "./kernel-calls.js";
import { indent } from "./syntax.js";

/*
 * On AVR one operation on reals takes 30 to 50 bytes as code, and 6 to 10 as a row of a table that one loop executes.
 * A row is 16-bit words: the operation with its first size in the high byte, the operands, and any second size.
 * A zero ends a run of rows. An operand is a byte offset with its array in the top three bits, plus 1 if it is broadcast.
 */
const limits = { size: 255, constants: 8191, offset: 2 ** 13 / 4 };

/** Whether an AVR can hold this program at all. */
export function hasOperationTable({ precision, lengths }: Program): boolean {
  return precision === "float32" && lengths.constants <= limits.constants;
}

/** The words of an instruction's row, or 0 if it is written as code. */
export function rowLength({ op, sizes, operands }: Instruction, { lengths }: Program): number {
  const arena = Object.values(lengths).reduce((sum, length) => sum + length) - lengths.constants;
  const [y, x] = operands;
  const fits = (isFormula(op) || isReduction(op) || isProduct(op)) && sizes[0] <= limits.size;
  const isBackwards = op === "copy" && overlaps(y, x) && y.offset > x.offset;
  // An instance also holds its phase and status, and one real for each array that is empty.
  return fits && !isBackwards && arena + 8 < limits.offset ? operands.length + sizes.length : 0;
}

const operandMacros: Record<Region, string> = {
  constants: "CONSTANT",
  inputs: "READING",
  values: "VALUE",
  bounds: "BOUND",
  errors: "ESTIMATE",
  state: "LASTING",
  cache: "CACHED",
  scratch: "SCRATCH",
};

const macros = `#define MEMBER(name, i) (unsigned)(__builtin_offsetof(instance, name) + 4u * (i))
#define SCRATCH(i) MEMBER(scratch, i)
#define LASTING(i) MEMBER(lasting, i)
#define CACHED(i) MEMBER(cache, i)
#define ESTIMATE(i) MEMBER(errors, i)
#define READING(i) (0x2000u + 4u * (i))
#define VALUE(i) (0x4000u + 4u * (i))
#define BOUND(i) (0x6000u + 4u * (i))
#define CONSTANT(i) (FLASH_TAG + 4u * (i))
#define BROADCAST 1u
#define TIMES(n) (256u * (n))
typedef char members_lie_at_even_offsets[MEMBER(scratch, 0) % 2 == 0 ? 1 : -1];`;

const nameOf = (op: Opcode): string => `DO_${op.replace(/[A-Z]/g, "_$&").toUpperCase()}`;

const wordsOf = (op: Opcode): number => instructionSet[op].operands.length + instructionSet[op].sizes.length;

/** Collects the rows of a program, and writes them with the loop that executes them. */
export class OperationTable {
  private readonly lines: string[] = [];
  private readonly used = new Set<Opcode>();
  private words = 0;

  constructor(private readonly constants: ConstantTable) {}

  /** Adds a run of rows, and returns a C expression for its address. */
  add(run: readonly Instruction[]): string {
    const start = this.words;
    for (const { op, sizes, operands } of run) {
      const isBroadcast = ({ length }: Span): boolean => isFormula(op) && length < sizes[0];
      const words = operands.map((span) => `${this.operand(span)}${isBroadcast(span) ? " + BROADCAST" : ""}`);
      const row = [`${nameOf(op)} + TIMES(${sizes[0]})`, ...words, ...sizes.slice(1)];
      this.lines.push(`${row.join(", ")},`);
      this.words += row.length;
      this.used.add(op);
    }
    this.lines.push("0,");
    this.words++;
    return `operations + ${start}`;
  }

  private operand(span: Span): string {
    return `${operandMacros[span.region]}(${span.region === "constants" ? this.constants.offsetOf(span) : span.offset})`;
  }

  /** The table and `run_rows`, which knows only the operations in use. */
  definitions(): string[] {
    if (this.words === 0) return [];
    // Longer rows get higher numbers, so that one comparison tells whether a row goes on.
    const ops = [...this.used].sort((a, b) => wordsOf(a) - wordsOf(b));
    const firstOf = (words: number): number => 1 + ops.filter((op) => wordsOf(op) < words).length;
    const numbers = [
      ...ops.map((op, k) => `#define ${nameOf(op)} ${k + 1}u`),
      `#define FIRST_OF_FOUR_WORDS ${firstOf(4)}u`,
      `#define FIRST_OF_FIVE_WORDS ${firstOf(5)}u`,
    ];
    const table = ["static const unsigned operations[] PROGMEM = {", ...indent(this.lines), "};"];
    return [macros, numbers.join("\n"), table.join("\n"), executor(ops)];
  }
}

function caseOf(op: Opcode): string {
  const { operands, sizes } = instructionSet[op];
  const sources = ["a", "b", "c"].slice(0, operands.length - 1);
  const label = `case ${nameOf(op)}:`;
  if (isFormula(op)) {
    const entries = op === "addScaled" ? ["*y", "x", "z"] : ["x", "z", "fetch(c)"];
    return `${label} x = ${op === "copy" ? "+" : ""}${formula(op, entries)}; break;`;
  }
  if (isReduction(op)) return `${label} *y = ${reductionCall(op, sources, "n")}; goto next_row;`;
  if (!isProduct(op)) throw new RangeError(`${op} has no row.`);
  const calls = productCalls(op, ["y", ...sources], ["n", "last"].slice(0, sizes.length));
  return `${label} ${calls.join(" ")} goto next_row;`;
}

function executor(ops: readonly Opcode[]): string {
  return `INLINE real *operand_at(const void *const *arrays, unsigned word) {
  const unsigned char high = (unsigned char)(word >> 8);
  if (word & FLASH_TAG) return (real *)(word & ~BROADCAST);
  return (real *)((unsigned)arrays[(unsigned char)(high >> 5)] + (word & 0x1FFEu));
}

INLINE unsigned char stride_of(unsigned word) { return (unsigned char)(word & BROADCAST ? 0 : sizeof(real)); }

KERNEL void run_rows(instance *self, const real *inputs, real *values, real *bounds, const unsigned *row) {
  const void *arrays[4];
  arrays[0] = self, arrays[1] = inputs, arrays[2] = values, arrays[3] = bounds;
  for (;;) {
    unsigned word = pgm_read_word(row++), last = 0;
    const unsigned char op = (unsigned char)word;
    unsigned char n = (unsigned char)(word >> 8), stride_a, stride_b = 0;
    const real *a, *b = 0, *c = 0;
    real *y, z = 0;
    if (op == 0) return;
    y = operand_at(arrays, pgm_read_word(row++));
    word = pgm_read_word(row++), a = operand_at(arrays, word), stride_a = stride_of(word);
    if (op >= FIRST_OF_FOUR_WORDS) word = pgm_read_word(row++), b = operand_at(arrays, word), stride_b = stride_of(word);
    if (op >= FIRST_OF_FIVE_WORDS) last = pgm_read_word(row++), c = operand_at(arrays, last);
    for (;;) {
      real x = fetch_inline(a);
      if (op >= FIRST_OF_FOUR_WORDS) z = fetch_inline(b);
      switch (op) {
${ops.map((op) => `      ${caseOf(op)}`).join("\n")}
      }
      *y++ = x;
      if (--n == 0) goto next_row;
      a = (const real *)((unsigned)a + stride_a);
      b = (const real *)((unsigned)b + stride_b);
      if (op >= FIRST_OF_FIVE_WORDS) c = (const real *)((unsigned)c + stride_of(last));
    }
  next_row:;
    (void)c, (void)z;
  }
}`;
}
