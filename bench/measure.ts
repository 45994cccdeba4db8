import { type Model, truthModel } from "../compiler/index.js";
import { hardDuty } from "../compiler/verify/history.js";
import { runOnCortexM4 } from "../hw-tests/cortex-m4.js";
import { load } from "../runtime/index.js";

/** What a step of the microthruster may take on a Cortex-M4F, the stack included. */
export const budget = { worstInstructions: 100_000, flash: 96 * 1024, ram: 8 * 1024 };

export type Footprint = typeof budget;

export interface Measured {
  /** For each output. The error and the peak are from the steps that the truth model ran. */
  readonly outputs: readonly { readonly peak: number; readonly bound: number; readonly error: number }[];
  readonly violations: number;
  /** Emulated. `sameBits` compares every value, bound and status with the TypeScript runtime's. */
  readonly board?: Footprint & { readonly sameBits: boolean };
}

/**
 * A duty that training has not seen. Its first third is at full drive with every parameter at its lowest, which brings a
 * thermal model to its hottest. The hard duty follows. A steady model gets the hard duty's points, each once.
 */
export function unseenDuty(model: Model, steps: number): number[][] {
  const seed = 20_261_221;
  if (model.time === undefined) return hardDuty(model, steps, seed).filter((_, step) => step % 100 === 0);
  const hottest = [...model.parameters.map(({ range }) => range[0]), ...model.inputs.map(({ range }) => range[1])];
  const held = Math.floor(steps / 3);
  return [...Array.from({ length: held }, () => hottest), ...hardDuty(model, steps - held, seed)];
}

export function measure(
  model: Model,
  bytes: Uint8Array,
  rows: number[][],
  options: { truthSteps: number; onBoard: boolean },
): Measured {
  const device = load(bytes);
  const truth = truthModel(model, { refine: device.metadata.precision === "float64" });
  const board = options.onBoard ? runOnCortexM4(bytes, rows) : undefined;
  const outputs = model.outputs.map(() => ({ peak: 0, bound: 0, error: 0 }));
  let [violations, sameBits] = [0, true];
  for (const [step, row] of rows.entries()) {
    device.inputs.set(row);
    const status = device.step();
    const exact = step < options.truthSteps ? truth.step(row) : undefined;
    for (const [o, output] of outputs.entries()) {
      const [value, bound] = [device.values[o], device.bounds[o]];
      output.bound = Math.max(output.bound, bound);
      if (board) {
        sameBits &&=
          board.statuses[step] === status &&
          Object.is(board.values[step][o], value) &&
          Object.is(board.bounds[step][o], bound);
      }
      if (exact === undefined) continue;
      output.peak = Math.max(output.peak, Math.abs(exact[o]));
      output.error = Math.max(output.error, Math.abs(exact[o] - value));
      if (!(Math.abs(exact[o] - value) <= bound)) violations++;
    }
  }
  return {
    outputs,
    violations,
    board: board && { sameBits, worstInstructions: board.worstInstructions, flash: board.flash, ram: board.ram },
  };
}
