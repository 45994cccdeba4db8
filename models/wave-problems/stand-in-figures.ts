import { type ReducedWaves, studyWaves, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atMost, type Figure } from "../figures.js";
import { largest } from "../variant.js";
import { antenna } from "./antenna.js";
import { linedDuct } from "./duct.js";
import { between, count, median, type Part } from "./measures.js";
import { band, circle, spherePlan } from "./scatterer.js";

const sizes = {
  small: { cells: 15, tests: 10, up: 2, grid: 9, ductTests: 10, segments: 100, distances: 200, frequencies: 100 },
  default: { cells: 60, tests: 40, up: 8, grid: 25, ductTests: 100, segments: 400, distances: 2000, frequencies: 1000 },
  full: { cells: 60, tests: 100, up: 8, grid: 25, ductTests: 100, segments: 400, distances: 2000, frequencies: 1000 },
};

function heuristicFigures(
  name: string,
  found: readonly { error: number; norm: number; estimate: number }[],
  limit: number,
): Figure[] {
  return [
    between(
      `${name}: median effectivity of the estimate`,
      null,
      median(found.map(({ estimate, error }) => estimate / error)),
      0.5,
      4,
    ),
    atMost(`${name}: largest relative error`, null, largest(found.map(({ error, norm }) => error / norm)), limit),
  ];
}

const compare = (reduced: ReducedWaves, rows: readonly number[][]) =>
  rows.map((row) => ({ ...reduced.errorAt(row), estimate: reduced.at(row).estimate }));

export const antennaFigures: Part = (size, report) => {
  const { cells, tests } = sizes[size];
  const [horn, array] = (["horn", "array"] as const).map((kind) => {
    const { model, norm } = antenna(cells, kind);
    return studyWaves(model, { norm, training: { grid: 100 } });
  });
  const rows = horn.rows({ random: tests });
  const stability = horn.infSup();
  const [estimated, certified] = [
    horn.reduce({ tolerance: 0.05 }),
    horn.reduce({ tolerance: 0.05, measure: stability }),
  ];
  report(
    `P4, horn: ${stability.constraints} constraints; ${certified.sizes} vectors by the bound, ${estimated.sizes} by the estimate`,
  );
  const bounded = rows.map((row) => ({ ...certified.at(row, stability), ...certified.errorAt(row) }));
  const separate = array.reduce({ tolerance: 0.05, sources: "separate" });
  report(`P4, array: ${separate.snapshots.length} factorisations for ${array.sources} sources`);
  const single = array
    .rows({ random: tests })
    .map((row, k) => row.map((x, i) => (i === 0 ? x : Number(i - 1 === k % 16))));
  return [
    ...heuristicFigures("P4 stand-in, horn", compare(estimated, rows), 0.1),
    atMost(
      "P4 stand-in, horn: largest relative bound",
      null,
      largest(bounded.map(({ relativeBound }) => relativeBound)),
      0.06,
    ),
    atMost(
      "P4 stand-in, horn: violations",
      null,
      count(bounded, ({ error, bound }) => !(error <= bound)),
      0,
    ),
    ...heuristicFigures("P4 stand-in, array", compare(separate, single), 0.1),
  ];
};

const distance = (a: Float64Array, b: Float64Array): number => Math.hypot(...a.map((x, i) => x - b[i]));

export const scattererFigures: Part = async (size, report) => {
  const { segments, distances, frequencies, tests } = sizes[size];
  const sphere = spherePlan(distances, frequencies);
  const { plan, solver, exact } = circle(segments, Math.min(400, frequencies));
  const ks = Array.from({ length: tests }, (_, j) => band[0] + ((band[1] - band[0]) * (j + 0.37)) / tests);
  const truths = ks.map(solver.solve);
  const greedy = await plan.run(solver, { tolerance: 0.005 });
  const monolithic = await plan.run(solver, { snapshots: Math.max(plan.windows.length, greedy.snapshots.length) });
  report(
    `P5, circle: ${plan.windows.length} windows, ${greedy.calls.solves} solves, ${greedy.calls.products} products`,
  );
  const [byGreedy, byMonolithic] = [greedy, monolithic].map((sweep) =>
    ks.map((k, j) => ({
      error: distance(sweep.state(k), truths[j]),
      norm: Math.hypot(...truths[j]),
      estimate: sweep.at(k).estimate,
    })),
  );
  const device = load((await greedy.compile({ target: "cortex-m4f" })).bytes);
  const strays = ks.map((k) => {
    device.inputs[0] = k;
    device.step();
    const { re, im } = greedy.at(k).outputs.echo;
    return Math.hypot(device.values[0] - re, device.values[1] - im) / device.errors[0];
  });
  return [
    ...[10, 9, 11].map((terms, k) =>
      between(`P5, sphere: terms of kernel ${k + 1}`, terms, sphere.kernelTerms[k], terms - 3, terms + 3),
    ),
    between("P5, sphere: windows", 2, sphere.windows.length, 1, 3),
    atMost(
      "P5 stand-in: the solver's distance from the Mie series",
      null,
      largest(ks.map((k, j) => distance(truths[j], exact(k)) / Math.hypot(...truths[j]))),
      200 / segments ** 2,
    ),
    ...heuristicFigures("P5 stand-in, greedy", byGreedy, 0.01),
    ...heuristicFigures("P5 stand-in, monolithic", byMonolithic, 0.05),
    atMost("P5 stand-in: the float32 file's distance from the sweep, over its estimate", null, largest(strays), 0.2),
  ];
};

export const ductFigures: Part = (size) => {
  const { up, grid, ductTests } = sizes[size];
  const { model, norm } = linedDuct(up);
  const study = studyWaves(model, { norm, training: { grid } });
  const reduced = study.reduce({ tolerance: 1e-12, size: 8 });
  const rows = study.rows({ random: ductTests });
  const truth = truthModel(model, { refine: false });
  const decibels = (re: number, im: number): number => 20 * Math.log10(Math.hypot(re, im));
  const misses = rows.slice(0, 20).map((row) => {
    const [exact, { re, im }] = [truth.step(row), reduced.at(row).outputs.transmitted];
    return Math.abs(decibels(re, im) - decibels(exact[0], exact[1]));
  });
  const rigid = truth.step([1e12, 0]);
  return [
    atMost("P6 stand-in: loss between rigid walls, dB", null, Math.abs(decibels(rigid[0], rigid[1])), 20 / up ** 3),
    ...heuristicFigures("P6 stand-in", compare(reduced, rows), 0.0032),
    atMost("P6 stand-in: largest error of the attenuation, dB", null, largest(misses), 1e-3),
  ];
};
