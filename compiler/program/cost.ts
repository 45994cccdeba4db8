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
    base: 1330,
    scalarOperands: 6.3,
    arrayOperands: 9.7,
    loops: 90,
    dense: 690,
    upper: 1000,
    symmetric: 1475,
    ldl: 1560,
    lu: 1515,
    sqrt: 280,
    floor: 21,
  },
  "cortex-m4f": {
    base: 845,
    scalarOperands: 3.7,
    arrayOperands: 5.6,
    loops: 55,
    dense: 290,
    upper: 410,
    symmetric: 565,
    ldl: 675,
    lu: 1010,
    sqrt: 345,
    floor: 95,
  },
  "cortex-m0": {
    base: 4330,
    scalarOperands: 4.5,
    arrayOperands: 7.8,
    loops: 7,
    dense: 35,
    upper: 40,
    symmetric: 95,
    ldl: 760,
    lu: 1130,
    sqrt: 605,
  },
  atmega328p: {
    base: 3205,
    literals: 4,
    scalarOperands: 80,
    arrayOperands: 45,
    rowWords: 2,
    runs: 3,
    rowKinds: 55,
    upper: 60,
    ldl: 1210,
    lu: 995,
    sqrt: 130,
    floor: 200,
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
