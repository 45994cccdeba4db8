import { type ErrorModel, type SurrogateRun, type SurrogateStudy, studySurrogate } from "romlet/compiler";
import { atLeast, atMost, type Figure, type Size } from "../figures.js";
import { largest } from "../variant.js";
import { advectionModel, advectionReadings, galerkinSurrogate } from "./advection.js";
import { burgersReadings, burgersRun } from "./burgers.js";
import { fileFigures, intervalFigures } from "./device-checks.js";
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

  /** `published` holds the Laplacian coverage, the Laplacian and Gaussian statistics, and the coverage of AR1. */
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
      atLeast(`${this.name}: AR1 coverage at 0.95`, published[3], ar1.coverage, 0.8),
    ];
  }
}

function burgersFigures(size: Size, report: Report): Figure[] {
  const runs = randomPoints(burgersReadings, runCount, 2027).map(burgersRun);
  const burgers = new Case("Burgers", studySurrogate(burgersReadings), runs, report);
  const samples = { components: 46 };
  const lstm = burgers.learn({ ...samples, ...(size === "small" ? { updates: 300 } : { restarts: 3 }) });
  const headline = [
    atMost("Burgers: FVU of the LSTM, 46 samples", 0.01, lstm.score, 0.01),
    ...fileFigures(burgers.name, lstm.model, burgers.unseen),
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
    atMost(
      "Burgers: FVU of the LSTM, parameters alone",
      0.1,
      burgers.learn({ features: ["parameters"], updates: 4000 }).score,
      0.3,
    ),
    atLeast("Burgers: FVU of ARX over the LSTM's", 10, arx.score / lstm.score, 10),
    ...burgers.noiseFigures(lstm.model, [0.946, 0.111, 0.273, 0.959]),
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
    ...state.noiseFigures(lstm.model, [0.883, 0.114, 0.216, 0.834]),
    ...output.noiseFigures(outputLstm.model, [0.913, 0.088, 0.216, 0.88]),
  ];
}

/** Parish and Carlberg, "Time-series machine-learning error models". The default size has the paper's runs already. */
export async function learnedFigures(size: Size, report: Report): Promise<Figure[]> {
  const figures = burgersFigures(size, report);
  return size === "small" ? figures : [...figures, ...advectionFigures(report), ...(await intervalFigures(report))];
}
