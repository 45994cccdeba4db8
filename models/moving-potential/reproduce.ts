import { compile, type InterpolationStudy, type Model, studyInterpolation, truthModel } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atLeast, atMost, type Figure, type Size, withinFactor, withinShare } from "../figures.js";
import { largest, last, mean, variantOf } from "../variant.js";

export const name = "time-varying-parabolic-grepl";
export const paper =
  'Grepl, "Certified Reduced Basis Methods for Nonaffine Linear Time-Varying Partial Differential Equations"';

type Point = readonly number[];
type Rows = readonly Point[];
type Steps = Awaited<ReturnType<InterpolationStudy["states"]>>[number][number];

/** Table 1: points, error, estimate, effectivity, Lebesgue constant, condition number. The last three estimates are misprinted there by a factor of ten. */
const staticTable = [
  [8, 2.05e-1, 1.62e-1, 0.17, 1.98, 3.73],
  [16, 8.54e-3, 8.54e-3, 0.85, 2.26, 6.01],
  [24, 6.53e-4, 6.49e-4, 0.5, 3.95, 8.66],
  [32, 1.29e-4, 1.28e-4, 0.73, 5.21, 12.6],
  [40, 1.37e-5, 1.35e-5, 0.43, 5.18, 16.6],
  [48, 4.76e-6, 1.78e-6, 0.19, 10.2, 20.0],
];
/** Table 2: points, error. */
const movingTable = [
  [8, 4.79e-1],
  [16, 2.76e-2],
  [24, 3.09e-3],
  [32, 1.99e-4],
];
/** Tables 3 to 6: basis, points, the state's error, bound and effectivity, and the output's bound. */
const reductions = {
  static: [
    [15, 24, 3.32e-4, 4.75e-4, 1.09, 2.77e-3],
    [25, 32, 2.91e-5, 4.3e-5, 1.44, 2.5e-4],
  ],
  moving: [
    [10, 16, 9.13e-4, 1.29e-3, 1.44, 5.05e-3],
    [15, 24, 9.75e-5, 1.28e-4, 1.32, 5.03e-4],
  ],
};

const file = new URL("model.yaml", import.meta.url);
const cellsOf = (count: number) => [/cells: 50/g, () => `cells: ${count}`] as const;
const standing = [/ - t \/ 2/g, () => ""] as const;

/** Some of `count` evenly spaced values of a parameter, counted from the end that is near the square. */
function valuesOf(count: number, kept: Point = [...Array(count).keys()]): Point {
  return kept.map((k) => (k === count - 1 ? -1 : -0.01 - (0.99 * k) / (count - 1)));
}

const gridOf = (values: Point): Point[] => values.flatMap((x) => values.map((y) => [x, y]));
/** The problem is symmetric in its parameters. */
const halfOf = (points: readonly Point[]): Point[] => points.filter(([x, y]) => x >= y);
const runOf = (point: Point): Rows =>
  Array.from({ length: 200 }, (_, k) => [...point, Math.sin((2 * Math.PI * (k + 1)) / 100)]);
const count = (steps: Steps, bound: "bound" | "conditionalBound"): number =>
  steps.filter((step) => !(step.error <= step[bound])).length;

function staticFigures(study: InterpolationStudy, table: Rows): Figure[] {
  const found = study.interpolation(
    table.map(([points]) => points),
    gridOf(valuesOf(15)),
  );
  return table.flatMap(([points, error, estimate, effectivity, lebesgue, condition], n) => [
    withinShare(`static interpolation error, M = ${points}`, error, found[n].error, 0.02),
    withinShare(`its next-point estimate, M = ${points}`, estimate, found[n].estimate, 0.02),
    withinShare(`its effectivity, M = ${points}`, effectivity, found[n].effectivity, 0.05 / effectivity),
    withinShare(`Lebesgue constant, M = ${points}`, lebesgue, found[n].lebesgueConstant, 0.02),
    withinShare(`condition number, M = ${points}`, condition, found[n].conditionNumber, 0.02),
  ]);
}

function movingFigures(study: InterpolationStudy, tests: readonly Point[]): Figure[] {
  const found = study.interpolation(
    movingTable.map(([points]) => points),
    tests,
  );
  return [
    ...movingTable.map(([points, error], n) =>
      withinFactor(`moving interpolation error, M = ${points}`, error, found[n].error, 3),
    ),
    atMost("its estimate over the error, at any sample", null, largest(found.map((row) => row.worstEffectivity)), 1),
  ];
}

async function stateFigures(
  kind: keyof typeof reductions,
  study: InterpolationStudy,
  training: readonly Point[],
  tests: readonly Point[],
) {
  const table = reductions[kind];
  const found = await study.states({
    training: training.map(runOf),
    tests: tests.map(runOf),
    sizes: table.map(([basis, interpolation]) => ({ basis, interpolation })),
  });
  return table.flatMap(([basis, points, error, bound, effectivity, outputBound], n): Figure[] => {
    const [at, ends, steps] = [`${kind} (${basis}, ${points})`, found[n].map(last), found[n].flat()];
    const scale = largest(ends.map(({ norm }) => norm));
    const peak = largest(steps.map(({ output }) => Math.abs(output)));
    const ratio = mean(ends.map((end) => end.conditionalBound / end.error));
    // At the last step: the published ones are the state's bounds there, times one factor for all sizes.
    const outputs = largest(ends.map((end) => end.outputNorm * end.conditionalBound)) / peak;
    return [
      withinFactor(`state error, ${at}`, error, largest(ends.map((end) => end.error)) / scale, 3),
      withinFactor(
        `conditional state bound, ${at}`,
        bound,
        largest(ends.map((end) => end.conditionalBound)) / scale,
        3,
      ),
      {
        figure: `its mean effectivity, ${at}`,
        published: effectivity,
        measured: ratio,
        passed: ratio >= 0.8 && ratio <= 2,
      },
      withinFactor(`conditional output bound, ${at}`, outputBound, outputs, 3),
      atMost(
        `steps at which the conditional bound fails, of ${steps.length}, ${at}`,
        null,
        count(steps, "conditionalBound"),
        steps.length / 2,
      ),
      atMost(`rigorous state bound, ${at}`, null, largest(ends.map((end) => end.bound)) / scale, 1),
      atMost(`steps at which the rigorous bound fails, ${at}`, null, count(steps, "bound"), 0),
      atMost(
        `online dual norms against solves on the mesh, ${at}`,
        null,
        largest(steps.map(({ mismatch = 0 }) => mismatch)),
        basis <= 15 ? 1e-6 : 1e-5,
      ),
    ];
  });
}

/** This coefficient lies in the span of nine functions, so with eight points the condition of the bound is met. */
async function spannedFigures(): Promise<Figure[]> {
  const potential = /\/ sqrt\(.*\)/g;
  const model = variantOf(file, cellsOf(12), [potential, (root) => `/ (1 + ${root.slice("/ sqrt".length)})^-2`]);
  const study = studyInterpolation(model, gridOf(valuesOf(4)));
  const tests = [
    [-0.01, -0.01],
    [-1, -0.01],
    [-0.37, -0.81],
  ];
  const [nine] = study.interpolation([9], tests);
  const [found] = await study.states({
    training: gridOf(valuesOf(2)).map(runOf),
    tests: tests.map(runOf),
    sizes: [{ basis: 6, interpolation: 8 }],
  });
  return [
    atMost("interpolation error of a coefficient in the span of the points", null, nine.error, 1e-9),
    atMost("steps at which the conditional bound fails for it", null, count(found.flat(), "conditionalBound"), 0),
  ];
}

/** The compiled model carries the rigorous bound. */
async function compiledFigures(model: Model, basis: number, interpolation: number): Promise<Figure[]> {
  const device = load((await compile({ ...model, method: { basis, interpolation, place: model.place } })).bytes);
  const truth = truthModel(model);
  const steps = [
    [-0.01, -0.01],
    [-0.23, -0.9],
  ].flatMap((point) => {
    device.reset();
    truth.reset();
    return runOf(point).map((row) => {
      device.inputs.set(row);
      device.step();
      const [exact] = truth.step(row);
      return { exact, error: Math.abs(device.values[0] - exact), bound: device.bounds[0] };
    });
  });
  const peak = largest(steps.map(({ exact }) => Math.abs(exact)));
  return [
    atMost(
      `certified output bound of the compiled moving (${basis}, ${interpolation})`,
      null,
      largest(steps.map(({ bound }) => bound)) / peak,
      0.1,
    ),
    atLeast(
      "least ratio of that bound to the error",
      null,
      1 / largest(steps.map(({ error, bound }) => error / bound)),
      1,
    ),
  ];
}

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const fine = gridOf(valuesOf(40));
  report("interpolating the static coefficient");
  const still = studyInterpolation(variantOf(file, standing), fine, { fromFirst: true });
  const figures = staticFigures(still, staticTable.slice(0, size === "small" ? 2 : undefined));
  report("checking the condition of the bound");
  figures.push(...(await spannedFigures()));
  report("compiling the moving coefficient, with the rigorous bound");
  figures.push(
    ...(await compiledFigures(
      variantOf(file, cellsOf({ small: 8, default: 20, full: 50 }[size])),
      size === "small" ? 5 : 10,
      16,
    )),
  );
  if (size === "small") return figures;

  // Parts of the paper's grids, which are denser near the square, where the coefficient changes fastest.
  const isFull = size === "full";
  const coarse = isFull ? fine : gridOf(valuesOf(40, [0, 1, 2, 4, 7, 11, 16, 23, 31, 39]));
  const training = isFull ? fine : gridOf(valuesOf(40, [0, 1, 4, 14, 39]));
  const tests = isFull ? gridOf(valuesOf(15)) : halfOf(gridOf(valuesOf(15, [0, 1, 6, 14])));
  report("reducing the static problem");
  figures.push(...(await stateFigures("static", still, training, tests)));
  report("interpolating the moving coefficient");
  const moving = studyInterpolation(variantOf(file), coarse, { fromFirst: true });
  figures.push(...movingFigures(moving, isFull ? tests : gridOf(valuesOf(15, [0, 1, 2, 3, 6, 10, 14]))));
  report("reducing the moving problem");
  return [...figures, ...(await stateFigures("moving", moving, training, tests))];
}
