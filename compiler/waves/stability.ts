import type { Vector } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { radiusOf } from "./formula.js";
import { checkRow, type Point } from "./points.js";
import type { Representer } from "./residual.js";
import type { Setting } from "./setting.js";

/** A stability constant over the parameters. `low` is proven, and bounds the error wherever it is positive. */
export interface Stability {
  /** It takes the parameters, or a whole row. `high` is an estimate from above. */
  at(point: ArrayLike<number>): { readonly low: number; readonly high: number };
}

/** The state's error is at most its residual over `floor`, if that is positive. `represent` measures the residual. */
export type Certificate = (point: Point) => { readonly floor: number; readonly represent?: Representer };

/** The exact coefficients lie within `radii` of `values`. */
export interface Coefficients {
  readonly values: Vector;
  readonly radii: Vector;
}

const mostTerms = 12;
const certificates = new WeakMap<Stability, { setting: Setting; certificate: Certificate }>();

/** `highAt` estimates the constant whose floor the certificate gives. */
export function stabilityOf(setting: Setting, certificate: Certificate, highAt: (point: Point) => number): Stability {
  const names = setting.model.parameters.map(({ name }) => name);
  const stability: Stability = {
    at: (given) => {
      const isRow = given?.length === names.length + setting.model.inputs.length;
      const point = checkRow(isRow ? Array.from(given).slice(0, names.length) : given, names, "point");
      return { low: certificate(point).floor, high: highAt(point) };
    },
  };
  certificates.set(stability, { setting, certificate });
  return stability;
}

export function certificateOf(stability: Stability, setting: Setting, path: string): Certificate {
  const found = certificates.get(stability);
  if (found?.setting === setting) return found.certificate;
  const cure = "Give what its infSup() returns, or the dual or primal of its naturalNorms().";
  throw new InputError(`this is no stability of this study. ${cure}`, { path });
}

export function checkProvable({ problem, model }: Setting): void {
  const [key] = Object.keys(problem.interpolated);
  if (key !== undefined) {
    const cure = "Use the estimate, or compile the model, which bounds the interpolation too.";
    throw new InputError(`"${key}" is interpolated, and no bound of a study covers that. ${cure}`, model.place);
  }
  if (problem.terms.length <= mostTerms) return;
  const fault = `the matrix has ${problem.terms.length} real terms, and a study bounds its stability for ${mostTerms}`;
  throw new InputError(`${fault}. Add up the terms that share a coefficient, or use the estimate.`, model.place);
}

export function coefficientsOf(setting: Setting, point: Point): Coefficients {
  const { terms: values } = setting.coefficientsAt(point);
  return { values, radii: values.map((value, q) => radiusOf(setting.problem.weights[q].expression, point, value)) };
}
