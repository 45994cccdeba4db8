import {
  compile,
  type ErrorModel,
  type SurrogateRun,
  type SurrogateStudy,
  studySurrogate,
  truthModel,
} from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size } from "../figures.js";
import { largest, mean } from "../variant.js";
import { advectionModel, advectionReadings, advectionSteps, galerkinSurrogate } from "./advection.js";
import { burgersReadings, burgersRun } from "./burgers.js";
import { coarseRuns, randomPoints } from "./runs.js";
import { errorsOf, noiseScores, unexplained } from "./scores.js";

type Options = NonNullable<Parameters<SurrogateStudy["learn"]>[1]>;
type Report = (message: string) => void;

/** 40 runs train and 10 validate. Of the 50 that test, 20 fit the noise, and the other 30 test that. */
const [trained, fitted, runCount] = [50, 70, 100];
const ridge = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5];

/** One error of one problem. */
class Case {
  constructor(
    readonly name: string,
    private readonly study: SurrogateStudy,
    private readonly runs: readonly SurrogateRun[],
    private readonly report: Report,
  ) {}

  get unseen(): readonly SurrogateRun[] {
    return this.runs.slice(fitted);
  }

  learn(options: Options): { readonly model: ErrorModel; readonly score: number } {
    const { runs } = this;
    const model = this.study.learn({ training: runs.slice(0, trained), heldOut: runs.slice(trained, fitted) }, options);
    this.report(`${this.name}: trained ${model.description}`);
    const tests = runs.slice(trained);
    const predicted = tests.flatMap((run) => [...model.predict(run)]);
    return { model, score: unexplained(errorsOf(tests), predicted) };
  }

  /** `published` holds the Laplacian coverage, and the statistics of the Laplacian, Gaussian and AR1 models. */
  noiseFigures(model: ErrorModel, published: readonly number[]): Figure[] {
    const [laplacian, gaussian, ar1] = (["laplacian", "gaussian", "ar1"] as const).map((kind) =>
      noiseScores(model, kind, this.unseen),
    );
    const { coverage } = laplacian;
    return [
      {
        ...atMost(`${this.name}: Laplacian coverage at 0.95`, published[0], coverage, 0.99),
        passed: coverage >= 0.87 && coverage <= 0.99,
      },
      atMost(`${this.name}: K-S statistic, Laplacian`, published[1], laplacian.statistic, gaussian.statistic),
      atMost(`${this.name}: K-S statistic, Gaussian`, published[2], gaussian.statistic, 2 * published[2]),
      atMost(`${this.name}: K-S statistic, AR1`, published[3], ar1.statistic, 2 * published[3]),
    ];
  }
}

/** The error model alone, as a file for the Cortex-M4F. */
function fileFigures({ name, unseen }: Case, model: ErrorModel): Figure[] {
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

function burgersFigures(size: Size, report: Report): Figure[] {
  const runs = randomPoints(burgersReadings, runCount, 2027).map(burgersRun);
  const burgers = new Case("Burgers", studySurrogate(burgersReadings), runs, report);
  const samples = { components: 46 };
  const lstm = burgers.learn({ ...samples, ...(size === "small" ? { updates: 300 } : { restarts: 3 }) });
  const headline = [
    atMost("Burgers: FVU of the LSTM, 46 samples", 0.01, lstm.score, 0.01),
    ...fileFigures(burgers, lstm.model),
  ];
  if (size === "small") return headline;
  const arx = burgers.learn({ ...samples, regressor: "arx", ridge });
  return [
    ...headline,
    atMost(
      "Burgers: FVU of the RNN, 46 samples",
      0.01,
      burgers.learn({ ...samples, regressor: "rnn", restarts: 3 }).score,
      0.02,
    ),
    atMost("Burgers: FVU of the LSTM, parameters alone", 0.1, burgers.learn({ features: ["parameters"] }).score, 0.3),
    atLeast("Burgers: FVU of ARX over the LSTM's", 10, arx.score / lstm.score, 10),
    ...burgers.noiseFigures(lstm.model, [0.946, 0.111, 0.273, 0.274]),
  ];
}

function advectionFigures(report: Report): Figure[] {
  const model = advectionModel();
  const [study, surrogate] = [studySurrogate(model), galerkinSurrogate(model)];
  const runs = randomPoints(advectionReadings, runCount, 1027).map((point) => coarseRuns(study, surrogate(point), 20));
  const [state, output] = (["state", "output"] as const).map(
    (error) =>
      new Case(
        `advection, ${error}`,
        study,
        runs.map((run) => run[error]),
        report,
      ),
  );
  const samples = { components: 7 };
  const search = { ...samples, depth: [1, 2], restarts: 3, updates: 1500 };
  const [lstm, outputLstm] = [state.learn({ ...search, nonnegative: true }), output.learn(search)];
  const others = {
    kNN: { regressor: "knn", points: 2000 },
    ANN: { regressor: "ann" },
    "ANN-I": { regressor: "ann-i" },
    "ANN-I, not recursive": { regressor: "ann-i", recursive: false },
    ARX: { regressor: "arx", ridge },
    "ARX, not recursive": { regressor: "arx", ridge, recursive: false },
    LARX: { regressor: "larx" },
    RNN: { regressor: "rnn" },
  } as const;
  const learned = Object.entries(others).map(([title, options]) => ({
    title,
    ...state.learn({ ...samples, ...options }),
  }));
  const scoreOf = (wanted: keyof typeof others): number =>
    learned.find(({ title }) => title === wanted)?.score ?? Number.NaN;
  const blind = state.learn({ features: ["parameters", "time"] }).score;
  const residuals = [
    { residual: "norm" },
    { residual: "whole" },
    { residual: "principal", ...samples },
    { residual: "gappy", ...samples },
  ] as const;
  const gradients = [lstm, outputLstm, ...learned].flatMap(({ model }) => model.gradientError ?? []);
  return [
    atMost("advection, state: FVU of the LSTM, 7 samples", null, lstm.score, 0.005),
    atMost("advection, output: FVU of the LSTM, 7 samples", null, outputLstm.score, 0.05),
    atLeast("advection, state: FVU of ARX over the LSTM's", 10, scoreOf("ARX") / lstm.score, 10),
    atLeast(
      "advection, state: FVU of the time-local GP over the LSTM's",
      10,
      state.learn({ regressor: "time-local-gp" }).score / lstm.score,
      3,
    ),
    ...learned.map(({ title, score }) => atMost(`advection, state: FVU of ${title}`, null, score, 1)),
    atMost("advection, state: FVU of the LSTM, parameters and time", null, blind, scoreOf("ARX")),
    ...residuals.map((options) =>
      atMost(
        `advection, state: FVU of the LSTM, residual: ${options.residual}`,
        null,
        state.learn(options).score,
        scoreOf("ARX"),
      ),
    ),
    atMost("largest distance of a network's gradient from differences", null, largest(gradients), 1e-5),
    ...state.noiseFigures(lstm.model, [0.883, 0.114, 0.216, 0.146]),
    ...output.noiseFigures(outputLstm.model, [0.913, 0.088, 0.216, 0.131]),
  ];
}

/** Romlet's own reduced model of the advection problem, with an LSTM in the same file. */
async function intervalFigures(report: Report): Promise<Figure[]> {
  report("compiling the advection problem with an LSTM's interval");
  const models = [undefined, { regressor: "lstm", correct: true, steps: advectionSteps } as const].map((interval) =>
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

/** Parish and Carlberg, "Time-series machine-learning error models". The default size has the paper's runs already. */
export async function learnedFigures(size: Size, report: Report): Promise<Figure[]> {
  const figures = burgersFigures(size, report);
  return size === "small" ? figures : [...figures, ...advectionFigures(report), ...(await intervalFigures(report))];
}
