import { wordBytes } from "../../../runtime/program.js";
import { constantsInUse } from "../../export/constant-table.js";
import { tallyCode } from "./code.js";
import type { Coding } from "./coding.js";
import { tallyStack } from "./stack.js";
import type { Prices, Tally } from "./tally.js";
import { tallyTime } from "./time.js";

export type Quantity = "flash" | "ram" | "instructions" | "cycles";

/** A quantity, as the part that the program fixes and the items whose prices depend on the C compiler. */
export function breakDown(coding: Coding, quantity: Quantity, prices: Prices): { exact: number; tally: Tally } {
  const { program, hasTable } = coding;
  const realBytes = wordBytes[program.precision];
  if (quantity === "flash") {
    const { byAddress, byValue } = constantsInUse(program);
    return { exact: realBytes * (byAddress.length + (hasTable ? byValue.length : 0)), tally: tallyCode(coding) };
  }
  if (quantity !== "ram") return { exact: 0, tally: tallyTime(coding, prices) };
  const { inputs, values, bounds, errors, state, cache, scratch } = program.lengths;
  // C has no empty arrays.
  const members = [errors, state, cache, scratch].reduce((sum, length) => sum + Math.max(1, length), 0);
  return { exact: realBytes * (inputs + values + bounds + members), tally: tallyStack(coding, prices) };
}
