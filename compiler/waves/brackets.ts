import { adjoint, apply, type Operator, times } from "../affine/operator.js";
import { wholeOutputs } from "../complex/outputs.js";
import { timesI } from "../complex/vector.js";
import { packed, solverOfPacked } from "../dense/lu.js";
import { crossProduct } from "../dense/products.js";
import {
  addMagnitudes,
  addScaled,
  coordinates,
  dot,
  product,
  transposed,
  type Vector,
  zeros,
} from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import type { ErrorModel } from "../methods/indefinite/settings.js";
import type { EstimateBases } from "../methods/indefinite/train.js";
import { type Enclosed, enclosedSum, exactly, gamma, margin } from "../rounding/offline.js";
import { InfSup } from "../stability/inf-sup.js";
import { dotError, dualNormAbove } from "../stability/inner-product.js";
import { radiusOf } from "./formula.js";
import type { Point } from "./points.js";
import { underflow } from "./residual.js";
import { directOf } from "./results.js";
import type { Setting } from "./setting.js";
import { type Certificate, coefficientsOf } from "./stability.js";

/** An error is proven to lie from `low` to `high`. Without a proof, those are 0 and infinity. */
export interface Bracket {
  readonly estimate: number;
  readonly low: number;
  readonly high: number;
}

export interface BracketResult {
  /** Each value, and the bracket on the modulus of its error. A real output has `im` = 0. */
  readonly outputs: Readonly<Record<string, Bracket & { readonly re: number; readonly im: number }>>;
  /** On the norm of the state's error. The two estimates by duals have none. */
  readonly state?: Bracket;
}

/** For an error within `reach` of `centre`, which is no more than the estimate. */
function bracketOf(estimate: number, centre: number, reach: number): Bracket {
  const width = margin * (reach + gamma(16) * estimate);
  if (!(width < Infinity)) return { estimate: Number.isNaN(estimate) ? Infinity : estimate, low: 0, high: Infinity };
  return { estimate, low: Math.max(0, centre - width), high: estimate + width };
}

/** z − Ax. */
const residualOf = (z: Enclosed, a: Operator, x: Vector): Enclosed =>
  enclosedSum(x.length, [
    [1, z],
    [-1, apply(a, x)],
  ]);

/** Galerkin's solution of A x = z, or of Aᵀx = z, for some coefficients of the terms. */
type Projected = (theta: Vector, z: Vector, isDual?: boolean) => Vector;

function projectedOf({ operators, norm }: Setting, { trials, tests }: EstimateBases[number]): Projected {
  const size = trials.length;
  const matrices = operators.map((operator) =>
    crossProduct(
      tests,
      trials.map((vector) => times(operator, vector)),
    ),
  );
  const [plain, turned] = [matrices.map(packed), matrices.map((matrix) => packed(transposed(matrix, size)))];
  return (theta, z, isDual = false) => {
    const [entries, from, onto] = isDual ? [turned, trials, tests] : [plain, tests, trials];
    const solve = solverOfPacked(product(entries, theta, size * size), size);
    return product(onto, solve(coordinates(from, z)), norm.inner.size);
  };
}

/**
 * The brackets of Feng, Chellappa and Benner, "A posteriori error estimation for model order reduction of parametric
 * systems": what an estimate misses is at most a residual over the inf-sup constant. Proof: docs/waves.md, "Why the
 * bounds hold".
 */
export class Bracketer {
  private readonly solvers: readonly Projected[];
  private readonly prover: InfSup;
  /** Bounds ‖l‖_* by real output. */
  private readonly outputNorms: readonly number[];

  constructor(
    private readonly setting: Setting,
    private readonly kind: ErrorModel,
    bases: EstimateBases,
  ) {
    this.solvers = bases.map((basis) => projectedOf(setting, basis));
    this.prover = new InfSup(setting.norm.yardstick);
    this.outputNorms = setting.model.outputs.map(({ vector }) => dualNormAbove(setting.norm.inner, exactly(vector)));
  }

  stateAt(row: readonly number[]): Vector {
    const { terms } = this.setting.coefficientsAt(row.slice(0, this.setting.model.parameters.length));
    return this.solvers[0](terms, this.loadAt(row).value);
  }

  /** Without a certificate, the inf-sup constant is proven at this row. */
  at(row: readonly number[], certificate?: Certificate): BracketResult {
    const { setting, kind, solvers } = this;
    const { model, norm } = setting;
    const point = row.slice(0, model.parameters.length);
    const { theta, operator } = this.operatorAt(point);
    const floor = this.floorAt(point, operator, certificate);
    const normAbove = (z: Enclosed): number => dualNormAbove(norm.inner, z) + underflow;
    const errorAbove = (z: Enclosed): number => (floor > 0 ? normAbove(z) / floor : Infinity);
    const x = this.stateAt(row);
    const r = residualOf(this.loadAt(row), operator, x);
    const partsOf = (vector: Vector): Vector[] => (model.complex ? [vector, timesI(vector)] : [vector]);

    /** The estimate Σ|v·z| over some vectors v, for an error within `reach` of |Σ v·z|. */
    const around = (vectors: readonly Vector[], z: Enclosed, reach: number): Bracket => {
      const [sums, sizes] = [zeros(2), zeros(2)];
      let rounding = 0;
      for (const [k, v] of vectors.flatMap((vector) => [...partsOf(vector).entries()])) {
        const value = dot(v, z.value);
        sums[k] += value;
        sizes[k] += Math.abs(value);
        rounding += dotError(v, z);
      }
      return bracketOf(Math.hypot(...sizes), Math.hypot(...sums), reach + rounding);
    };

    let state: Bracket | undefined;
    let bracketFor: (l: Vector, size: number, slack: number) => Bracket;
    if (kind === "state-error" || kind === "output-error") {
      const error = solvers[1](theta, r.value);
      const reach = errorAbove(residualOf(r, operator, error));
      const image = norm.inner.apply(error);
      const [length, doubt] = [Math.sqrt(Math.max(0, dot(error, image.value))), dotError(error, image)];
      const wide = reach + underflow + (doubt && doubt / Math.max(length, Math.sqrt(doubt)));
      state = bracketOf(length, length, wide);
      bracketFor = (l, size, slack) =>
        kind === "state-error"
          ? bracketOf(size * length, 0, size * wide + slack)
          : around([l], exactly(error), size * reach + slack);
    } else {
      const [turned, reach] = [adjoint(operator), errorAbove(r)];
      bracketFor = (l, _, slack) => {
        let rest = exactly(l);
        const duals = solvers.slice(1).map((solve) => {
          const dual = solve(theta, rest.value, true);
          rest = residualOf(rest, turned, dual);
          return dual;
        });
        return around(duals, r, normAbove(rest) * reach + slack);
      };
    }
    const outputs = wholeOutputs(model.outputs).map(({ name, index, isComplex, vector }) => {
      const [re, im] = [this.outputAt(index, row, x), isComplex ? this.outputAt(index + 1, row, x) : undefined];
      const bracket = bracketFor(vector, this.outputNorms[index], re.slack + (im?.slack ?? 0));
      return [name, { re: re.value, im: im?.value ?? 0, ...bracket }];
    });
    return { outputs: Object.fromEntries(outputs), ...(state && { state }) };
  }

  private floorAt(point: Point, operator: Operator, certificate?: Certificate): number {
    if (!certificate) return operator.slack.values.every(Number.isFinite) ? this.prover.floorOf(operator).floor : 0;
    const { floor, represent } = certificate(point);
    if (represent === undefined) return floor;
    const cure = "Give the primal one, what infSup() returns, or nothing.";
    throw new InputError(`the dual natural norm bounds no inf-sup constant. ${cure}`, { path: "stability" });
  }

  /** Its slack covers the rounding of the coefficients. */
  private operatorAt(point: Point): { theta: Vector; operator: Operator } {
    const { values: theta, radii } = coefficientsOf(this.setting, point);
    const operator = this.setting.operatorOf(theta);
    for (const [q, { matrix, slack }] of this.setting.operators.entries()) {
      for (const { values } of [matrix, slack]) addMagnitudes(operator.slack.values, values, margin * radii[q]);
    }
    return { theta, operator };
  }

  private loadAt(row: readonly number[]): Enclosed {
    const { model } = this.setting;
    const { load, size } = model.system;
    const total = exactly(zeros(size));
    for (const term of load) {
      const strength = directOf(model, { direct: [term] });
      const value = evaluate(strength, row);
      addScaled(total.value, term.vector, value);
      addMagnitudes(
        total.error,
        term.vector,
        radiusOf(strength, row, value) + gamma(load.length + 2) * Math.abs(value),
      );
    }
    return total;
  }

  private outputAt(index: number, row: readonly number[], x: Vector): { value: number; slack: number } {
    const { model } = this.setting;
    const output = model.outputs[index];
    const direct = directOf(model, output);
    const fed = evaluate(direct, row);
    const value = dot(output.vector, x) + fed;
    return {
      value,
      slack: dotError(x, exactly(output.vector)) + radiusOf(direct, row, fed) + gamma(2) * Math.abs(value),
    };
  }
}
