import { compile, studyWaves, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure } from "../figures.js";
import { last, mean } from "../variant.js";
import { resonantSquare, tube } from "./helmholtz.js";
import { between, count, median, type Part } from "./measures.js";

export const tubeFigures: Part = (size, report) => {
  const { model, norm } = tube(size === "small" ? 200 : 1000);
  const study = studyWaves(model, { norm, training: { grid: 200 } });
  const tests = study.rows({ grid: size === "small" ? 100 : 300 });
  const uniform = study.reduce({ projection: "galerkin", snapshots: { grid: 5 } });
  const errors = tests.map((row) => uniform.errorAt(row)).map(({ error, norm }) => error / norm);
  const stability = study.infSup({ tolerance: 0.9 });
  report(`P1: ${stability.constraints} constraints`);
  const reduced = study.reduce({ projection: "galerkin", measure: stability, relative: false, tolerance: 2e-2 });
  const found = tests.map((row) => ({ ...reduced.errorAt(row), bound: reduced.at(row, stability).bound }));
  return [
    between("P1: mean relative error with 5 uniform snapshots", 1e-5, mean(errors), 5e-6, 5e-5),
    between("P1: points of the successive constraint method", 33, stability.constraints, 20, 50),
    between("P1: size of the certified greedy's basis", 5, reduced.sizes[0], 5, 6),
    atLeast(
      "P1: share of the test points with a bound",
      null,
      count(found, ({ bound }) => bound < Infinity) / found.length,
      0.95,
    ),
    atMost(
      "P1: violations",
      null,
      count(found, ({ error, bound }) => !(error <= bound)),
      0,
    ),
  ];
};

const sizes = {
  small: { cells: 14, training: 300, tests: 200, skewCells: 10, skewTests: 100 },
  default: { cells: 58, training: 2000, tests: 2000, skewCells: 30, skewTests: 2000 },
  full: { cells: 58, training: 2000, tests: 2000, skewCells: 58, skewTests: 2000 },
};

function squareStudy(cells: number, nu: number, training: number, tests: number, coverage: number) {
  const { model, norm } = resonantSquare(cells, nu);
  const study = studyWaves(model, { norm, training: { random: training } });
  const norms = study.naturalNorms({ tolerance: 0.9, threshold: 0, coverage, anchors: 15 });
  const reduced = study.reduce({
    projection: "galerkin",
    measure: "residual",
    relative: false,
    tolerance: 1e-12,
    size: 15,
  });
  const rows = study.rows({ random: tests, seed: 2 });
  const found = rows.map((row) => ({ row, ...reduced.at(row, norms.dual), error: reduced.errorAt(row).error }));
  return { norms, reduced, found, covered: found.filter(({ bound }) => bound < Infinity) };
}

export const squareFigures: Part = (size, report): Figure[] => {
  const { cells, training, tests } = sizes[size];
  const { norms, reduced, found, covered } = squareStudy(cells, 0, training, tests, 1);
  report(`P3, ν = 0: anchors with ${norms.anchors.map(({ constraints }) => constraints).join(", ")} constraints`);
  const both = covered.map((each) => ({ ...each, primal: reduced.at(each.row, norms.primal).bound }));
  const [dual, primal] = [
    both.map(({ bound, error }) => bound / error),
    both.map(({ primal, error }) => primal / error),
  ].map(median);
  const missed = found.filter(({ estimate, error }) => estimate < error / 2);
  return [
    between("P3, ν = 0: anchors", 6, norms.anchors.length, 5, 8),
    atLeast("P3, ν = 0: share of the test points with a bound", null, covered.length / found.length, 0.97),
    atMost(
      "P3, ν = 0: points where error ≤ dual bound ≤ primal bound fails",
      0,
      count(both, ({ error, bound, primal }) => !(error <= bound && bound <= primal)),
      0,
    ),
    between("P3, ν = 0: median effectivity of the dual natural norm", 3.17, dual, 1, 6),
    atLeast("P3, ν = 0: median effectivity of the primal natural norm", 31.6, primal, 5 * dual),
    atLeast("P3, ν = 0: points where the heuristic estimate is below half the error", null, missed.length, 1),
    atMost(
      "P3, ν = 0: of those, where the dual bound fails",
      null,
      count(missed, ({ error, bound }) => !(error <= bound)),
      0,
    ),
  ];
};

export const skewFigures: Part = (size, report) => {
  const { skewCells, training, skewTests } = sizes[size];
  const { norms, found, covered } = squareStudy(skewCells, 0.5, training, skewTests, 0.95);
  report(`P3, ν = 0.5: coverage ${norms.anchors.map(({ coverage }) => coverage.toFixed(3)).join(", ")}`);
  return [
    atLeast("P3, ν = 0.5: coverage by at most 15 anchors", 0.95, last(norms.anchors).coverage, 0.9),
    atLeast("P3, ν = 0.5: share of the test points with a bound", 0.943, covered.length / found.length, 0.85),
    atMost(
      "P3, ν = 0.5: violations",
      0,
      count(covered, ({ error, bound }) => !(error <= bound)),
      0,
    ),
  ];
};

export const deviceFigures: Part = async (size) => {
  const { model, norm } = resonantSquare(sizes[size].cells, 0);
  const [device, truth] = [load((await compile(model, { target: "cortex-m4f" })).bytes), truthModel(model)];
  const study = studyWaves(model, { norm });
  const found = [...study.rows({ grid: 2 }), ...study.rows({ random: size === "small" ? 50 : 300, seed: 3 })].map(
    (row) => {
      device.inputs.set(row);
      device.step();
      return { error: Math.abs(device.values[0] - truth.step(row)[0]), bound: device.bounds[0] };
    },
  );
  return [
    atLeast(
      "P3 in float32: share of the test points with a bound",
      null,
      count(found, ({ bound }) => bound < Infinity) / found.length,
      0.95,
    ),
    atMost(
      "P3 in float32: violations",
      null,
      count(found, ({ error, bound }) => bound < Infinity && !(error <= bound)),
      0,
    ),
  ];
};
