import { Status } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size } from "../figures.js";
import { largest, mean } from "../variant.js";
import { hiddenSolver } from "./hidden-solver.js";
import { median, problem, shareWhere, type Trial, testsOf, trialOf } from "./trials.js";

type Report = (message: string) => void;

/** Checks that a trial claims no proof, and says how often its estimate fell short. */
function honestyOf(name: string, trial: Trial, limit: number): Figure[] {
  const claims = trial.guarantee === "estimate" ? shareWhere(trial, ({ isBound }) => isBound) : 1;
  const short = shareWhere(trial, ({ error, figure, status }) => status !== Status.ok || !(error <= figure));
  return [
    atMost(`${name}: share of steps not labelled as an estimate`, null, claims, 0),
    atMost(`${name}: share of steps whose error exceeds the estimate`, null, short, limit),
  ];
}

/** F and H on one problem: the same basis and the same estimate, but H needs no singular value. */
function comparisonOf(name: string, f: Trial, h: Trial): Figure[] {
  const gaps = h.samples.map(({ figure }, i) => Math.abs(figure / f.samples[i].figure - 1) || 0);
  return [
    atMost(`${name}: difference of the sizes by F and by H`, 0, Math.abs(f.size - h.size), Math.max(2, h.size / 6)),
    atMost(`${name}: largest relative difference of their estimates`, null, largest(gaps), 0.1),
    atLeast(`${name}: smallest singular values that F computes`, null, f.diagnostics.singularValues, 1),
    atMost(`${name}: those that H computes`, 0, h.diagnostics.singularValues, 0),
    atLeast(`${name}: offline time of F over H, reported only`, 1.6, f.seconds / h.seconds, 0),
    atMost(`${name}: largest error over Theorem 5, with the true ratio`, null, f.diagnostics.shareByInverseNorm, 1),
    atMost(`${name}: the same for Theorem 11, with the dual's true error`, null, h.diagnostics.shareByDualError, 1),
    atLeast(
      `${name}: share of that run's steps at which both were checked`,
      null,
      Math.min(f.diagnostics.followed, h.diagnostics.followed),
      1,
    ),
    ...honestyOf(`${name}, F`, f, 0.1),
    ...honestyOf(`${name}, H`, h, 0.1),
  ];
}

export async function nerveFigures(size: Size, report: Report): Promise<Figure[]> {
  const isSmall = size === "small";
  const name = "FitzHugh-Nagumo";
  const small = { time: { step: 0.01, horizon: 0.3, scheme: "imex" }, method: { runs: 24 } } as const;
  const model = isSmall ? problem("nerve.yaml", 8, small) : problem("nerve.yaml", undefined);
  const tests = testsOf(model, isSmall ? 4 : 30);
  const trial = (settings: Parameters<typeof trialOf>[1]): Promise<Trial> => {
    report(`${name}: ${Object.values(settings).join(", ")}`);
    return trialOf(model, settings, tests);
  };
  const h = await trial({ guarantee: "inf-sup-free" });
  const f = await trial({ guarantee: "one-step" });
  const g = await trial({ guarantee: "corrected-inf-sup-free" });
  const j = await trial({ guarantee: "inf-sup-free", greedy: "multi-fidelity" });
  const saving = j.diagnostics.evaluations / h.diagnostics.evaluations;
  return [
    atMost(`${name}: vectors for the tolerance 1e-3, by H`, isSmall ? null : 48, h.size, 60),
    atMost(`${name}: mean error of an output, in the worst test`, null, h.error, 1e-3),
    ...comparisonOf(name, f, h),
    atMost(`${name}, G: vectors`, null, g.size, 60),
    atMost(`${name}, G: mean error of a corrected output`, null, g.error, 1e-3),
    ...honestyOf(`${name}, G`, g, 0.1),
    atMost(`${name}, J: vectors`, null, j.size, 60),
    atMost(`${name}, J: mean error of an output`, null, j.error, 1e-3),
    atMost(`${name}, J: evaluations of the estimate, over the weak greedy's`, null, saving, isSmall ? 0.9 : 0.5),
  ];
}

export async function shockFigures(size: Size, report: Report): Promise<Figure[]> {
  const isSmall = size === "small";
  const name = "Burgers";
  const small = { time: { step: 0.004, horizon: 0.2, scheme: "imex" }, method: { runs: 6 } } as const;
  const model = isSmall ? problem("shock.yaml", 200, small) : problem("shock.yaml", undefined);
  const tests = testsOf(model, isSmall ? 3 : 20);
  report(name);
  const h = await trialOf(model, { guarantee: "inf-sup-free" }, tests);
  const f = await trialOf(model, { guarantee: "one-step" }, tests);
  let few = await trialOf(model, { basis: 4 }, tests);
  while (!(few.error <= 1e-4) && few.size <= 6) few = await trialOf(model, { basis: few.size + 1 }, tests);
  return [
    atMost(`${name}: vectors, from 4, for a mean error of 1e-4`, isSmall ? null : 4, few.size, 6),
    atMost(`${name}: that error, in the worst test`, null, few.error, 1e-4),
    atMost(`${name}: vectors for an estimate of 1e-4, by H`, isSmall ? null : 4, h.size, 14),
    atMost(`${name}: largest estimate in the tests`, null, largest(h.samples.map(({ figure }) => figure)), 1e-4),
    ...comparisonOf(name, f, h),
  ];
}

/** At the paper's size of basis. */
export async function humpFigures(report: Report): Promise<Figure[]> {
  const name = "Burgers in the plane, a stand-in, 44 vectors";
  const model = problem("hump.yaml", undefined);
  report(name);
  const trial = await trialOf(model, { basis: 44 }, testsOf(model, 12));
  return [atMost(`${name}: mean error, in the worst test`, null, trial.error, 1e-3), ...honestyOf(name, trial, 0.1)];
}

export async function blackBoxFigures(size: Size, report: Report): Promise<Figure[]> {
  const name = "I, a stand-in with a hidden Runge-Kutta solver";
  const [cells, horizon, runs, basis] = size === "small" ? [24, 0.5, 12, 10] : [64, 5, 38, 24];
  const [hidden, plain] = [{ integrator: hiddenSolver(cells) }, { scheme: "imex" as const }].map((stepping) =>
    problem("nerve.yaml", cells, { time: { step: 0.01, horizon, ...stepping } }),
  );
  report(name);
  const tests = testsOf(hidden, size === "small" ? 3 : 12);
  const trial = await trialOf(hidden, { guarantee: "corrected-inf-sup-free", runs, basis }, tests);
  const lags = testsOf(plain, tests.length).map(({ outputs }, n) =>
    mean(outputs.map((y, k) => Math.abs(y[0] - tests[n].outputs[k][0]))),
  );
  const gains = lags.map((lag, n) => lag / trial.errors[2 * n]);
  return [
    atLeast(`${name}: mean error of the full model by imex over ours, in the median test`, null, median(gains), 1.5),
    atLeast(`${name}: the same in the worst test, reported only`, null, Math.min(...gains), 0),
    atMost(`${name}: mean error over mean estimate, each in its worst test`, null, trial.error / trial.figure, 1),
    ...honestyOf(name, trial, 0.1),
  ];
}
