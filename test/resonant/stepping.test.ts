import { compile, defineModel, inspect, truthModel, verify } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { fieldTrial } from "../methods/field-trial.js";
import { hasSharedData, sharedPath } from "../shared-data.js";
import { chain, randomPlant, stateSpace } from "./models.js";

/** Drives the first input by the signs of the error's impulse response, which makes the last error as large as it can be. */
function worstRun(model, bytes, steps) {
  const run = (inputAt) => {
    const [truth, device] = [truthModel(model), load(bytes)];
    return Array.from({ length: steps }, (_, k) => {
      const row = model.inputs.map((_, i) => (i === 0 ? inputAt(k) : 0));
      device.inputs.set(row);
      expect(device.step()).toBe(Status.ok);
      const exact = truth.step(row)[0];
      return { exact, error: exact - device.values[0], bound: device.bounds[0], estimate: device.errors[0] };
    });
  };
  const impulse = run((k) => Number(k === 0));
  return run((k) => Math.sign(impulse[steps - 1 - k].error));
}

const tightest = (samples) => Math.max(...samples.map(({ error, bound }) => Math.abs(error) / bound));

describe.each(["cortex-m4f", "linux"])("stable models that are not coercive, on %s", (target) => {
  const count = Number(process.env.ROMLET_MODELS ?? 14);

  test(`no bound fails on ${count} random plants, with every fault`, async () => {
    const methods = new Set();
    let closest = 0;
    for (let index = 0; index < count; index++) {
      const seed = index + (target === "linux" ? 1_000_000 : 0);
      const model = randomPlant(seed);
      const { bytes } = await compile(model, { target });
      methods.add(inspect(bytes).method);
      for (let life = 0; life < 3; life++) {
        const { faults, statuses, tightest } = fieldTrial(model, bytes, 10 * seed + life, 250);
        expect(faults, `model ${seed}, life ${life}`).toEqual([]);
        expect(statuses[Status.failed], `model ${seed}, life ${life}`).toBe(0);
        closest = Math.max(closest, tightest);
      }
    }
    expect([...methods].join()).toMatch(/in modal form/);
    expect(closest).toBeGreaterThan(0.7);
  });

  test("the worst input comes close to the bound of a structure, and stays within it", async () => {
    const model = chain(20, { tolerance: 0.2 });
    const { bytes, toleranceMet } = await compile(model, { target });
    const { basisSize, outputs } = inspect(bytes);
    expect([toleranceMet, outputs[0].guarantee]).toEqual([true, "certified"]);
    expect(basisSize).toBeLessThan(14);
    const samples = worstRun(model, bytes, 3000);
    expect(tightest(samples)).toBeLessThanOrEqual(1);
    expect(tightest(samples)).toBeGreaterThan(0.2);
    expect(samples.at(-1).bound).toBeLessThanOrEqual(0.2);
  });
});

test("modes that coincide are stepped with a full matrix, and rounding stays small", async () => {
  const A = [
    [-1, 50, 0, 0],
    [0, -1, 50, 0],
    [0, 0, -1, 50],
    [0, 0, 0, -1],
  ];
  const model = stateSpace({ A, B: [[0], [0], [0], [1]], C: [[1, 0, 0, 0]] });
  const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f" });
  expect(toleranceMet).toBe(true);
  expect(inspect(bytes).method).not.toMatch(/modal/);
  for (let life = 0; life < 8; life++) expect(fieldTrial(model, bytes, life).faults).toEqual([]);
});

test("an output that no input reaches is zero, with a tiny bound", async () => {
  const model = stateSpace(
    {
      A: [
        [-1, 0],
        [9, -1],
      ],
      B: [[0], [1]],
      C: [[1, 0]],
    },
    { outputs: { y: { tolerance: 1e-6 } } },
  );
  const { bytes, toleranceMet } = await compile(model);
  expect(toleranceMet).toBe(true);
  expect(verify(model, bytes).passed).toBe(true);
});

test("backward Euler's own damping of a resonance is pointed out", async () => {
  const notesAt = async (step) => load((await compile(chain(4, { time: { step } }))).bytes).metadata.notes.join();
  expect(await notesAt(0.2)).toMatch(/damps the resonance near 0\.1\d* Hz/);
  expect(await notesAt(0.002)).not.toMatch(/damps the resonance/);
});

test("a structure that is too large for the proof gets an estimate, which covers its worst input", async () => {
  const model = chain(700, { tolerance: 0.2 });
  const { bytes, toleranceMet } = await compile(model);
  expect([toleranceMet, inspect(bytes).outputs[0].guarantee]).toEqual([true, "estimate"]);
  const { error, bound, estimate } = worstRun(model, bytes, 1500).at(-1);
  expect(bound).toBe(Infinity);
  expect(Math.abs(error)).toBeLessThanOrEqual(estimate);
  expect(Math.abs(error)).toBeGreaterThan(estimate / 10);
});

const ports = { B: [[0], [1]], C: [[1, 0]] };
test.each([
  ["no damping", () => chain(3, { damping: 0 }), /too little damping/],
  ["no damping in a large model", () => chain(700, { damping: 0 }), /too little damping/],
  [
    "a mode that grows",
    () =>
      stateSpace({
        A: [
          [-0.2, 1],
          [-1, 0.5],
        ],
        ...ports,
      }),
    /unstable/,
  ],
  [
    "a fast one, which backward Euler would damp",
    () =>
      stateSpace({
        A: [
          [-1, 9],
          [0, 100],
        ],
        ...ports,
      }),
    /unstable/,
  ],
  [
    "a free body",
    () =>
      stateSpace({
        A: [
          [0, 1],
          [0, -1],
        ],
        ...ports,
      }),
    /singular/,
  ],
  [
    "a parameter in a matrix",
    () =>
      stateSpace(
        {
          A: [
            {
              matrix: [
                [0, 1],
                [0, -1],
              ],
            },
            {
              matrix: [
                [0, 0],
                [-1, 0],
              ],
              times: "k",
            },
          ],
          ...ports,
        },
        { parameters: { k: { range: [2, 3] } } },
      ),
    /give those parameters a "value"/,
  ],
])("refused with the cause: %s", async (_, build, message) => {
  await expect(compile(build())).rejects.toThrow(message);
});

test.skipIf(!hasSharedData)("the public building model is certified in float32", async () => {
  const model = defineModel({
    name: "building",
    inputs: { u: { range: [-1, 1] } },
    time: { step: 0.01, scheme: "crank-nicolson" },
    "state-space": { file: sharedPath("data", "slicot", "building.mat"), A: "A", B: "B", C: "C" },
    outputs: { y: { tolerance: 1e-4 } },
  });
  const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f" });
  expect(toleranceMet).toBe(true);
  expect(tightest(worstRun(model, bytes, 2000))).toBeLessThanOrEqual(1);
});
