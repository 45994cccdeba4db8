import type { Operator } from "../../affine/operator.js";
import { portsOf } from "../../affine/ports.js";
import { coefficientsAt, type Origin, operatorAt, operatorsOf, type Split, split } from "../../affine/split.js";
import { type AffineSystem, affineSystem } from "../../affine/system.js";
import { conjugate, timesI } from "../../complex/vector.js";
import type { Vector } from "../../dense/vector.js";
import { constantExpression } from "../../expression/expression.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import type { Precision } from "../../program/precision.js";
import type { Ported } from "../../reduction/analysis.js";
import { margin } from "../../rounding/offline.js";
import { diagonal, withValues } from "../../sparse/matrix.js";
import { ceilingOf, type Yardstick } from "../../stability/eigenvalue-bounds.js";
import { diagonalOperator, type InnerProduct, innerProductOf } from "../../stability/inner-product.js";
import { corners, pointOf } from "../../verify/history.js";
import { seededRandom } from "../../verify/random.js";
import { metricOf, type Shape, shapesOf } from "./metric.js";

/** A steady model as a real system, coercive or not. */
export interface Equations {
  readonly system: AffineSystem;
  readonly stiffness: Split;
  readonly shapes: readonly Shape[];
  readonly isSymmetric: boolean;
  /** Whether each complex equation was conjugated, to make the real form symmetric. */
  readonly isConjugated: boolean;
  /** Where the range is looked at before anything is proven: inside it first, then at its corners. */
  readonly probes: readonly (readonly number[])[];
}

/** The same with a norm, and its loads and outputs scaled. */
export interface Setting extends Ported, Equations {
  readonly metric: Yardstick;
  readonly inner: InnerProduct;
  /** Reals to an unknown: 2 in a complex model. */
  readonly width: 1 | 2;
  /** Whether a parameter has an accuracy. */
  readonly isUncertain: boolean;
}

export const innerProbes = 5;
const mostCorners = 8;

/** Conjugating each equation is exact, and turns the real form of a complex symmetric matrix into a symmetric one. */
function conjugated(model: Model): Model {
  const { system } = model;
  const stiffness = system.stiffness.map(({ matrix, ...term }) => {
    const values = matrix.values.map((value, p) => (matrix.rowIndices[p] % 2 === 0 ? value : -value));
    return { ...term, matrix: withValues(matrix, values) };
  });
  const load = system.load.map((term) => ({ ...term, vector: conjugate(term.vector) }));
  return { ...model, system: { ...system, stiffness, load } };
}

/** The shapes join as terms of weight 0, so that the common pattern holds them. */
function gathered(model: Model, shapes: readonly Shape[], precision: Precision): AffineSystem {
  const { stiffness } = model.system;
  const matrices = model.complex ? [...new Set(shapes.map(({ matrix }) => matrix))] : [];
  const idle = matrices.map((matrix) => ({ matrix, times: constantExpression(0), place: stiffness[0].place }));
  return affineSystem({ ...model, system: { ...model.system, stiffness: [...stiffness, ...idle] } }, precision);
}

export function equationsOf(model: Model, precision: Precision): Equations {
  const shapes = shapesOf(model);
  const isSymmetric = ({ stiffness }: AffineSystem): boolean =>
    stiffness.constant.symmetric && stiffness.terms.every(({ operator }) => operator.symmetric);
  const mirrored = model.complex && gathered(conjugated(model), shapes, precision);
  const system = mirrored && isSymmetric(mirrored) ? mirrored : gathered(model, shapes, precision);
  // Counting each coefficient from its end nearest to zero keeps the digits of a range that spans decades.
  const origins = system.stiffness.terms.map(({ atom }): Origin => {
    const { low, high } = system.atoms[atom].range;
    return low >= 0 ? "low" : high <= 0 ? "high" : 0;
  });
  const random = seededRandom(1);
  const { parameters } = model;
  const inside = Array.from({ length: innerProbes }, (_, k) =>
    parameters.map((parameter, i) => pointOf(parameter, (((k * (i + 1) + 2) % innerProbes) + random()) / innerProbes)),
  );
  const stiffness = split(system, system.stiffness, origins, precision);
  const probes =
    stiffness.deviations.length === 0 ? [inside[0]] : [...inside, ...corners(parameters, mostCorners, random)];
  return {
    system,
    stiffness,
    shapes,
    probes,
    isConjugated: system === mirrored,
    isSymmetric: operatorsOf(stiffness).every(({ symmetric }) => symmetric),
  };
}

export function stiffnessAt({ system, stiffness }: Equations, point: readonly number[]): Operator {
  return operatorAt(stiffness, coefficientsAt(system, stiffness.deviations, point));
}

export function settingOf(model: Model, equations: Equations, precision: Precision): Setting {
  const { system, shapes, probes } = equations;
  const metric = metricOf(system, shapes, probes, stiffnessAt(equations, probes[0]));
  const entries = metric && diagonal(metric.operator.matrix);
  const lumping = entries ? ceilingOf(diagonalOperator(metric.operator.matrix, entries), metric) : Infinity;
  if (!(entries && lumping < Infinity)) {
    const fault = "the model is too ill-conditioned for a proof in float64";
    throw new InputError(`${fault}. Check its largest and smallest coefficients.`, system.stiffness.place);
  }
  const inner = innerProductOf(metric, entries, margin * lumping);
  const ports = portsOf(system, inner, precision);
  const isUncertain = model.parameters.some(({ accuracy }) => accuracy > 0);
  return { ...equations, model, precision, metric, inner, ports, isUncertain, width: model.complex ? 2 : 1 };
}

/** x, and in a complex model i·x too. */
export function spanOf({ width }: Setting, x: Vector): Vector[] {
  return width === 2 ? [x, timesI(x)] : [x];
}
