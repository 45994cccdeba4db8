import type { Program } from "../../runtime/program.js";
import { multiplyAddsOf, operationsOf, worstCase } from "../../runtime/work.js";
import { Coding } from "./cost/coding.js";
import { breakDown, type Quantity } from "./cost/estimate.js";
import { prices } from "./cost/prices.js";
import type { Target } from "./target.js";

/** What the exported C of a program takes. The worst step takes the dearest branches, and runs each loop to its limit. */
export interface Cost {
  /** Bytes of constants, and an estimate of the code. */
  readonly flash: number;
  /** Bytes of state, cache, scratch, inputs and results, and an estimate of the stack. */
  readonly ram: number;
  /** An estimate of the machine instructions in the worst step. */
  readonly instructions: number;
  /** An estimate of its clock cycles, where the target's emulator counts them. */
  readonly cycles?: number;
  /** Counted in the worst step. A multiply-add counts as one. */
  readonly operations: number;
  readonly multiplyAdds: number;
}

export function programCost(program: Program, { name }: Target): Cost {
  const coding = new Coding(program, name);
  const estimate = (quantity: Quantity): number => {
    const list = prices[name][quantity] ?? {};
    const { exact, tally } = breakDown(coding, quantity, list);
    return exact + Math.ceil(tally.price(list));
  };
  return {
    flash: estimate("flash"),
    ram: estimate("ram"),
    instructions: estimate("instructions"),
    ...(prices[name].cycles && { cycles: estimate("cycles") }),
    operations: worstCase(program, "step", operationsOf),
    multiplyAdds: worstCase(program, "step", multiplyAddsOf),
  };
}
