import { type ReducedWaves, studyWaves } from "romlet/compiler";
import { atMost, withinShare } from "../figures.js";
import { largest } from "../variant.js";
import { conduction } from "./conduction.js";
import { between, median, type Part } from "./measures.js";

const sizes = {
  small: { cells: 24, grid: 17, tests: 20, manyCells: 12, manyGrid: 7, manyTests: 10 },
  default: { cells: 58, grid: 33, tests: 100, manyCells: 30, manyGrid: 17, manyTests: 200 },
  full: { cells: 58, grid: 33, tests: 100, manyCells: 58, manyGrid: 33, manyTests: 200 },
};

const byResidual = { projection: "galerkin", measure: "residual", relative: false } as const;

/** The effectivity is that of the thesis's estimate, which leaves the interpolation out. */
function compare(reduced: ReducedWaves, rows: readonly number[][]) {
  const found = rows.map((row) => ({
    ...reduced.errorAt(row),
    estimate: reduced.at(row).residual / reduced.heuristic.mean,
  }));
  return {
    error: largest(found.map(({ error }) => error)),
    relative: largest(found.map(({ error, norm }) => error / norm)),
    effectivity: median(found.map(({ estimate, error }) => estimate / error)),
  };
}

export const conductionFigures: Part = (size) => {
  const { cells, grid, tests } = sizes[size];
  const { model, norm } = conduction(cells, "plain");
  const study = studyWaves(model, { norm, training: { grid }, interpolation: { conductivity: { grid, error: 1e-2 } } });
  const reduced = study.reduce({ ...byResidual, tolerance: 1e-12, size: 21 });
  const { relative, effectivity } = compare(reduced, study.rows({ random: tests }));
  return [
    between("P2: interpolation terms", 27, study.interpolated.conductivity, 24, 30),
    withinShare("P2: heuristic constant at N = 21", 3.56, reduced.heuristic.mean, 0.05),
    between("P2: variation of its samples", 0.1395, reduced.heuristic.variation, 0.1, 0.2),
    atMost("P2: largest relative error", 1e-3, relative, 2e-3),
    between("P2: median effectivity of the estimate", null, effectivity, 0.5, 2),
  ];
};

export const fourSourceFigures: Part = (size) => {
  const { manyCells, manyGrid: grid, manyTests } = sizes[size];
  const { model, norm } = conduction(manyCells, "four");
  const study = studyWaves(model, {
    norm,
    training: { grid },
    interpolation: { conductivity: { grid: 33, error: 1e-2 } },
  });
  const reduced = study.reduce({ ...byResidual, tolerance: 1e-5, sources: "separate" });
  const rows = study
    .rows({ random: manyTests })
    .map(([mu1, mu2], k) => [mu1, mu2, ...[0, 1, 2, 3].map((r) => Number(r === k % 4))]);
  return [
    withinShare("P2, four sources: size of each basis", 21, largest(reduced.sizes), 0.3),
    atMost("P2, four sources: largest relative error", 1e-3, compare(reduced, rows).relative, 2e-3),
  ];
};

export const movingSourceFigures: Part = (size, report) => {
  const { manyCells, manyGrid: grid, manyTests } = sizes[size];
  const { model, norm } = conduction(manyCells, "moving");
  const study = studyWaves(model, {
    norm,
    training: { grid },
    sourceParameters: ["nu1", "nu2"],
    interpolation: { conductivity: { grid: 33, error: 1e-2 }, source: { grid: 8, error: 5e-4 } },
  });
  const rows = study.rows({ random: manyTests });
  const run = (name: string, settings: Parameters<typeof study.reduce>[0]) => {
    const reduced = study.reduce({ ...byResidual, tolerance: 1e-4, size: 200, ...settings });
    report(`P2, moving source, ${name}: ${reduced.snapshots.length} factorisations, ${largest(reduced.sizes)} vectors`);
    return { solves: reduced.snapshots.length, size: largest(reduced.sizes), ...compare(reduced, rows) };
  };
  const separate = run("separate bases", { sources: "separate" });
  const shared = run("default 100", { cutoff: 100 });
  const single = run("adaptive 1", { cutoff: 1, start: "adaptive" });
  return [
    between("P2, moving source: fixed sources", 17, study.sources, 14, 20),
    between("P2, moving source: interpolation terms", 30, study.interpolated.source, 25, 35),
    withinShare("P2, moving source, separate bases: size of each", 19, separate.size, 0.3),
    atMost("P2, moving source, separate bases: largest error", 2e-5, separate.error, 1e-4),
    withinShare("P2, moving source, adaptive 1: factorisations", 60, single.solves, 0.3),
    atMost("P2, moving source, default 100: factorisations", 15, shared.solves, single.solves / 2),
    withinShare("P2, moving source, default 100: basis size", 95, shared.size, 0.3),
    between("P2, moving source, adaptive 1: median effectivity", 0.85, single.effectivity, 0.5, 2),
    between("P2, moving source, default 100: median effectivity", 0.946, shared.effectivity, 0.5, 2),
  ];
};
