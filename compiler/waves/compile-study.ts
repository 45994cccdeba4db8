import { checkRepresentable } from "../affine/box.js";
import { type Compiled, type CompileOptions, compileBy } from "../compile.js";
import { wholeOutputs } from "../complex/outputs.js";
import { largest, magnitudes, sum } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Precision } from "../program/precision.js";
import type { Outlook } from "../reduction/training.js";
import { corners, pointOf } from "../verify/history.js";
import { seededRandom } from "../verify/random.js";
import { roundings } from "./device-solve.js";
import type { Point } from "./points.js";
import { programOf } from "./program.js";
import type { Evaluator, WaveOutput } from "./results.js";

const mostConstants = 2 ** 23;
const mostRows = 300;

/** Corners of all readings, and training points with the other readings at an end of their ranges. */
function rowsOf({ bases }: Evaluator, training: readonly Point[], seed: number): number[][] {
  const { model, problem } = bases.setting;
  const [readings, random] = [[...model.parameters, ...model.inputs], seededRandom(seed)];
  const stride = Math.ceil(training.length / mostRows);
  const inner = [...bases.points, ...training.filter((_, k) => k % stride === 0)].map((point) =>
    readings.map((reading, i) => (problem.axes.includes(i) ? point[i] : pointOf(reading, Math.round(random())))),
  );
  return [...corners(readings, 32, random), ...inner];
}

function outlooksOf(evaluator: Evaluator, rows: readonly number[][], precision: Precision): Outlook[] {
  const { model } = evaluator.bases.setting;
  const readings = [...model.parameters, ...model.inputs];
  const found = rows.map((row) => ({
    ...evaluator.at(row),
    moved: readings.flatMap(({ accuracy, range: [low, high] }, i) =>
      accuracy === 0 ? [] : [evaluator.at(row.with(i, row[i] + (row[i] < low / 2 + high / 2 ? accuracy : -accuracy)))],
    ),
  }));
  const distance = (a: WaveOutput, b: WaveOutput): number => Math.abs(a.re - b.re) + Math.abs(a.im - b.im);
  return wholeOutputs(model.outputs).flatMap(({ name, index, isComplex, place }) => {
    const most = (of: (result: (typeof found)[number]) => number): number =>
      largest(found.map(of).filter(Number.isFinite));
    const peak = most(({ outputs }) => Math.hypot(outputs[name].re, outputs[name].im));
    checkRepresentable(`"${name}"`, { low: 0, high: peak }, precision, place);
    const outlook = {
      peak,
      reduction: most(({ outputs }) => outputs[name].estimate),
      rounding:
        roundings * precision.unitRoundoff * (peak + 2 * evaluator.ports[index].size * most(({ norm }) => norm)),
      sensors: most(({ outputs, moved }) => sum(moved.map((other) => distance(outputs[name], other.outputs[name])))),
      start: 0,
    };
    return isComplex ? [outlook, outlook] : [outlook];
  });
}

/** The bases as they are, with the heuristic estimate. */
export async function compileStudy(
  evaluator: Evaluator,
  training: readonly Point[],
  options: CompileOptions,
): Promise<Compiled> {
  const { bases, heuristic } = evaluator;
  const { setting, groups } = bases;
  const columns = groups.flatMap(({ system: { residuals } }) => [...residuals.loads, ...residuals.images].flat());
  const constants = sum(columns.map(({ coordinates }) => coordinates.length));
  if (constants > mostConstants) {
    const cure = "Build a smaller basis, or allow the interpolation a larger error.";
    throw new InputError(
      `the residual has ${constants} entries, and a file holds ${mostConstants}. ${cure}`,
      setting.model.place,
    );
  }
  return compileBy(setting.model, options, async (model, { target: { precision }, seed }) => {
    const rows = rowsOf(evaluator, training, seed);
    for (const point of bases.points) {
      const { terms, loads } = setting.coefficientsAt(point);
      const high = Math.max(1, largest(magnitudes(terms)), largest(magnitudes(loads)));
      checkRepresentable("a coefficient", { low: 0, high }, precision, model.place);
    }
    const outlooks = outlooksOf(evaluator, rows, precision);
    const peaks = outlooks.map(({ peak }) => peak);
    const spread = `${Math.round(100 * heuristic.variation)}%`;
    return {
      method: `${groups[0].system.projection === "galerkin" ? "Galerkin" : "least squares"} with a heuristic stability constant`,
      candidate: {
        size: sum(groups.map(({ basis }) => basis.size)),
        outlooks,
        program: () => programOf(model, evaluator, peaks, precision),
      },
      stop: "given",
      guarantees: model.outputs.map(() => ({ guarantee: "estimate" })),
      notes: [
        `The constant's samples vary by ${spread} about ${heuristic.mean.toPrecision(3)}. It can miss a resonance.`,
      ],
    };
  });
}
