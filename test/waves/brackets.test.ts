import { expect, test } from "vitest";
import { compile, defineModel, InputError, studyWaves, truthModel } from "../../compiler/index.js";
import { conduction } from "../../models/wave-problems/conduction.js";
import { load } from "../../runtime/index.js";
import { corners, randomModel } from "./random-model.js";

const guarantees = ["state-error", "dual-residual", "second-dual", "output-error"] as const;

test.each([
  { name: "unsymmetric", seed: 2, skew: 1 },
  { name: "complex, badly scaled", seed: 3, isComplex: true, scale: 1e9 },
])("the brackets of a $name model hold, where its estimates alone do not", async (kind) => {
  const { model, norm, row } = randomModel(kind.seed, kind);
  const [study, truth] = [studyWaves(model, { norm }), truthModel(model)];
  for (const guarantee of guarantees) {
    const brackets = await study.brackets({ guarantee, basis: 2 });
    let missed = 0;
    for (const at of [...corners, ...Array.from({ length: 8 }, () => row(1.3))]) {
      const [exact, { outputs, state }] = [truth.step(at), brackets.at(at)];
      const { re, im } = outputs.y;
      const held = [{ ...outputs.y, error: Math.hypot(re - exact[0], kind.isComplex ? im - exact[1] : im) }];
      expect(state !== undefined).toBe(guarantee.endsWith("error"));
      if (state) held.push({ ...outputs.y, ...state, error: brackets.errorAt(at).error });
      for (const { error, estimate, low, high } of held) {
        expect(low).toBeLessThanOrEqual(error);
        expect(error).toBeLessThanOrEqual(high);
        expect(high).toBeLessThan(Infinity);
        missed += Number(Math.abs(error / estimate - 1) > 1e-4);
      }
    }
    expect(missed, guarantee).toBeGreaterThan(0);
  }
});

test("a complex model's brackets are around the estimate that it compiles to", async () => {
  const { model: plain, row } = randomModel(3, { isComplex: true });
  const model = { ...plain, method: { place: plain.place, guarantee: "second-dual" as const, basis: 2 } };
  const [device, brackets, at] = [load((await compile(model)).bytes), await studyWaves(model).brackets(), row()];
  device.inputs.set(at);
  device.step();
  const { re, im, estimate } = brackets.at(at).outputs.y;
  for (const ratio of [re / device.values[0], im / device.values[1], estimate / device.errors[0]]) {
    expect(ratio).toBeCloseTo(1, 4);
  }
});

const springs = [1, 2, 7, 30, 100, 1000];
const diagonal = (entries) => entries.map((entry, i) => entries.map((_, j) => (i === j ? entry : 0)));
const oscillators = defineModel({
  name: "oscillators",
  parameters: { k: { range: [0, 4] } },
  system: {
    stiffness: [{ matrix: diagonal(springs) }, { matrix: diagonal(springs.map(() => 1)), times: "-k" }],
    load: [{ vector: springs.map(() => 1) }],
  },
  outputs: { y: { vector: springs.map(() => 1) } },
});

test("brackets close in on the error, by a stability too, and are open at a resonance", async () => {
  const study = studyWaves(oscillators, { training: { grid: 9 } });
  const brackets = await study.brackets({ basis: 3 });
  const error = Math.abs(brackets.at([3]).outputs.y.re - springs.reduce((y, spring) => y + 1 / (spring - 3), 0));
  for (const stability of [undefined, study.infSup()]) {
    const { low, high } = brackets.at([3], stability).outputs.y;
    expect([0.9 * error < low, low <= error, error <= high, high < 1.1 * error]).toEqual([true, true, true, true]);
    expect(brackets.at([2], stability).state).toMatchObject({ low: 0, high: Infinity });
  }
  expect(() => brackets.at([3], study.naturalNorms().dual)).toThrow(/bounds no inf-sup constant/);
});

test("bad input to brackets names its cure", async () => {
  const study = studyWaves(oscillators);
  for (const [act, message] of [
    [() => study.brackets({ guarantee: "inf-sup" as never }), /guarantee: .*Choose from: state-error/],
    [() => study.brackets({ basis: 0 }), /basis: /],
    [() => study.brackets({ size: 3 } as never), /Choose from: guarantee, basis/],
    [() => studyWaves(conduction(4, "plain").model).brackets(), /"conductivity" is not affine/],
  ] as const) {
    const error = await act().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  }
});
