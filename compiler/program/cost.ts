import { type Program, wordBytes } from "../../runtime/program.js";
import { multiplyAddsOf, operationsOf, worstCase } from "../../runtime/work.js";
import { type CodeCounts, countCode } from "./code-counts.js";
import type { Target, TargetName } from "./target.js";

/** What the generated C of a program takes. */
export interface Cost {
  /** Bytes of constants, and an estimate of the code. */
  readonly flash: number;
  /** Bytes of state, cache, scratch, inputs and results, and an estimate of the stack. */
  readonly ram: number;
  /** In the worst step. A multiply-add counts as one. */
  readonly operations: number;
  readonly multiplyAdds: number;
}

/** Bytes for any program, and for each thing that is counted. */
type Prices = { readonly base: number } & Partial<CodeCounts>;

/*
 * Both tables are fitted by linear programming to builds of compiled models, by GCC at -O2 (AVR: -Os; linux: x86-64):
 * the closest prices that leave every build 2% of its code and 6% of its stack to spare. A price is thus no measurement
 * of its own item. hw-tests/cost.test.ts holds the sums against new builds.
 */
const code: Readonly<Record<TargetName, Prices>> = {
  linux: {
    base: 1480,
    scalarOperands: 6.3,
    arrayOperands: 9.6,
    loops: 95,
    dense: 675,
    upper: 1000,
    symmetric: 1455,
    ldl: 1540,
    lu: 1465,
    sqrt: 285,
  },
  "cortex-m4f": {
    base: 930,
    scalarOperands: 3.6,
    arrayOperands: 5.3,
    loops: 60,
    dense: 300,
    upper: 430,
    symmetric: 585,
    ldl: 690,
    lu: 1030,
    sqrt: 395,
    floor: 120,
  },
  "cortex-m0": {
    base: 4375,
    scalarOperands: 4.7,
    arrayOperands: 8.2,
    dense: 95,
    upper: 100,
    symmetric: 155,
    ldl: 605,
    lu: 965,
    sqrt: 500,
  },
  atmega328p: {
    base: 3340,
    literals: 4,
    scalarOperands: 75,
    arrayOperands: 45,
    rowWords: 2,
    runs: 3.5,
    rowKinds: 55,
    upper: 65,
    symmetric: 22,
    ldl: 1200,
    lu: 1020,
    sqrt: 130,
    floor: 210,
  },
};

/** The stack, the library's data, and the rest of an instance. That of linux is an allowance, and is not fitted. */
const stack: Readonly<Record<TargetName, Prices>> = {
  linux: { base: 512 },
  "cortex-m4f": { base: 200, callDepth: 20, ldl: 65, lu: 60, sqrt: 75 },
  "cortex-m0": { base: 225, callDepth: 45, ldl: 100, lu: 45, sqrt: 155 },
  atmega328p: { base: 122, callDepth: 3, ldl: 21, lu: 13 },
};

function priceOf(counts: CodeCounts, { base, ...prices }: Prices): number {
  const items = Object.entries(prices) as [keyof CodeCounts, number][];
  return Math.ceil(items.reduce((sum, [item, price]) => sum + price * counts[item], base));
}

export function programCost(program: Program, target: Target): Cost {
  const { constants, ...arena } = program.lengths;
  const arenaReals = Object.values(arena).reduce((sum, length) => sum + length);
  const realBytes = wordBytes[program.precision];
  const counts = countCode(program, target.name === "atmega328p");
  return {
    flash: counts.constants * realBytes + priceOf(counts, code[target.name]),
    ram: arenaReals * realBytes + priceOf(counts, stack[target.name]),
    operations: worstCase(program, "step", operationsOf),
    multiplyAdds: worstCase(program, "step", multiplyAddsOf),
  };
}
