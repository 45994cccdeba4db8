import { apply } from "../../../affine/operator.js";
import { coordinates as coordinatesOf, dot, largest, norm, sum, type Vector, vectorOf } from "../../../dense/vector.js";
import type { OutputRow } from "../../../device/results.js";
import { enclose } from "../../../expression/enclosure.js";
import { variablesOf } from "../../../expression/expression.js";
import type { Projection } from "../../../reduction/projection.js";
import { type Enclosed, enclosedSum, exactly } from "../../../rounding/offline.js";
import { absolute, multiply } from "../../../sparse/matrix.js";
import { dotAbove, dotError, dualNormAbove, normAbove } from "../../../stability/inner-product.js";
import { rangesOf } from "../program.js";
import type { Reduced } from "../reduced.js";
import type { Survey } from "../survey.js";
import { loadsOf, residualOf } from "./columns.js";
import { type Coupling, couplingOf } from "./coupling.js";
import type { Norm } from "./levels.js";
import { enclosedByStrength } from "./operators.js";
import { type Coordinates, type Sampled, sampledOf } from "./samples.js";
import type { Setting } from "./setting.js";

/** Norms in the mass. The start is a strength times a pattern, near the basis times `coordinates`. */
export interface Start {
  readonly coordinates: Vector;
  readonly miss: number;
  /** Of each basis vector. */
  readonly lengths: Vector;
}

/** All that the device needs for the bound of one basis. Proof: docs/radiation.md. */
export interface Certificate extends Coupling {
  readonly setting: Setting;
  readonly coordinates: Coordinates;
  readonly samples: readonly Sampled[];
  readonly residual: Projection;
  /** By level: the dual norm of each load. */
  readonly loads: readonly Vector[];
  /** By part of the stiffness, then by level: the dual norm of its product with each vector. Absent if it is constant. */
  readonly parts: readonly (readonly Vector[] | undefined)[];
  /** On the coordinates. */
  readonly outputs: readonly OutputRow[];
  readonly start?: Start;
  /** Bounds the norm in the mass of any state that is within 1 in every unknown. */
  readonly width: number;
}

const mostStations = 40;
/** Each column of the residual costs a solve. */
const mostColumns = 1200;

function coordinatesFor({ model, box }: Setting, { basis, strengths }: Reduced, survey: Survey): Coordinates {
  const amplitudes = basis.duals.map(
    (dual) =>
      (model.time ? 2 : 1) * largest(survey.runs.map(({ fields }) => norm(coordinatesOf(fields[0].modes, dual)))),
  );
  const readings = rangesOf(model).map(([low, high]) => Math.max(-low, high));
  const sizes = strengths.map(({ times, input }) => {
    const { low, high } = enclose(times, box);
    return Math.max(-low, high) * (input === undefined ? 1 : readings[model.parameters.length + input]) || 1;
  });
  return {
    vectors: basis.vectors,
    strengths,
    sizes: Float64Array.of(...amplitudes.map((x) => Math.max(x, 1e-7)), ...sizes),
  };
}

function normWithin({ yardstick }: Norm, sizes: Vector): number {
  const { matrix, slack } = yardstick.operator;
  return Math.sqrt(dotAbove(sizes, { value: multiply(absolute(matrix), sizes), error: multiply(slack, sizes) }));
}

function startOf(
  { model: { initial, system }, mass }: Setting,
  { basis, profile, uniform }: Reduced,
): Start | undefined {
  if (mass === undefined || initial.kind === "steady") return undefined;
  const level = (value: number): Vector => new Float64Array(system.size).fill(value);
  const pattern = initial.kind === "profile" ? initial.vector : level(initial.kind === "value" ? initial.value : 1);
  const coordinates = initial.kind === "input" ? uniform : profile;
  const terms = basis.vectors.map((v, i): [number, Enclosed] => [-coordinates[i], exactly(v)]);
  const rest = enclosedSum(system.size, [[1, exactly(pattern)], ...terms]);
  return {
    coordinates,
    miss: normAbove(mass.inner, rest.value) + normWithin(mass, rest.error),
    lengths: Float64Array.from(basis.vectors, (v) => normAbove(mass.inner, v)),
  };
}

function outputsOf({ model }: Setting, { vectors, strengths }: Coordinates): OutputRow[] {
  return model.outputs.map(({ vector, direct = [] }) => {
    const fed = enclosedByStrength(
      strengths,
      1,
      direct.map((term) => ({ ...term, vector: Float64Array.of(1) })),
    );
    return {
      row: Float64Array.of(...vectors.map((v) => dot(v, vector)), ...fed.map(({ value }) => value[0])),
      slack: Float64Array.of(...vectors.map((v) => dotError(v, exactly(vector))), ...fed.map(({ error }) => error[0])),
    };
  });
}

/** The stations may add about `share` of the tolerance at worst, and so may what the residual's factor drops. */
export function certificateOf(setting: Setting, reduced: Reduced, survey: Survey, share: number): Certificate {
  const { model, laws, levels, operators, tolerances } = setting;
  const coordinates = coordinatesFor(setting, reduced, survey);
  const { vectors, sizes } = coordinates;
  const [{ outputs, decay, ceilings }] = levels;
  const allowance =
    share * Math.min(...tolerances.map((wanted, o) => wanted / outputs[o])) * (model.time ? Math.sqrt(decay) : 1);
  const conductions = sum(laws.map(({ kind }) => Number(kind === "conduction")));
  const samples = laws.map((law, j) => {
    const room = law.kind === "conduction" ? Math.floor(mostColumns / sizes.length / conductions) : Infinity;
    return sampledOf(law, coordinates, Math.min(mostStations, room), allowance / laws.length / Math.sqrt(ceilings[j]));
  });
  const lengthsOf = (columns: readonly Enclosed[]): Vector[] =>
    levels.map(({ inner }) => vectorOf(columns.length, (k) => dualNormAbove(inner, columns[k])));
  return {
    ...couplingOf(setting, samples, sizes),
    setting,
    coordinates,
    samples,
    residual: residualOf(setting, coordinates, samples, allowance),
    loads: lengthsOf(loadsOf(setting, coordinates)),
    parts: operators.stiffness.map(({ times, operator }) =>
      variablesOf(times).length === 0 ? undefined : lengthsOf(vectors.map((v) => apply(operator, v))),
    ),
    outputs: outputsOf(setting, coordinates),
    start: startOf(setting, reduced),
    width: setting.mass ? normWithin(setting.mass, new Float64Array(model.system.size).fill(1)) : 0,
  };
}
