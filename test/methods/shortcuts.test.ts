import Decimal from "decimal.js";
import { compile, defineModel } from "romlet/compiler";
import { Status } from "romlet/runtime";
import { expect, test } from "vitest";
import { withShortcut } from "../../compiler/methods/steady/shortcut.js";
import { float64 } from "../../compiler/program/precision.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { decodeFile } from "../../runtime/file.js";
import { factorSymmetric, solveSymmetric } from "../../runtime/kernels.js";
import { forEachInstruction, proceduresOf } from "../../runtime/program.js";
import { fieldTrial } from "./field-trial.js";
import { randomDefinition } from "./random-model.js";

const Exact = Decimal.clone({ precision: 120 });
const exact = (x) => new Exact(x.toPrecision(100));

const symmetricModel = (seed, traits) =>
  defineModel(randomDefinition(seed, { time: "steady", convects: false, inaccurate: false, ...traits }));

function instructionsOf(bytes) {
  const { program } = decodeFile(bytes);
  const all = [];
  for (const block of proceduresOf(program)) forEachInstruction(block, (instruction) => all.push(instruction));
  return all;
}

/** Whether the products with the reduced matrices lie on one side of a branch whose other side has work too. */
const hasShortcut = (bytes) =>
  instructionsOf(bytes).some(
    ({ op, blocks }) => op === "when" && blocks[0].some(({ op }) => op === "symmetricProduct") && blocks[1].length > 0,
  );

test("the slack of the shortcut covers the exact defect of a solve, however ill-conditioned", () => {
  const random = seededRandom(1);
  let closest = 0;
  for (let trial = 0; trial < 60; trial++) {
    const size = 2 + (trial % 12);
    const draw = () => Float64Array.from({ length: size }, () => 2 * random() - 1);
    const roots = Array.from({ length: size }, () => draw()).map((root, k) =>
      root.map((entry) => entry * 10 ** ((-(trial % 7) * k) / size)),
    );
    const inside = roots.map((_, j) => draw().map((_, i) => roots.reduce((sum, root) => sum + root[i] * root[j], 0)));
    const none = new Float64Array(size);
    const block = { kind: "symmetric", inside, outside: inside.map(() => none), slack: none, dropped: none };
    const analysis = { model: { parameters: [] }, precision: float64 };
    const [{ slack }] = withShortcut(analysis, { size, blocks: [block, block] }).blocks;

    const b = draw();
    const memory = Float64Array.from([...b, ...inside.flatMap((column, i) => [...column.subarray(0, i + 1)])]);
    factorSymmetric(memory, false, size, size);
    solveSymmetric(memory, false, 0, size, size);
    const defects = inside.map((row, i) =>
      row.reduce((sum, entry, j) => sum.plus(exact(entry).times(exact(memory[j]))), exact(-b[i])).toNumber(),
    );
    const share = Math.hypot(...defects) / slack.reduce((sum, weight, j) => sum + weight * Math.abs(memory[j]), 0);
    expect(share).toBeLessThan(1);
    closest = Math.max(closest, share);
  }
  expect(closest).toBeGreaterThan(0.003);
});

test("no bound fails with the shortcut, nor in the gaps that go round it", async () => {
  let [shortcuts, gaps, closest] = [0, 0, 0];
  for (let seed = 0; seed < Number(process.env.ROMLET_MODELS ?? 12); seed++) {
    const terms = ["film", seed % 2 === 0 ? "block" : "signed"];
    const model = symmetricModel(seed, { terms, size: [3, 6, 12][seed % 3], share: [0.1, 1e-3, 1e-6, 1][seed % 4] });
    const { bytes } = await compile(model);
    const { faults, statuses, tightest } = fieldTrial(model, bytes, seed);
    expect([faults, statuses[Status.failed]], `model ${seed}`).toEqual([[], 0]);
    if (!hasShortcut(bytes)) continue;
    shortcuts++;
    gaps += statuses[Status.gap];
    closest = Math.max(closest, tightest);
  }
  expect(shortcuts).toBeGreaterThan(5);
  expect(gaps).toBeGreaterThan(20);
  expect(closest).toBeGreaterThan(0.5);
});

test("there is none in float32, for inexact parameters, or near the floor of rounding", async () => {
  const has = async (traits, target) => {
    const model = symmetricModel(1, { terms: ["film", "block"], size: 6, share: 1e-3, ...traits });
    return hasShortcut((await compile(model, { target })).bytes);
  };
  expect(await has({})).toBe(true);
  expect(await has({}, "cortex-m4f")).toBe(false);
  expect(await has({ inaccurate: true })).toBe(false);
  expect(await has({ share: 1e-13 })).toBe(false);
});

test.each(["linux", "cortex-m4f"])("a symmetric model with one term factors nothing on %s", async (target) => {
  for (const [seed, term] of ["film", "block", "signed", "curved"].entries()) {
    const model = symmetricModel(seed, { terms: [term], size: 12, stiffness: 1, share: 0.01, inaccurate: seed === 1 });
    const { bytes, toleranceMet } = await compile(model, { target });
    expect(toleranceMet).toBe(true);
    expect(instructionsOf(bytes).filter(({ op }) => op.startsWith("factor"))).toEqual([]);
    expect(fieldTrial(model, bytes, seed).faults).toEqual([]);
  }
});
