import { compile, type ErrorModel, type SurrogateRun, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure } from "../figures.js";
import { mean } from "../variant.js";
import { advectionModel, advectionReadings, advectionSteps } from "./advection.js";
import { randomPoints } from "./runs.js";
import { errorsOf, unexplained } from "./scores.js";

/** The error model alone, as a file for the Cortex-M4F. */
export function fileFigures(name: string, model: ErrorModel, unseen: readonly SurrogateRun[]): Figure[] {
  const device = load(model.compile({ target: "cortex-m4f" }));
  const steps = unseen.flatMap(({ rows, residuals = [], errors }) => {
    device.reset();
    return rows.map((row, t) => {
      device.inputs.set([...Array.from(row), ...model.samples.map((i) => residuals[t][i])]);
      device.step();
      return { likely: device.values[0], isCovered: Math.abs(errors[t] - device.values[0]) <= device.errors[0] };
    });
  });
  const score = unexplained(
    errorsOf(unseen),
    steps.map(({ likely }) => likely),
  );
  return [
    atMost(`${name}: FVU of the LSTM's file, in float32`, null, score, 0.01),
    atLeast(
      `${name}: coverage of its calibrated 95% interval`,
      null,
      mean(steps.map(({ isCovered }) => Number(isCovered))),
      0.93,
    ),
  ];
}

/** Romlet's own reduced model of the advection problem, with an LSTM in the same file. */
export async function intervalFigures(report: (message: string) => void): Promise<Figure[]> {
  report("compiling the advection problem with an LSTM's interval");
  const models = [undefined, { regressor: "lstm", correct: true } as const].map((interval) =>
    advectionModel(interval, 2),
  );
  const devices = [];
  for (const model of models) devices.push(load((await compile(model, { target: "cortex-m4f" })).bytes));
  const [plain, corrected] = devices;
  const truth = truthModel(models[0], { refine: false });
  const steps = randomPoints(advectionReadings, 30, 3027).flatMap((point) => {
    for (const each of [truth, plain, corrected]) each.reset();
    return Array.from({ length: advectionSteps }, () => {
      const [exact] = truth.step(point);
      const [before, after] = [plain, corrected].map((device) => {
        device.inputs.set(point);
        device.step();
        return Math.abs(exact - device.values[0]);
      });
      return { before, after, width: corrected.errors[0], bound: corrected.bounds[0] };
    });
  });
  const meanOf = (of: (step: (typeof steps)[0]) => number | boolean): number =>
    mean(steps.map((step) => Number(of(step))));
  return [
    atLeast(
      "compiled advection: coverage of the LSTM's 95% interval",
      null,
      meanOf(({ after, width }) => after <= width),
      0.9,
    ),
    atLeast(
      "compiled advection: mean error over the corrected one",
      null,
      meanOf(({ before }) => before) / meanOf(({ after }) => after),
      2,
    ),
    atMost(
      "compiled advection: violated bounds",
      null,
      steps.filter(({ after, bound }) => !(after <= bound)).length,
      0,
    ),
  ];
}
