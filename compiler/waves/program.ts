import type { Program } from "../../runtime/program.js";
import { Status } from "../../runtime/status.js";
import { widened } from "../affine/box.js";
import { packed } from "../dense/lu.js";
import { transposed } from "../dense/vector.js";
import { anyOf, builderFor, isFiniteValue, Sensors } from "../device/readings.js";
import { binary, call, variable } from "../expression/expression.js";
import type { Model } from "../model/model.js";
import type { Builder } from "../program/builder.js";
import { denseMatrix } from "../program/matrix.js";
import type { Precision } from "../program/precision.js";
import type { Value } from "../program/value.js";
import { emitSolve, roundings } from "./device-solve.js";
import { emitFormulas, single } from "./formula.js";
import type { Heuristic } from "./heuristic.js";
import { centreOf } from "./points.js";
import type { Amplitudes } from "./problem.js";
import type { Evaluator } from "./results.js";
import { weightsOf } from "./setting.js";

function emitAmplitudes(p: Builder, { formula, mixing, share }: Amplitudes, row: Value): Value {
  const values = emitFormulas(p, [{ ...formula, expression: binary("*", formula.expression, share) }], row);
  if (mixing === undefined) return values;
  const size = mixing.length;
  const [matrix, pivots] = [denseMatrix(size, size, p.variable(size * size)), p.variable(size)];
  matrix.entries.set(p.constant(packed(transposed(mixing, size))));
  p.factorGeneral(matrix, pivots);
  return p.solveGeneral(matrix, pivots, values);
}

function emitConstant(p: Builder, { mean, interpolant }: Heuristic, row: Value): Value {
  if (interpolant === undefined) return p.constant(mean);
  const { features, weights, range } = interpolant;
  const logarithm = emitFormulas(p, features, row).dot(p.constant(weights)).max(range[0]).min(range[1]);
  return emitFormulas(p, [single(call("exp", variable(0, "logarithm")))], logarithm);
}

/** The outputs at a row of true values, and the estimate of each one's error. */
function emitOutputs(
  p: Builder,
  { bases, ports, heuristic, hidden }: Evaluator,
  row: Value,
): { values: Value; errors: Value } {
  const { setting, groups } = bases;
  const { problem, model } = setting;
  const [terms, loadWeights] = [problem.weights, problem.loadWeights].map((list) => emitFormulas(p, list, row));
  const amplitudes = p.concat(problem.amplitudes.map((each) => emitAmplitudes(p, each, row)));
  const typical = setting.coefficientsAt(bases.points[0] ?? centreOf(model.parameters));
  let values = emitFormulas(
    p,
    ports.map(({ direct }) => single(direct)),
    row,
  );
  let [sizes, residual, unseen] = [values.abs(), p.constant(0), p.constant(0)];
  for (const [g, { first, sources, system }] of groups.entries()) {
    if (system.vectors.length === 0) continue;
    const loads = sources.map(({ loads }, r) => {
      const [from, isRun] = [loads[0].weight, loads.every(({ weight }, m) => weight === loads[0].weight + m)];
      const own = isRun
        ? loadWeights.slice(from, from + loads.length)
        : p.concat(loads.map(({ weight }) => loadWeights.at(weight)));
      return own.times(amplitudes.at(first + r));
    });
    const found = emitSolve(p, `basis ${g + 1}`, system, terms, p.concat(loads), weightsOf(sources, typical));
    const rows = (of: (entry: number) => number) =>
      p.constantMatrix("dense", ports.length, found.x.length, (o, j) => of(ports[o].rows[g][j]) * found.stateUnit);
    values = values.plus(p.product(rows(Number), found.x));
    sizes = sizes.plus(p.product(rows(Math.abs), found.x.abs()));
    residual = residual.plus(found.residual);
    if (hidden > 0)
      unseen = unseen.plus(
        found.x
          .dot(found.x)
          .sqrt()
          .times(hidden * found.stateUnit),
      );
  }
  const errors = residual
    .max(unseen)
    .over(emitConstant(p, heuristic, row))
    .times(p.constant(ports.map(({ size }) => size)));
  return { values, errors: errors.plus(sizes.times(roundings * p.precision.unitRoundoff)) };
}

/**
 * A study's reduced model with its heuristic estimate. Each reading that has an accuracy costs one more solve, which
 * measures its effect. While a reading is missing, an output may be anything up to its `peak`.
 */
export function programOf(model: Model, evaluator: Evaluator, peaks: readonly number[], precision: Precision): Program {
  const p = builderFor(model, precision);
  const readings = [...model.parameters, ...model.inputs];
  const sensors = new Sensors(p, { model, box: model.parameters.map((parameter) => widened(parameter, precision)) });
  const width = model.outputs.length;
  const [row, values, errors] = [readings.length, width, width].map((length) => p.variable(length));
  const solve = p.routine(() => {
    const found = emitOutputs(p, evaluator, row);
    values.set(found.values);
    errors.set(found.errors);
  });
  const step = (): void => {
    const { outOfRange } = sensors.read();
    const given = p.inputs.slice(0, readings.length);
    const isRead = isFiniteValue(p, given);
    const middles = readings.map(({ range: [low, high] }) => low / 2 + high / 2);
    const read = p.select(isRead, given, p.constant(middles));
    row.set(read);
    solve();
    const [spread, found] = [p.variable(width), p.variable(width)];
    found.set(values);
    spread.set(errors);
    const moves = p.variable(width);
    moves.set(0);
    for (const [i, { accuracy }] of readings.entries()) {
      if (accuracy === 0) continue;
      row.set(read);
      row.at(i).set(read.at(i).plus(p.select(read.at(i).below(middles[i]), accuracy, -accuracy)));
      solve();
      moves.set(moves.plus(values.minus(found).abs()));
    }
    const isLost = readings.length === 0 ? p.constant(0) : anyOf(isRead.not());
    moves.set(p.select(isLost, moves.plus(found.abs()).plus(p.constant(peaks)), moves));
    // Both parts of a complex output get one radius.
    for (const [o, { part }] of model.outputs.entries()) {
      if (part !== "re") continue;
      moves.slice(o, o + 2).set(moves.slice(o, o + 2).sum());
      spread.slice(o, o + 2).set(spread.slice(o, o + 2).largest());
    }
    const radii = spread.plus(moves);
    const isSound = isFiniteValue(p, found).and(isFiniteValue(p, radii));
    p.values.set(found);
    p.errors.set(p.select(isSound.and(outOfRange.not()), radii, Infinity));
    p.raise(Status.failed, isSound.not().and(outOfRange.not()));
  };
  return p.build({ step, resume: (elapsed) => sensors.resume(elapsed) });
}
