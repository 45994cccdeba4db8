import { isDeepStrictEqual } from "node:util";
import { describe, expect, it } from "vitest";
import { float32, float64 } from "../../compiler/program/precision.js";
import { decodeFile } from "../../runtime/file.js";
import { load } from "../../runtime/index.js";
import { buildRandom, counts, fileOf, randomProgram, randomRows, unusedOpcodes } from "./random-program.js";
import { referenceBuilder } from "./reference-builder.js";

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);

describe.each([
  { precision: float32, round: Math.fround, Reals: Float32Array, first: 0 },
  { precision: float64, round: Number, Reals: Float64Array, first: 1e6 },
])("random programs in $precision.name", ({ precision, round, Reals, first }) => {
  it("give the bits of a naive evaluation, also across a restart", () => {
    let finite = 0;
    let all = 0;
    for (const seed of seeds(Number(process.env.ROMLET_SEEDS ?? 150)).map((k) => first + k)) {
      const program = randomProgram(seed, precision);
      const file = fileOf(program);
      const reference = buildRandom(referenceBuilder(round, counts), seed);
      let model = load(file);
      for (const [k, row] of randomRows(seed, program, 6).entries()) {
        if (k === 3) {
          const saved = model.save();
          model = load(file);
          expect(model.restore(saved, 0.1)).toBe(true);
          reference.restart(0.1);
        }
        model.inputs.set(row);
        const status = model.step();
        const state = [...new Reals(model.save().slice(4, -4).buffer)];
        const actual = {
          status,
          values: [...model.values],
          bounds: [...model.bounds],
          errors: [...model.errors],
          state,
        };
        const expected = { ...reference.step(row), state: reference.state() };
        if (!isDeepStrictEqual(actual, expected)) expect(actual, `seed ${seed}, step ${k}`).toEqual(expected);
        finite += actual.values.filter(Number.isFinite).length;
        all += counts.outputs;
      }
    }
    expect(finite / all).toBeGreaterThan(0.4);
  });

  it("come back from their file as they went in, and have the same bytes each time", () => {
    for (const seed of seeds(20)) {
      const program = randomProgram(seed, precision);
      expect(decodeFile(fileOf(program)).program).toEqual(program);
      expect(fileOf(randomProgram(seed, precision))).toEqual(fileOf(program));
    }
  });

  it("use every instruction within ten seeds", () => {
    expect(unusedOpcodes(seeds(10).map((seed) => randomProgram(seed, precision)))).toEqual([]);
  });
});
