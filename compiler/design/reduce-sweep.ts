import type { z } from "zod";
import { addScaled } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression, variable } from "../expression/expression.js";
import { InputError } from "../input-error.js";
import { locateByPath } from "../model/key-path.js";
import type { Model } from "../model/model.js";
import { checkFormat } from "../model/shape.js";
import { AdaptivePod } from "./adaptive-pod.js";
import { remembering } from "./evaluator.js";
import { checkInRange, findReading, readingsOf, sweepRows } from "./rows.js";
import { problemFormat, type sweepSchema } from "./schema.js";
import { closureOf, derivativeBy, obstacleOf, type Source, Sweep } from "./sweep.js";
import { SweepNorm } from "./sweep-norm.js";

export interface SweepOptions {
  readonly sweep: z.input<typeof sweepSchema>;
  /** A value for every other parameter and input. */
  readonly set: Readonly<Record<string, number>>;
  /** Each lists the readings by which the state is differentiated, as in `["width", "width"]`. */
  readonly sensitivities?: readonly (readonly string[])[];
  /** On the bounds, relative to the fields. 0.01 by default. With 0, the truth model is solved at every row. */
  readonly tolerance?: number;
}

export interface ReducedSweep {
  /** The state, then each sensitivity, with one vector of unknowns and one bound on the norm of its error for each row. */
  readonly fields: readonly { readonly values: readonly Float64Array[]; readonly bounds: readonly number[] }[];
  /** The energy norm in which the bounds hold. They do not count rounding. */
  norm(unknowns: Float64Array): number;
  readonly toleranceMet: boolean;
  /** The rows at which the truth model was solved. */
  readonly solved: number;
  readonly basisSizes: { readonly stator: number; readonly rotor: number; readonly interface: number };
}

function loadOf(model: Model): Source {
  const terms = model.system.load.map(({ vector, times, input }) => {
    if (input === undefined) return { vector, times };
    const { name, origin = 0 } = model.inputs[input];
    return {
      vector,
      times: binary(
        "*",
        times,
        binary("-", variable(model.parameters.length + input, name), constantExpression(origin)),
      ),
    };
  });
  const strengthsBy = remembering(Infinity, (order) => terms.map(({ times }) => derivativeBy(times, order)));
  return (row, order) => {
    const load = new Float64Array(model.system.size);
    for (const [q, times] of strengthsBy(order).entries()) {
      const strength = evaluate(times, row);
      if (strength !== 0) addScaled(load, terms[q].vector, strength);
    }
    return load;
  };
}

/** The state of one design and its sensitivities at every row of a sweep, by adaptive POD. */
export function reduceSweep(model: Model, options: SweepOptions): ReducedSweep {
  const { sensitivities = [], tolerance = 0.01 } = options;
  const { sweep: settings, set = {} } = checkFormat(
    problemFormat,
    { sweep: options.sweep, set: options.set },
    locateByPath,
  );
  if (settings === undefined || !(tolerance >= 0))
    throw new InputError('give a "sweep", and a tolerance of 0 or more.');
  const rows = sweepRows(model, settings, (...keys) => locateByPath("sweep", ...keys));
  for (const name of Object.keys(set)) findReading(model, name, { path: "set" });
  const point = readingsOf(model).map(({ name }, index) => {
    const value = rows.columns.get(index)?.[0] ?? set[name];
    checkInRange(model, index, value, { path: "set" });
    return value;
  });
  const wanted = [[], ...sensitivities].map((names) =>
    names.map((name) => findReading(model, name, { path: "sensitivities" })).sort((a, b) => a - b),
  );
  const obstacle = obstacleOf(model, rows, wanted.flat());
  if (obstacle)
    throw new InputError(`this model's sweep cannot be reduced, as ${obstacle}. Use truthModel.`, model.place);
  const sweep = new Sweep(model, rows);
  const orders = closureOf(wanted);
  const equations = sweep.equations(point, [loadOf(model)], orders);
  const places = wanted.map((order) => orders.findIndex((other) => other.join() === order.join()));
  const reduced =
    tolerance > 0
      ? new AdaptivePod(sweep, tolerance, settings.sectors).reduce(point, equations, (all) => all)
      : undefined;
  const kept = reduced?.kept ?? Array.from({ length: rows.count }, (_, k) => sweep.solve(point, k, equations));
  let norm = reduced?.norm;
  return {
    fields: places.map((e) => ({
      values: kept.map((all) => all[e]),
      bounds: kept.map((_, k) => reduced?.bounds[k][e] ?? 0),
    })),
    norm(unknowns) {
      norm ??= new SweepNorm(sweep, point, new Set());
      return norm.of(unknowns);
    },
    toleranceMet: (reduced?.worst ?? 0) <= tolerance,
    solved: sweep.solves,
    basisSizes: reduced?.sizes ?? { stator: 0, rotor: 0, interface: 0 },
  };
}
