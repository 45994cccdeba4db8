import { expect, test } from "vitest";
import { defineModel, studySurrogate, truthModel } from "../../compiler/index.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { matrixOf } from "../methods/rod.js";
import { reactor } from "../nonlinear/problems.js";

const schemes = ["backward-euler", "crank-nicolson"];

/** A mass that a parameter scales, and a stiffness that is not symmetric. */
function randomModel(size, scheme, random, { damping = 1, step = 0.01 } = {}) {
  const draw = () => 2 * random() - 1;
  const entries = matrixOf(size, draw);
  const gram = matrixOf(size, (i, j) => entries[i].reduce((total, x, k) => total + x * entries[j][k], Number(i === j)));
  return defineModel({
    name: "random",
    parameters: { a: { range: [0.5, 2] }, b: { range: [0.5, 2] } },
    inputs: { u: { range: [-1, 1] } },
    time: { step, scheme },
    initial: { value: draw() },
    system: {
      mass: [{ matrix: gram, times: "a" }],
      stiffness: [
        { matrix: matrixOf(size, (i, j) => entries[i][j] - entries[j][i]) },
        { matrix: matrixOf(size, (i, j) => damping * Number(i === j)), times: "b" },
      ],
      load: [{ vector: entries[0].map(draw), input: "u" }],
    },
    outputs: { y: { vector: entries[0].map(draw) } },
  });
}

/** The truth model's own run, with each state moved by `offset`. */
function examined(model, rows, offset) {
  const truth = truthModel(model);
  const moved = (state, n) => state.map((x, i) => x + offset(n, i));
  const start = moved(truth.initialState(rows[0]), 0);
  const states = rows.map((row, n) => truth.step(row) && moved(truth.state, n + 1));
  return studySurrogate(model).examine({ rows, states: [start, ...states] });
}

const flat = ({ state, outputs }) => [...state, ...outputs[0]];
const worstRatio = (errors, bounds) => Math.max(...flat(errors).map((error, k) => Math.abs(error) / flat(bounds)[k]));

test.each(schemes)("under %s, both bounds hold and the dual-weighted residual is exact", (scheme) => {
  const random = seededRandom(3);
  const ratios = Array.from({ length: 40 }, (_, trial) => {
    const model = randomModel(1 + (trial % 5), scheme, random);
    const corners = [0, 1, 2].map(() => [0, 1].map(() => (random() < 0.5 ? 0.5 : 2)));
    const rows = Array.from({ length: 12 }, (_, n) => [...corners[n >> 2], 2 * random() - 1]);
    const size = [1, 1e-6, 1e-15, 0][trial % 4];
    const run = examined(model, rows, (n) => size * (trial < 20 ? random() - 0.5 : n));
    const errors = run.errors();
    expect(flat(run.dualWeightedResidual())).toEqual(flat(errors).map((error) => expect.closeTo(error, 10)));
    return [run.recursiveBound(), run.energyBound()].map((bounds) => worstRatio(errors, bounds));
  });
  for (const k of [0, 1]) {
    expect(Math.max(...ratios.map((pair) => pair[k]))).toBeLessThanOrEqual(1);
    expect(Math.max(...ratios.map((pair) => pair[k]))).toBeGreaterThan(0.9);
  }
});

test.each(schemes)("under %s, the recursive bound follows an error that grows unaided", (scheme) => {
  const model = randomModel(1, scheme, seededRandom(4), { damping: -20 });
  const rows = Array(30).fill([1, 1, 0]);
  const run = studySurrogate(model).examine({ rows, states: Array(31).fill([0]) });
  expect(worstRatio(run.errors(), run.recursiveBound())).toBeGreaterThan(0.999);
  expect(worstRatio(run.errors(), run.recursiveBound())).toBeLessThanOrEqual(1);
  expect(() => run.energyBound()).toThrow(/positive definite/);
  expect(() => run.recursiveBound({ lipschitz: 200 })).toThrow(/needs h = 1 − ϑκΔt > 0/);
  expect(() => run.recursiveBound({ lipschitz: -1 })).toThrow(/lipschitz: it is -1/);
});

test.each(schemes)("under %s, the estimate for a nonlinear model is of the second order", (scheme) => {
  const model = reactor({ time: { step: 0.02, scheme } });
  const rows = Array.from({ length: 10 }, (_, n) => [5, 1 + Math.sin(n)]);
  const [coarse, fine] = [1e-2, 1e-3].map((size) => examined(model, rows, (n, i) => size * Math.cos(n + i / 9)));
  const missOf = (run) => {
    const errors = flat(run.errors());
    return Math.max(...flat(run.dualWeightedResidual()).map((figure, k) => Math.abs(figure - errors[k])));
  };
  expect(missOf(coarse) / missOf(fine)).toBeCloseTo(100, -1.3);
  expect(Math.max(...examined(model, rows, () => 0).residuals.flatMap((r) => [...r].map(Math.abs)))).toBeLessThan(
    1e-10,
  );
  expect(() => fine.recursiveBound()).toThrow(/Give "lipschitz"/);
  expect(() => fine.energyBound()).toThrow(/affine/);
});

test("a trajectory that does not fit its model is refused", () => {
  const examine = (model, trajectory) => () => studySurrogate(model).examine(trajectory);
  const model = randomModel(2, schemes[0], seededRandom(1));
  const rows = [[1, 1, 0]];
  expect(examine(model, { rows, states: [[0, 0]] })).toThrow(/states: it has 1 rows. Give 2/);
  expect(examine(model, { rows, states: [[0, 0], [0]] })).toThrow(/states\[1\]: it has 1 entries. Give 2/);
  expect(examine({ ...model, time: undefined }, {})).toThrow(/transient/);
  expect(examine(reactor({ time: { step: 0.02, scheme: "imex" } }), {})).toThrow(/imex has no residual/);
});
