import CRC32 from "crc-32";
import { instructionSet, type Opcode } from "../../runtime/instructions.js";
import { findForbiddenOverlap } from "../../runtime/shapes.js";
import { type DraftBlock, type DraftInstruction, type DraftSpan, type Storage, wholeOf } from "./draft.js";
import type { Precision } from "./precision.js";

export function checkCount(count: number, what: string): void {
  if (!Number.isInteger(count) || count < 0) throw new RangeError(`${what} must be a whole number, not ${count}.`);
}

/** Collects the instructions of one program. It sees to it that none has an empty or wrongly overlapping operand. */
export class Recorder {
  readonly precision: Precision;
  private block: DraftInstruction[] | undefined;
  private readonly constantsByHash = new Map<number, Required<Pick<Storage, "region" | "length" | "contents">>[]>();

  constructor(precision: Precision) {
    this.precision = precision;
  }

  record(body: () => void): DraftBlock {
    const outer = this.block;
    const block: DraftInstruction[] = [];
    this.block = block;
    try {
      body();
    } finally {
      this.block = outer;
    }
    return block;
  }

  constant(values: number | ArrayLike<number>): DraftSpan {
    const contents = Float64Array.from(typeof values === "number" ? [values] : values);
    for (let i = 0; i < contents.length; i++) {
      contents[i] = Number.isNaN(contents[i]) ? NaN : this.precision.round(contents[i]);
    }
    const hash = CRC32.buf(new Uint8Array(contents.buffer));
    const known = this.constantsByHash.get(hash) ?? [];
    let storage = known.find(
      (other) => other.length === contents.length && other.contents.every((x, i) => Object.is(x, contents[i])),
    );
    if (storage === undefined) {
      storage = { region: "constants", length: contents.length, contents };
      this.constantsByHash.set(hash, [...known, storage]);
    }
    return wholeOf(storage);
  }

  temporary(length: number): DraftSpan {
    return wholeOf({ region: "scratch", length, temporary: true });
  }

  copy(target: DraftSpan, source: DraftSpan): DraftSpan {
    this.emit("copy", [target.length], [target, source]);
    return target;
  }

  emit(op: Opcode, sizes: number[], operands: DraftSpan[], blocks: DraftBlock[] = []): void {
    if (this.block === undefined) throw new Error("Operations belong inside step, resume or a routine.");
    checkOperands(op, sizes, operands);
    const shape = instructionSet[op];
    if (operands.some((operand) => operand.length === 0)) {
      if (operands[0].length > 0 && shape.operands[0].access === "write") {
        this.copy(operands[0], this.constant(op === "largest" ? -Infinity : 0));
      }
      return;
    }
    for (let k = findForbiddenOverlap(shape, operands); k >= 0; k = findForbiddenOverlap(shape, operands)) {
      if (shape.operands[k].access !== "read") throw new Error(`The results of ${op} must not overlap.`);
      operands[k] = this.copy(this.temporary(operands[k].length), operands[k]);
    }
    this.block.push({ op, sizes, operands, blocks });
  }
}

function checkOperands(op: Opcode, sizes: readonly number[], operands: readonly DraftSpan[]): void {
  for (const [k, { name, access, length, broadcasts }] of instructionSet[op].operands.entries()) {
    const operand = operands[k];
    if (operand.length !== length(sizes) && !(broadcasts && operand.length === 1)) {
      throw new RangeError(`${op} needs ${name} of length ${length(sizes)}, not ${operand.length}.`);
    }
    const { region } = operand.region;
    if (access !== "read" && operand.length > 0 && (region === "constants" || region === "inputs")) {
      throw new Error(`${op} cannot write to ${region}. Write to a state, cache, variable or result.`);
    }
  }
}
