import { finiteElements, type Model } from "romlet/compiler";
import { Status } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size } from "../figures.js";
import { splitSquares } from "../wave-problems/assembly.js";
import { resonantSquare } from "../wave-problems/helmholtz.js";
import { bracketFigures } from "./bracket-figures.js";
import { median, problem, shareWhere, type Trial, testsOf, trialOf, worstShare } from "./trials.js";

type Report = (message: string) => void;

/** Checks a bound's label, that it never fails, and that it is finite in at least a share of the steps. */
function soundnessOf(name: string, trial: Trial, guarantee: string, finite: number): Figure[] {
  const bounded = trial.guarantee === guarantee ? shareWhere(trial, ({ figure }) => figure < Infinity) : 0;
  return [
    atLeast(`${name}: share of steps with a finite ${guarantee} bound`, null, bounded, finite),
    atMost(`${name}: largest error over its bound`, null, worstShare(trial), 1),
  ];
}

/** √3 times the norm of the sources' Jacobian, for v from −0.5 to 1.7 and any ε, is below this. */
const nerveConstant = 900;

export async function transientBoundFigures(size: Size, report: Report): Promise<Figure[]> {
  const isSmall = size === "small";
  const count = isSmall ? 2 : 10;
  report("the bounds A and B");
  const nerve = problem("nerve.yaml", isSmall ? 3 : 64, {
    time: { step: 0.01, horizon: isSmall ? 0.2 : 5, scheme: "imex" },
  });
  const given = await trialOf(
    nerve,
    { guarantee: "lipschitz", lipschitz: nerveConstant, basis: 16, runs: 6 },
    testsOf(nerve, count),
  );
  const silent = shareWhere(given, ({ figure, status }) => !(figure < Infinity) && status !== Status.failed);

  const driven = {
    inputs: { drive: { range: [0, 1] } },
    time: { step: 0.005, horizon: isSmall ? 0.15 : 2, scheme: "imex" },
    boundaries: { xmin: { v: { flux: "mu * drive" } }, xmax: { v: { value: 0 } } },
    outputs: { inner: { at: [0.25], tolerance: 1e-3 } },
    method: { runs: isSmall ? 6 : 24 },
  } as const;
  const cells = isSmall ? 6 : 200;
  const rod = (source: string | undefined): Model =>
    problem("shock.yaml", cells, { ...driven, fields: { v: { diffusivity: "mu", source } } });
  const [reacting, linear] = [rod("-4 * v^3"), rod(undefined)];
  const proven = await trialOf(reacting, { guarantee: "lipschitz" }, testsOf(reacting, count));
  const dual = await trialOf(linear, { guarantee: "primal-dual" }, testsOf(linear, count));
  return [
    ...soundnessOf("A on FitzHugh-Nagumo, with a given constant", given, "conditional", 0.5),
    atMost("A on FitzHugh-Nagumo: share of steps that overflow without a flag", null, silent, 0),
    ...soundnessOf("A on a stand-in with a cubic sink", proven, "certified", 1),
    atMost("A on that stand-in: mean bound, in the worst test", null, proven.figure, 1e-3),
    ...soundnessOf("B on a stand-in without convection", dual, "certified", 1),
    atMost("B on that stand-in: mean bound, in the worst test", null, dual.figure, 1e-3),
  ];
}

/** The square of Edel's thesis, which resonates within its ranges, with a local mean as its output. */
function square(cells: number): Model {
  const { model } = resonantSquare(cells, 0);
  const space = finiteElements(splitSquares(1, 1, cells, cells), { heldAtZero: ([, y]) => y < 1e-9 });
  return {
    ...model,
    outputs: [{ ...model.outputs[0], vector: space.mean(([x, y]) => x > 0.6 && y > 0.6), tolerance: 1e-4 }],
  };
}

export async function steadyFigures(size: Size, report: Report): Promise<Figure[]> {
  const isSmall = size === "small";
  const model = square(isSmall ? 5 : 30);
  const tests = testsOf(model, isSmall ? 50 : 500);
  const trial = (settings: Parameters<typeof trialOf>[1]): Promise<Trial> => {
    report(`the steady stand-in: ${Object.values(settings).join(", ")}`);
    return trialOf(model, settings, tests);
  };
  const basis = 8;
  const figures = soundnessOf(
    "C on a steady stand-in",
    await trial({ guarantee: "inf-sup", projection: "galerkin", basis }),
    "certified",
    0.8,
  );
  const state = await trial({ guarantee: "state-error", basis });
  figures.push(
    atMost(
      "D: share of points whose error exceeds the estimate",
      null,
      shareWhere(state, ({ error, figure }) => !(error <= figure)),
      0.02,
    ),
  );
  for (const guarantee of ["dual-residual", "second-dual", "output-error"] as const) {
    const own = await trial({ guarantee, basis });
    const near =
      own.guarantee === "estimate"
        ? shareWhere(own, ({ error, figure }) => figure > error / 2 && figure < 2 * error)
        : 0;
    const effectivity = median(own.samples.map(({ error, figure }) => figure / error));
    figures.push(
      atLeast(`E, ${guarantee}: share of points within a factor 2 of the error`, null, near, 0.5),
      atMost(`E, ${guarantee}: distance of the median effectivity from 1`, null, Math.abs(effectivity - 1), 0.5),
    );
  }
  figures.push(...(await bracketFigures(model, basis, tests, report)));
  const weak = await trial({ guarantee: "output-error" });
  const coarse = await trial({ guarantee: "output-error", greedy: "multi-fidelity" });
  const met = shareWhere(coarse, ({ error }) => error <= 1e-4);
  return [
    ...figures,
    atMost(
      "J, steady: evaluations of the estimate, over the weak greedy's",
      null,
      coarse.diagnostics.evaluations / weak.diagnostics.evaluations,
      0.9,
    ),
    atLeast("J, steady: share of points within the tolerance", null, met, 0.98),
  ];
}
