import { fileURLToPath } from "node:url";
import { compile, readModel, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atMost, type Figure, type Size, withinShare } from "../figures.js";
import { mean } from "../variant.js";
import { checksOf, median } from "./checks.js";
import { nineBlocks, randomPoints, samplesOf } from "./samples.js";

export const name = "romes-drohmann-carlberg";
export const paper = 'Drohmann and Carlberg, "The ROMES Method for Statistical Modeling of Reduced-Order-Model Error"';

const sizes = {
  small: { cells: 33, seeds: 1, points: 500, duals: 500 },
  default: { cells: 66, seeds: 5, points: 2000, duals: 500 },
  full: { cells: 99, seeds: 5, points: 2000, duals: 500 },
};

/** The model file as it stands, in a microcontroller's arithmetic: corrected, calibrated and clipped. */
async function compiledFigures(count: number): Promise<Figure[]> {
  const model = readModel(fileURLToPath(new URL("model.yaml", import.meta.url)));
  const device = load((await compile(model, { target: "cortex-m4f" })).bytes);
  const truth = truthModel(model);
  const steps = randomPoints(count, 3000).map((point) => {
    device.inputs.set(point);
    device.step();
    return {
      error: Math.abs(truth.step(point)[0] - device.values[0]),
      bound: device.bounds[0],
      width: device.errors[0],
    };
  });
  const shown = steps.filter(({ width }) => width >= 0);
  const at = `compiled with ${device.metadata.basisSize} vectors`;
  return [
    withinShare(
      `coverage at 0.9, ${at}`,
      0.9,
      mean(shown.map(({ error, width }) => Number(error <= width))),
      0.05 / 0.9,
    ),
    atMost(`share of the points without an interval, ${at}`, null, 1 - shown.length / count, 0.02),
    atMost(
      `mean interval over the mean bound, ${at}`,
      null,
      mean(shown.map(({ width }) => width)) / mean(shown.map(({ bound }) => bound)),
      0.25,
    ),
    atMost(`violated bounds, ${at}`, null, steps.filter(({ error, bound }) => !(error <= bound)).length, 0),
  ];
}

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const { cells, seeds, points, duals } = sizes[size];
  const model = nineBlocks(cells);
  const bySeed = Array.from({ length: seeds }, (_, seed) => {
    report(`seed ${seed + 1} of ${seeds}: ${points} solves of ${model.system.size} unknowns`);
    return checksOf(samplesOf(model, seed + 1, points, duals));
  });
  const figures = bySeed[0].map(([figure, published, , least, most], k): Figure => {
    const all = bySeed.map((checks) => checks[k][2]);
    // A count that has to be 0 is of all seeds.
    const measured = most === 0 ? Math.max(...all) : median(all);
    return { figure, published, measured, passed: measured >= least && measured <= most };
  });
  report("compiling the model file");
  return [...figures, ...(await compiledFigures(points))];
}
