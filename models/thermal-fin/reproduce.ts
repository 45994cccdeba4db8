import { atMost, type Figure, type Size, withinFactor, withinShare } from "../figures.js";
import { type FinCase, step } from "./fin.js";
import { type Cost, Trials, tolerance } from "./trials.js";

export const name = "trust-region-qian";
export const paper =
  'Qian, Grepl, Veroy and Willcox, "A certified trust region reduced basis approach to PDE-constrained optimization"';

interface Published extends FinCase {
  /** Table 7: the mean share of the baseline's truth solves. */
  readonly solves: number;
  /** Tables 3 to 5: after so many passes of the greedy, the state's mean effectivity and the cost's largest bound. */
  readonly greedy?: { readonly passes: number; readonly effectivity: number; readonly costBound: number };
}

const cases: readonly Published[] = [
  { isTransient: false, parameters: 2, solves: 0.39, greedy: { passes: 10, effectivity: 3.24, costBound: 7.5e-3 } },
  { isTransient: false, parameters: 6, solves: 0.3, greedy: { passes: 32, effectivity: 6.23, costBound: 4e-4 } },
  { isTransient: true, parameters: 2, solves: 0.3, greedy: { passes: 30, effectivity: 2, costBound: 5.2e-3 } },
  { isTransient: true, parameters: 6, solves: 0.14 },
];

/** Cells to a unit of length, points to train on by case, points to test on, and the costs by starts of the searches. */
const sizes = {
  small: { cells: 4, training: [25, 60, 9], tests: 4, steady: [1, 2], transient: [1, 1] },
  default: { cells: 16, training: [400, 2000, 100], tests: 100, steady: [5, 5], transient: [3, 2] },
  full: { cells: 44, training: [400, 2000, 400], tests: 100, steady: [10, 10], transient: [10, 10] },
};
type Settings = (typeof sizes)[Size];

const total = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
const mean = (values: readonly number[]): number => total(values) / values.length;
const labelOf = ({ isTransient, parameters }: FinCase): string =>
  `${isTransient ? "transient" : "steady"}, ${parameters} parameters`;

/** Table 2, in the norm of the stiffness with unit conductivities and a Biot number of 0.1. */
async function continuity(isTransient: boolean, cells: number): Promise<Figure> {
  const { study } = await new Trials({ isTransient, parameters: 2 }, cells).cost();
  const [published, weight] = isTransient ? [9.697, step] : [0.7999, 1];
  const figure = `${isTransient ? "transient" : "steady"}: continuity constant of the cost`;
  return withinShare(figure, published, study.continuity([1, 0.1]) / weight, 0.005);
}

/** Against central differences of fourth order, relative to the gradient's norm. */
function gradientError(
  at: (values: readonly number[]) => { cost: number; gradient: Float64Array },
  point: number[],
): number {
  const { gradient } = at(point);
  const errors = point.map((value, i) => {
    const h = 2e-3 * value;
    const across = (reach: number): number =>
      at(point.with(i, value + reach)).cost - at(point.with(i, value - reach)).cost;
    return (8 * across(h) - across(2 * h)) / (12 * h) - gradient[i];
  });
  return Math.hypot(...errors) / Math.hypot(...gradient);
}

function globalBasis(trials: Trials, { study, constant }: Cost, fin: Published, settings: Settings): Figure[] {
  const label = labelOf(fin);
  const [point] = trials.uniform(1);
  const figures = [atMost(`${label}: error of the truth's gradient`, null, gradientError(study.truth, point), 1e-6)];
  if (fin.greedy === undefined) return figures;
  const { passes, effectivity, costBound } = fin.greedy;
  const basis = study.basis();
  basis.train(trials.training(settings.training[cases.indexOf(fin)]), {
    passes,
    costTolerance: 0,
    gradientTolerance: 0,
  });
  const tests = trials.uniform(settings.tests).map(basis.compare);
  const worst = Math.max(
    ...tests.flatMap(({ errors, bounds }) => [
      ...(["state", "energy", "dual", "cost"] as const).map((part) => errors[part] / bounds[part]),
      ...errors.gradient.map((error, i) => error / bounds.gradient[i]),
    ]),
  );
  const norm = fin.isTransient ? "energy" : "state";
  const effectivities = tests.map(({ errors, bounds }) => bounds[norm] / errors[norm]);
  const largestOver = (size: (cost: number) => number): number =>
    Math.max(...tests.map(({ truth, bounds }) => bounds.cost / size(truth.cost)));
  const at = `${label}, N = ${passes}`;
  return [
    ...figures,
    atMost(`${at}: error of the reduced gradient`, null, gradientError(basis.reduced, point), 1e-6),
    atMost(`${at}: largest error over its bound`, null, worst, 1),
    withinFactor(`${at}: mean effectivity of the state's bound`, effectivity, mean(effectivities), 2),
    atMost(
      `${at}: largest cost bound over 1 + J`,
      costBound,
      largestOver((cost) => 1 + cost),
      10 * costBound,
    ),
    atMost(
      `${at}: largest cost bound over the paper's |J|`,
      costBound,
      largestOver((cost) => Math.abs(cost - constant)),
      10 * costBound,
    ),
  ];
}

async function searches(
  trials: Trials,
  fin: Published,
  settings: Settings,
  report: (message: string) => void,
): Promise<Figure[]> {
  const [costs, starts] = fin.isTransient ? settings.transient : settings.steady;
  const label = labelOf(fin);
  const runs: Record<"enrichments" | "gradient" | "miss" | "ofBfgs" | "ofGaussNewton", number>[] = [];
  for (let c = 0; c < costs; c++) {
    report(`${label}: cost ${c + 1} of ${costs}`);
    const { study, optimum } = await trials.cost();
    for (const start of trials.uniform(starts)) {
      const { values, truthSolves, enrichments } = study.minimise("trust-region", start);
      const { gradient } = study.truth(values);
      const projected = trials.ranges.map(
        ([low, high], i) => values[i] - Math.min(high, Math.max(low, values[i] - gradient[i])),
      );
      const [bfgs, gaussNewton] = (["bfgs", "gauss-newton"] as const).map((method) => study.minimise(method, start));
      runs.push({
        enrichments,
        gradient: Math.hypot(...projected),
        miss: Math.max(...optimum.map((value, i) => Math.abs(values[i] / value - 1))),
        // A baseline that gave up must not flatter the comparison.
        ofBfgs: bfgs.converged ? truthSolves / bfgs.truthSolves : Infinity,
        ofGaussNewton: truthSolves / gaussNewton.truthSolves,
      });
    }
  }
  const column = (key: keyof (typeof runs)[number]): number[] => runs.map((run) => run[key]);
  return [
    atMost(
      `${label}: largest true projected gradient at the end`,
      tolerance,
      Math.max(...column("gradient")),
      tolerance,
    ),
    ...(fin.isTransient
      ? []
      : [atMost(`${label}: largest relative miss of the optimum`, null, Math.max(...column("miss")), 0.01)]),
    atMost(`${label}: mean enrichments`, null, mean(column("enrichments")), 10),
    atMost(`${label}: mean share of the truth solves of BFGS`, fin.solves, mean(column("ofBfgs")), 0.75),
    atMost(`${label}: mean share of the truth solves of Gauss-Newton`, null, mean(column("ofGaussNewton")), 0.75),
  ];
}

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const settings = sizes[size];
  const cells = Math.max(16, settings.cells);
  const figures = [await continuity(false, cells), await continuity(true, cells)];
  for (const fin of cases) {
    const trials = new Trials(fin, settings.cells);
    report(`${labelOf(fin)}: ${trials.unknowns} unknowns`);
    figures.push(...globalBasis(trials, await trials.cost(), fin, settings));
    figures.push(...(await searches(trials, fin, settings, report)));
  }
  return figures;
}
