import { expect } from "vitest";
import { Builder } from "../../compiler/program/builder.js";
import { float32, float64, type Precision } from "../../compiler/program/precision.js";
import type { Board, BoardResult } from "../../firmware-host/protocol/board.js";
import { Status } from "../../runtime/index.js";
import { randomProgram, randomRows } from "../../test/program/random-program.js";
import { fileOf } from "../sample-models.js";
import { runInTypeScript } from "../typescript.js";

/** Counts its steps, and sums its first reading. A missing reading is a gap. */
export function counterModel(precision: Precision = float32, start = 0, step = 0.02): Uint8Array {
  const p = new Builder(precision, { inputs: 2, outputs: 2 });
  const totals = p.state("totals", 2, start);
  const program = p.build({
    step: () => {
      const isPresent = p.inputs.equals(p.inputs);
      p.raise(Status.gap, isPresent.sum().below(2));
      totals.set(totals.plus(p.concat([1, p.select(isPresent.at(0), p.inputs.at(0), 0)])));
      p.values.set(totals);
    },
  });
  return fileOf(program, { time: { step, scheme: "backward-euler" } });
}

/** The results must be those of the steps from the first on, and what TypeScript makes of the same readings. */
export function expectSameBits(bytes: Uint8Array, results: readonly BoardResult[]): void {
  const expected = runInTypeScript(
    bytes,
    results.map(({ inputs }) => inputs),
  );
  expect(results).toEqual(
    results.map(({ inputs }, k) => ({
      step: k + 1,
      inputs,
      values: expected.values[k],
      bounds: expected.bounds[k],
      errors: expected.errors[k],
      status: expected.statuses[k],
    })),
  );
}

/** What any board must do, emulated or real. It replaces the board's model, and returns the one that it leaves. */
export async function checkBoard(board: Board): Promise<Uint8Array> {
  const precision = board.info.precision === "float32" ? float32 : float64;
  for (const seed of [3, 8]) {
    const program = randomProgram(seed, precision, 25);
    const [bytes, rows] = [fileOf(program), randomRows(seed, program, 20)];
    await board.deploy(bytes);
    expect(board.holds(bytes)).toBe(true);
    for (let pass = 0; pass < 2; pass++) {
      const results = await Promise.all(rows.map((row) => board.step(row)));
      expect(results.map(({ inputs }) => inputs)).toEqual(rows);
      expectSameBits(bytes, results);
      await board.reset();
    }
  }

  const counter = counterModel(precision);
  await board.deploy(counter, { channels: [{ input: 0, channel: 0, scale: 10, offset: 100 }] });
  const results: BoardResult[] = [];
  await new Promise<void>((resolve, reject) => {
    board.stream((result) => results.push(result) >= 20 && resolve(), reject).catch(reject);
  });
  for (const [k, { step, inputs, values, status }] of results.entries()) {
    expect([values[0], inputs[1], status]).toEqual([step, NaN, Status.gap]);
    // Nothing is known to be on the pin, and a reading on the rail is none.
    expect(Number.isNaN(inputs[0]) || (inputs[0] > 100 && inputs[0] < 150)).toBe(true);
    expect(step).toBeGreaterThan(results[k - 1]?.step ?? 0);
    if (results[k - 1]?.step === step - 1) {
      expect(values[1]).toBe(precision.round(results[k - 1].values[1] + (inputs[0] || 0)));
    }
  }
  return counter;
}
