import { type Compiled, type CompileOptions, compileBy } from "../../compile.js";
import { variable } from "../../expression/expression.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { listNames, quote } from "../../readers/text.js";
import type { Context, Trained } from "../../reduction/training.js";
import { leastDegreeOf, startOf } from "./adapt.js";
import { candidateOf, described } from "./candidate.js";
import { Cases } from "./cases.js";
import { locallyBalanced } from "./local.js";
import { highestDegree, type Problem } from "./problem.js";
import { Spaces } from "./spaces.js";
import { stretched } from "./stretch.js";
import { expansionOf } from "./terms.js";
import { trainOn } from "./train.js";

export interface EnergyOptions extends CompileOptions {
  /** The largest bound wanted. 1% of the energy's peak by default. */
  readonly tolerance?: number;
  /** Of the finite elements. */
  readonly degree?: number;
  /** Points of the parameters. Their solutions on the model's own mesh are the bases, and nothing is searched. */
  readonly snapshots?: readonly (readonly number[])[];
  /** How the snapshots' fluxes are balanced. `global` by default; `local` is for lines. */
  readonly equilibration?: "global" | "local";
  /** The name of a parameter by which a plane solid is stretched along x. Its loads keep their totals. */
  readonly stretch?: string;
}

const mostSnapshots = 100;

function problemOf({ exact, parameters, inputs, place }: Model, { stretch }: EnergyOptions): Problem {
  if (exact === undefined) throw new InputError('the energy needs the exact problem. Add "exact: true".', place);
  if (exact.loads.length === 0) throw new InputError("the model has no load, and so no energy. Add one.", place);
  if (exact.loads.some(({ data }) => data.some(({ role }) => role === "held" || role === "offset"))) {
    const fault = "the energy needs one constant level for all held values and ambients";
    throw new InputError(`${fault}. Make them equal, or compile the model's outputs.`, exact.place);
  }
  if ([...parameters, ...inputs].some(({ name }) => /^energy(_bound)?$/i.test(name))) {
    throw new InputError('the result is called "energy", and so is a reading. Rename the reading.', place);
  }
  const problem = { ...exact, outputs: [] };
  if (stretch === undefined) return problem;
  const names = parameters.map(({ name }) => name);
  if (names.includes(stretch)) return stretched(problem, variable(names.indexOf(stretch), stretch));
  throw new InputError(
    `"stretch" is ${quote(String(stretch))}, which is not a parameter. The model has: ${listNames(names)}.`,
  );
}

function checkOptions({ parameters }: Model, problem: Problem, options: EnergyOptions): void {
  const { tolerance = 1, degree = highestDegree, snapshots, equilibration = "global" } = options;
  if (!(tolerance > 0 && tolerance < Infinity))
    throw new InputError(`the tolerance is ${tolerance}. Give a number above 0.`);
  if (!(Number.isInteger(degree) && degree >= leastDegreeOf(problem) && degree <= highestDegree)) {
    throw new InputError(
      `the degree is ${degree}. For these loads, give one from ${leastDegreeOf(problem)} to ${highestDegree}.`,
    );
  }
  if (equilibration !== "global" && (equilibration !== "local" || snapshots === undefined)) {
    throw new InputError('"equilibration" must be "global", or beside "snapshots" it may be "local". Correct it.');
  }
  if (snapshots === undefined) return;
  const isPoint = (point: readonly number[]): boolean =>
    point?.length === parameters.length &&
    parameters.every(({ range: [low, high] }, i) => point[i] >= low && point[i] <= high);
  if (Array.isArray(snapshots) && snapshots.length > 0 && snapshots.length <= mostSnapshots && snapshots.every(isPoint))
    return;
  const names = listNames(parameters.map(({ name }) => name));
  throw new InputError(
    `"snapshots" needs 1 to ${mostSnapshots} points. Give each a value within its range for each of: ${names}.`,
  );
}

function fromSnapshots(model: Model, problem: Problem, { target, seed }: Context, options: EnergyOptions): Trained {
  const { snapshots = [], degree, equilibration } = options;
  const expansion = expansionOf(model, problem, target.precision);
  const cases = new Cases(expansion, seed);
  const discretisation = startOf(problem, degree);
  const solve =
    equilibration === "local"
      ? locallyBalanced(discretisation)
      : (point: readonly number[]) => discretisation.solveAt(point).pairs;
  let spaces: Spaces | undefined;
  for (const point of snapshots) {
    const pairs = solve(point);
    spaces ??= new Spaces(expansion, discretisation, cases.centre.parameters, pairs);
    for (const [port, pair] of pairs.entries()) spaces.extend(port, pair);
  }
  return {
    ...described(spaces as Spaces),
    candidate: candidateOf(expansion, spaces as Spaces, cases),
    stop: "given",
  };
}

/** Compiles a file whose one output, `energy`, is the least value of ½a(u, u) − ℓ(u) over all fields. It needs `exact`. */
export async function compileEnergy(model: Model, options: EnergyOptions = {}): Promise<Compiled> {
  const problem = problemOf(model, options);
  checkOptions(model, problem, options);
  const outputs = [{ name: "energy", vector: new Float64Array(0), tolerance: options.tolerance, place: model.place }];
  return compileBy({ ...model, outputs }, options, async (own, context) =>
    options.snapshots ? fromSnapshots(own, problem, context, options) : trainOn(own, problem, context, options.degree),
  );
}
