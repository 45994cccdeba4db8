import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix, SingularValueDecomposition } from "ml-matrix";
import { expect, test } from "vitest";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { defineModel, InputError, studyWaves, truthModel } from "../../compiler/index.js";
import { conduction } from "../../models/wave-problems/conduction.js";
import { corners, dense, randomModel } from "./random-model.js";

const kinds = [
  { name: "symmetric", seed: 1 },
  { name: "unsymmetric", seed: 2, skew: 1 },
  { name: "complex", seed: 3, isComplex: true },
  { name: "badly scaled", seed: 4, isComplex: true, skew: 1, scale: 1e9 },
];

const matrixAt = (model, row) =>
  model.system.stiffness.map(({ matrix, times }) => dense(matrix).mul(evaluate(times, row))).reduce((a, b) => a.add(b));
const leastOf = (a) => Math.min(...new EigenvalueDecomposition(Matrix.add(a, a.transpose()).div(2)).realEigenvalues);

test.each(kinds)("the constants of a $name model lie below those of dense algebra", (kind) => {
  const { model, norm, row } = randomModel(kind.seed, kind);
  const study = studyWaves(model, { norm, training: { grid: 9 } });
  const [infSup, { dual, primal, anchors }] = [study.infSup({ tolerance: 0.5 }), study.naturalNorms({ anchors: 1 })];
  const metric = kind.isComplex ? dense(norm).kroneckerProduct(Matrix.eye(2)) : dense(norm);
  const root = inverse(new CholeskyDecomposition(metric).lowerTriangularMatrix);
  const normed = (at) => root.mmul(matrixAt(model, at)).mmul(root.transpose());
  const anchor = normed(anchors[0].point);
  const least = (a) => Math.min(...new SingularValueDecomposition(a).diagonal);
  let positives = 0;
  for (const at of [...corners, [...anchors[0].point], ...Array.from({ length: 25 }, () => row())]) {
    const a = normed(at);
    const exact = [least(a), leastOf(inverse(anchor).mmul(a)), least(anchor) * leastOf(a.mmul(inverse(anchor)))];
    for (const [k, stability] of [infSup, dual, primal].entries()) {
      const { low, high } = stability.at(at);
      expect(low).toBeLessThanOrEqual(Math.max(0, exact[k]));
      expect(high).toBeGreaterThan(exact[k] - 0.03 * Math.abs(exact[k]));
      positives += Number(low > 0);
    }
  }
  expect(positives).toBeGreaterThan(20);
});

test.each(kinds)("every bound of a $name model holds, out of range and at snapshots too", (kind) => {
  const { model, norm, row } = randomModel(kind.seed, kind);
  const study = studyWaves(model, { norm, training: { grid: 9 } });
  const { dual, primal } = study.naturalNorms();
  const truth = truthModel(model);
  let bounded = 0;
  const infSup = study.infSup();
  for (const options of [
    { projection: "galerkin", size: 4 },
    { sources: "separate", size: 3, measure: dual },
    { tolerance: 1e-14 },
  ] as const) {
    const reduced = study.reduce(options);
    const snapshots = reduced.snapshots.map((point) => [...point, 1, 1]);
    for (const at of [...corners, ...snapshots, ...Array.from({ length: 15 }, () => row(1.3))]) {
      const [exact, { error, norm }] = [truth.step(at), reduced.errorAt(at)];
      for (const stability of [infSup, dual, primal]) {
        const { bound, relativeBound, outputs } = reduced.at(at, stability);
        expect(error).toBeLessThanOrEqual(bound);
        expect(error / norm).toBeLessThanOrEqual(relativeBound);
        const { re, im } = outputs.y;
        expect(Math.hypot(re - exact[0], kind.isComplex ? im - exact[1] : im)).toBeLessThanOrEqual(outputs.y.bound);
        bounded += Number(bound < Infinity);
      }
    }
  }
  expect(bounded).toBeGreaterThan(120);
});

test("the dual bound is the error itself at an anchor", () => {
  const { model, norm } = randomModel(5, { skew: 1 });
  const study = studyWaves(model, { norm, training: { grid: 5 } });
  const { dual, anchors } = study.naturalNorms();
  const reduced = study.reduce({ snapshots: [[1, 1]] });
  const at = [...anchors[0].point, 1, 1];
  expect(reduced.at(at, dual).bound / reduced.errorAt(at).error).toBeCloseTo(1, 4);
  expect(reduced.at(at).bound).toBe(Infinity);
});

const oscillators = defineModel({
  name: "oscillators",
  parameters: { k: { range: [0, 4] } },
  system: {
    stiffness: [
      { matrix: Matrix.diag([1, 2, 7, 30, 100, 1000]).to2DArray() },
      { matrix: Matrix.eye(6).to2DArray(), times: "-k" },
    ],
    load: [{ vector: [1, 1, 1, 1, 1, 1] }],
  },
  outputs: { y: { vector: [1, 1, 1, 1, 1, 1] } },
});

test("an exact resonance, even at the centre, gets no bound and spoils no other point", () => {
  const study = studyWaves(oscillators, { training: { grid: 41 } });
  const reduced = study.reduce({ measure: "residual", size: 5 });
  expect(reduced.snapshots).not.toContainEqual([2]);
  for (const stability of [study.infSup(), study.naturalNorms().dual]) {
    expect([1, 2].map((k) => reduced.at([k], stability).bound)).toEqual([Infinity, Infinity]);
    for (const k of [0.5, 1.5, 3]) expect(reduced.at([k], stability).bound).toBeLessThan(1);
  }
});

test("the residual keeps its digits far below the root of the rounding", () => {
  const reduced = studyWaves(oscillators, { norm: oscillators.system.stiffness[1].matrix }).reduce({
    snapshots: [[0.5], [3]],
  });
  const k = 3 + 1e-11;
  const direct = Math.hypot(...reduced.state([k]).map((x, i) => 1 - ([1, 2, 7, 30, 100, 1000][i] - k) * x));
  expect(direct).toBeLessThan(1e-9);
  expect(reduced.at([k]).residual / direct).toBeCloseTo(1, 2);
});

test("bad input names its place and its cure", () => {
  const { model, norm } = randomModel(1);
  const study = studyWaves(model, { training: { grid: 3 } });
  const other = studyWaves(oscillators).infSup();
  for (const [act, message] of [
    [() => studyWaves(oscillators, { norm }), /norm: this is no sparse 6 × 6/],
    [() => studyWaves(model, { norm: { ...norm, values: norm.values.map((x) => -x) } }), /positive definite/],
    [() => studyWaves(model, { sourceParameters: ["w"] }), /Take it off that list/],
    [() => studyWaves(model, { sourceParameters: ["q"] }), /no parameter "q"/],
    [() => studyWaves(model, { interpolation: { source: {} } }), /It has none/],
    [() => studyWaves(model, { training: [] }), /training: this list is empty/],
    [() => studyWaves(model, { training: { grid: 1e4 } }), /training.grid/],
    [() => studyWaves(model, { trainig: { grid: 3 } } as never), /Did you mean "training"/],
    [() => study.reduce({ projection: "petrov" as never }), /Choose from/],
    [() => study.reduce({ tolerance: Number.NaN }), /tolerance/],
    [() => study.reduce({ snapshots: [] }), /snapshots/],
    [() => study.reduce({ measure: other }), /no stability of this study/],
    [() => study.reduce({ size: 2 }).at([1, 1]), /w, c, a, b/],
    [() => study.infSup({ tolerance: 1 }), /between 0 and 1/],
    [() => study.naturalNorms({ coverage: 95 }), /coverage/],
    [() => studyWaves(conduction(4, "plain").model).infSup(), /"conductivity" is interpolated/],
  ] as const) {
    expect(act).toThrow(InputError);
    expect(act).toThrow(message);
  }
});
