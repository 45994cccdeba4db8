import { float64 } from "../../program/precision.js";
import { isExactProduct, isExactQuotient, isExactSum } from "../exact.js";
import type { Arithmetic, Operand, Real } from "./arithmetic.js";

/** A float64 that knows whether its last operation rounded, so that 1 − h² on [0, 1] does not reach below 0. */
class HostReal implements Real {
  constructor(
    readonly value: number,
    readonly exact = true,
  ) {}

  plus(other: Operand): Real {
    const b = numberOf(other);
    return new HostReal(this.value + b, isExactSum(this.value, b));
  }

  minus(other: Operand): Real {
    return this.plus(-numberOf(other));
  }

  times(other: Operand): Real {
    const b = numberOf(other);
    return new HostReal(this.value * b, isExactProduct(this.value, b));
  }

  over(other: Operand): Real {
    const b = numberOf(other);
    return new HostReal(this.value / b, isExactQuotient(this.value, b));
  }

  min(other: Operand): Real {
    return this.oneOf(lift(other), Math.min(this.value, numberOf(other)));
  }

  max(other: Operand): Real {
    return this.oneOf(lift(other), Math.max(this.value, numberOf(other)));
  }

  /** Rounding is monotone, so a candidate that lost strictly also loses before rounding. */
  private oneOf(other: HostReal, chosen: number): Real {
    const exact = (this.exact || this.value !== chosen) && (other.exact || other.value !== chosen);
    return new HostReal(chosen, exact);
  }

  negated(): Real {
    return new HostReal(-this.value, this.exact);
  }

  abs(): Real {
    return new HostReal(Math.abs(this.value), this.exact);
  }

  sqrt(): Real {
    const root = Math.sqrt(this.value);
    return new HostReal(root, root * root === this.value && isExactProduct(root, root));
  }

  floor(): Real {
    return new HostReal(Math.floor(this.value));
  }

  below(other: Operand): Real {
    return truth(this.value < numberOf(other));
  }

  atMost(other: Operand): Real {
    return truth(this.value <= numberOf(other));
  }

  and(other: Operand): Real {
    return truth(this.value !== 0 && numberOf(other) !== 0);
  }

  or(other: Operand): Real {
    return truth(this.value !== 0 || numberOf(other) !== 0);
  }
}

function truth(holds: boolean): Real {
  return new HostReal(holds ? 1 : 0);
}

function lift(x: Operand): HostReal {
  return typeof x === "number" ? new HostReal(x) : (x as HostReal);
}

/** The number that a value of the host's arithmetic holds. */
export function numberOf(x: Operand): number {
  return typeof x === "number" ? x : (x as HostReal).value;
}

export const host: Arithmetic = {
  precision: float64,
  constant: lift,
  lookUp: (table, index) => lift(table[Math.min(table.length - 1, Math.max(0, numberOf(index) || 0))]),
  select: (condition, whenTrue, otherwise) => lift(numberOf(condition) !== 0 ? whenTrue : otherwise),
  isExact: (x) => lift(x).exact,
  iterate(count, start, advance) {
    let state = start;
    for (let index = 0; index < count; index++) state = advance(state, lift(index));
    return state;
  },
  call: (routine, ...operands) => routine(host, ...operands),
};
