import { Matrix, solve } from "ml-matrix";
import { type Indicated, regressErrors } from "romlet/compiler";
import { largest, mean } from "../variant.js";
import { type Samples, training } from "./samples.js";

/** One seed's figure, and the range in which the median over the seeds has to lie. */
export type Check = readonly [figure: string, published: number | null, measured: number, least: number, most: number];

type Regressor = Parameters<typeof regressErrors>[0];

/** Levels, and the half-widths of the central intervals of a standard normal that have them. */
const central = [
  [0.8, 1.28155],
  [0.9, 1.64485],
  [0.95, 1.95996],
  [0.98, 2.32635],
  [0.99, 2.57583],
];
/** Figure 17, for each output: the coverage at those levels. */
const publishedCoverage = [
  [0.82, 0.86, 0.89, 0.9, 0.91],
  [0.88, 0.92, 0.93, 0.95, 0.96],
];
const publishedDuals = [10, 11, 15, 17, 20, 23];

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

const share = <T>(items: readonly T[], holds: (item: T) => boolean): number =>
  items.filter(holds).length / items.length;
const near = (figure: string, published: number, measured: number, margin: number): Check => {
  return [figure, published, measured, published - margin, published + margin];
};

/** Trains on the first pairs, and gives each of the others its response y, with the mean and the deviation predicted. */
function validated(regressor: Regressor, indicators: readonly (readonly number[])[], responses: readonly number[]) {
  const fit = regressErrors(regressor, indicators.slice(0, training), responses.slice(0, training));
  const tests = indicators.slice(training).map((row, k) => {
    const { mean, variance, noise } = fit.at(row);
    return { y: responses[training + k], mean, deviation: Math.sqrt(variance + noise) };
  });
  const coverage = (z: number): number => share(tests, ({ y, mean, deviation }) => Math.abs(y - mean) <= z * deviation);
  /** Of a logarithm: the mode of the distribution, shifted by z deviations, over the true error. */
  const effectivities = (z: number): number[] =>
    tests.map(({ y, mean, deviation }) => Math.exp(mean + z * deviation - deviation ** 2 - y));
  return { fit, tests, coverage, effectivities };
}

const onResidual = (regressor: Regressor, seen: readonly Indicated[], error: (at: Indicated) => number) =>
  validated(
    regressor,
    seen.map(({ residual }) => [Math.log(residual)]),
    seen.map((at) => Math.log(error(at))),
  );

const energyOf = ({ energyError }: Indicated): number => energyError;
const complianceOf = ({ outputErrors }: Indicated): number => outputErrors[0];
const boundEffectivity = ({ residual, floor, energyError }: Indicated): number =>
  residual / Math.sqrt(floor) / energyError;

function certifiedChecks({ sizes, small }: Samples): Check[] {
  const tests = small.slice(training);
  const isBracketed = (at: Indicated): boolean => {
    const { residual: r, floor, ceiling } = at;
    const within = (error: number, of: (constant: number) => number): boolean =>
      of(ceiling) <= error && error <= of(floor);
    return (
      within(at.energyError, (c) => r / Math.sqrt(c)) &&
      within(at.error, (c) => r / c) &&
      within(complianceOf(at), (c) => r ** 2 / c)
    );
  };
  const effectivities = tests.map(boundEffectivity);
  const apart = largest(tests.map((at) => Math.abs(complianceOf(at) / at.energyError ** 2 - 1)));
  return [
    ["basis vectors at the tolerance 1", 11, sizes[0], 9, 16],
    ["basis vectors at the tolerance 0.001", 62, sizes[1], 40, 70],
    ["points outside a lower or an upper bound", null, tests.filter((at) => !isBracketed(at)).length, 0, 0],
    ["least effectivity of the energy bound", 1, Math.min(...effectivities), 1, 10],
    ["largest effectivity of the energy bound", 8, largest(effectivities), 5, 10],
    ["compliant error against the squared energy error, relative", null, apart, 0, 1e-6],
  ];
}

function processChecks(seen: readonly Indicated[], basis: string): Check[] {
  const [energy, output] = [energyOf, complianceOf].map((error) => onResidual("gaussian-process", seen, error));
  const improvements = output.effectivities(0).map((ratio) => Math.abs(1 - ratio));
  return [
    [`mean effectivity of the mode, ${basis}`, 1, mean(energy.effectivities(0)), 0.9, 1.1],
    ...central
      .filter(([level]) => level !== 0.98)
      .map(([level, z]) => near(`coverage at ${level}, ${basis}`, level, energy.coverage(z), 0.05)),
    [`mean corrected error over the error, ${basis}`, 0.2, mean(improvements), 0.15, 0.3],
    [
      `share of the points that the correction helps, ${basis}`,
      null,
      share(improvements, (ratio) => ratio < 1),
      0.99,
      1,
    ],
  ];
}

function baselineChecks({ points, small }: Samples): Check[] {
  const { tests } = validated("gaussian-process", points, small.map(complianceOf));
  const middles = small
    .slice(training)
    .map((at) => (at.residual ** 2 * (1 / at.floor + 1 / at.ceiling)) / 2 / complianceOf(at));
  return [
    [
      "mean corrected error over the error, multifidelity baseline",
      null,
      mean(tests.map(({ y, mean }) => Math.abs(1 - mean / y))),
      1,
      Infinity,
    ],
    [
      "mean corrected error over the error, uniform baseline",
      null,
      mean(middles.map((ratio) => Math.abs(1 - ratio))),
      1,
      Infinity,
    ],
  ];
}

function probabilisticChecks({ small }: Samples): Check[] {
  const { tests, effectivities } = onResidual("gaussian-process", small, energyOf);
  const above = (z: number): number => share(tests, ({ y, mean, deviation }) => y < mean + z * deviation);
  const [[, z]] = central;
  const [ours, certified] = [effectivities(z), small.slice(training).map(boundEffectivity)].map(mean);
  return [
    near("share of the errors under the bound of the level 0.5", 0.5, above(0), 0.08),
    near("share of the errors under the bound of the level 0.9", 0.9, above(z), 0.05),
    ["mean effectivity of that bound", null, ours, 1, 1.4],
    ["that over the mean effectivity of the certified bound", null, ours / certified, 0, 1],
  ];
}

function dualChecks({ small, dualSizes, exactMiss }: Samples): Check[] {
  const seen = small.filter(({ dualWeighted }) => dualWeighted.length > 0);
  const byOutput = ["first", "second"].flatMap((name, o): Check[] => {
    const fits = [0, 2, 4].map((t) =>
      validated(
        "relevance-vector",
        seen.map(({ dualWeighted }) => [dualWeighted[t + o]]),
        seen.map(({ outputErrors }) => outputErrors[1 + o]),
      ),
    );
    const medians = fits.map(({ tests }) => median(tests.map(({ y, mean }) => Math.abs(1 - mean / y))));
    const growth = Math.max(medians[1] / medians[0], medians[2] / medians[1]);
    return [
      ...[1, 0.5, 0.1].map((tolerance, t) =>
        near(
          `dual vectors at the tolerance ${tolerance}, ${name} point`,
          publishedDuals[2 * t + o],
          dualSizes[2 * t + o],
          5,
        ),
      ),
      [`median corrected error over the error, largest dual, ${name} point`, 0.01, medians[2], 0, 0.04],
      [`its largest ratio from one dual basis to the next, ${name} point`, null, growth, 0, 1],
      ...central.map(([level, z], k) =>
        near(`coverage at ${level}, ${name} point`, publishedCoverage[o][k], fits[2].coverage(z), 0.1),
      ),
    ];
  });
  return [
    ["dual-weighted residual against the error with the exact dual, relative", null, exactMiss, 0, 1e-8],
    ...byOutput,
  ];
}

function legendre(order: number, x: number): number {
  return order < 2
    ? x ** order
    : ((2 * order - 1) * x * legendre(order - 1, x) - (order - 1) * legendre(order - 2, x)) / order;
}

function machineChecks({ small }: Samples): Check[] {
  const { fit, coverage } = onResidual("relevance-vector", small, energyOf);
  const { terms = [], noise } = fit;
  const logs = small.map(({ residual }) => Math.log(residual));
  const xs = logs.slice(0, training);
  const ys = small.slice(0, training).map(({ energyError }) => Math.log(energyError));
  const [low, high, centre] = [Math.min(...xs), Math.max(...xs), mean(ys)];
  const placed = (x: number): number => (x - (low + high) / 2) / (0.6 * (high - low));
  const kernel = (a: number, b: number): number =>
    terms.reduce(
      (sum, { order, precision }) => sum + (legendre(order, placed(a)) * legendre(order, placed(b))) / precision,
      0,
    );
  const covariance = xs.map((a, i) => xs.map((b, j) => kernel(a, b) + (i === j ? noise : 0)));
  const gaps = logs.slice(training, training + 5).flatMap((x) => {
    const beside = Matrix.columnVector(xs.map((a) => kernel(a, x)));
    const weights = solve(covariance, beside);
    const belief = fit.at([x]);
    const expected = centre + weights.dot(Matrix.columnVector(ys.map((y) => y - centre)));
    return [belief.mean - expected, belief.variance - (kernel(x, x) - weights.dot(beside))].map(Math.abs);
  });
  const weightOf = (wanted: number): number => Math.abs(terms.find(({ order }) => order === wanted)?.weight ?? 0);
  const processNoise = onResidual("gaussian-process", small.slice(0, training), energyOf).fit.noise;
  return [
    ["relevance vectors against a Gaussian process with their kernel", null, largest(gaps), 0, 1e-8],
    [
      "their largest weight of the orders 2 to 4, over that of order 1",
      null,
      largest([2, 3, 4].map(weightOf)) / weightOf(1),
      0,
      0.1,
    ],
    ["their noise over that of the Gaussian process", null, noise / processNoise, 0.9, Infinity],
    [
      "the largest distance of their coverage from its level",
      null,
      largest(central.map(([level, z]) => Math.abs(coverage(z) - level))),
      0,
      0.07,
    ],
  ];
}

export function checksOf(samples: Samples): Check[] {
  return [
    ...certifiedChecks(samples),
    ...processChecks(samples.small, "small basis"),
    ...processChecks(samples.large, "large basis"),
    ...baselineChecks(samples),
    ...probabilisticChecks(samples),
    ...dualChecks(samples),
    ...machineChecks(samples),
  ];
}
