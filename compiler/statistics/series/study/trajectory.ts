import { addScaled, dot, norm, scaled, type Vector } from "../../../dense/vector.js";
import { InputError } from "../../../input-error.js";
import type { Model } from "../../../model/model.js";
import { isImex } from "../../../model/site-term.js";
import { margin } from "../../../rounding/offline.js";
import { multiply } from "../../../sparse/matrix.js";
import { type Factor, isBreakdown, SparseSolver } from "../../../sparse/solver.js";
import { StepEquations } from "../../../truth/step-equations.js";
import { truthModel } from "../../../truth/truth-model.js";
import { checkedRows } from "./input.js";
import { energyBound, type Residuals, recursiveBound } from "./state-bounds.js";

/** One run of a surrogate, lifted to the model's unknowns. */
export interface Trajectory {
  /** For each step: the parameters, then the inputs. */
  readonly rows: readonly ArrayLike<number>[];
  /** The start, and then the state after each step. */
  readonly states: readonly ArrayLike<number>[];
}

/** For each step: a figure for the Euclidean norm of the state's error, and one for the error of each output. */
export interface StepFigures {
  readonly state: Float64Array;
  readonly outputs: readonly Float64Array[];
}

type Labelled<Guarantee> = StepFigures & { readonly guarantee: Guarantee };

export interface TrajectoryErrors {
  /** What each step leaves of the truth model's equations, times Δt. */
  readonly residuals: readonly Float64Array[];
  /** The truth less the surrogate, from a run of the truth model. */
  errors(): StepFigures;
  /** It finds the Lipschitz constant of an affine model itself, and throws if the step is too long for it. */
  recursiveBound(options?: { readonly lipschitz?: number }): Labelled<"conditional">;
  /** For an affine model that loses energy. It grows only by the residuals. */
  energyBound(): Labelled<"conditional">;
  /** The truth less the surrogate, to first order. That is exact for a linear model. */
  dualWeightedResidual(): Labelled<"estimate">;
}

/** `errorAt` is asked for each step in turn. */
function figuresOf({ outputs: wanted }: Model, steps: number, errorAt: (n: number) => Vector): StepFigures {
  const [state, ...outputs] = Array.from({ length: 1 + wanted.length }, () => new Float64Array(steps));
  for (let n = 0; n < steps; n++) {
    const error = errorAt(n);
    state[n] = norm(error);
    for (const [o, { vector }] of wanted.entries()) outputs[o][n] = dot(vector, error);
  }
  return { state, outputs };
}

/** d = −l · (∂r/∂x)⁻¹ r over space and time. One forward sweep serves every output at every step. */
function dualWeightedResidual(trajectory: Residuals, equations: StepEquations): StepFigures {
  const { model, time, rows, states, residuals } = trajectory;
  const [implicit, explicit] = [equations.implicitness * time.step, (1 - equations.implicitness) * time.step];
  const solver = new SparseSolver(equations.pattern);
  let factored: { readonly values: Vector; readonly factor: Factor } | undefined;
  let error = trajectory.initialError;
  return figuresOf(model, rows.length, (n) => {
    const carried = multiply(equations.matrix(1, -explicit, rows[n], n * time.step, states[n]), error);
    const jacobian = equations.matrix(1, implicit, rows[n], (n + 1) * time.step, states[n + 1]);
    if (!factored?.values.every((value, k) => value === jacobian.values[k])) {
      const factor = solver.factor(jacobian);
      if (isBreakdown(factor)) {
        const fault = "the model's Jacobian is singular or undefined at this state.";
        throw new InputError(`${fault} Check the state, or shorten the time step.`, { path: `states[${n + 1}]` });
      }
      factored = { values: jacobian.values.slice(), factor };
    }
    error = factored.factor.solve(addScaled(carried, residuals[n], -1));
    return error;
  });
}

/** |l·e| ≤ ‖l‖ ‖e‖. */
function boundsOf({ outputs }: Model, state: Vector): Labelled<"conditional"> {
  const gains = outputs.map(({ vector }) => margin * norm(vector));
  return {
    guarantee: "conditional",
    state,
    outputs: gains.map((gain) => (gain > 0 ? scaled(state, gain) : new Float64Array(state.length))),
  };
}

/** The residuals of a surrogate's runs in a transient model, and the classical error figures that follow from them. */
export function examinerOf(model: Model): (trajectory: Trajectory) => TrajectoryErrors {
  const { time, system, parameters, inputs } = model;
  if (time === undefined)
    throw new InputError('a trajectory needs a transient model. Give it "time" and a mass.', model.place);
  if (isImex(model)) {
    throw new InputError(
      `the scheme ${time.scheme} has no residual here. Use backward-euler or crank-nicolson.`,
      time.place,
    );
  }
  const equations = new StepEquations(model, time);
  const truth = truthModel(model);
  return (trajectory) => {
    const rows = checkedRows(trajectory?.rows, "rows", parameters.length + inputs.length);
    const states = checkedRows(trajectory.states, "states", system.size, rows.length + 1);
    const residuals = rows.map((row, n) => equations.residual(row, (n + 1) * time.step, states[n + 1], states[n]));
    const withStart = (): Residuals => {
      truth.reset();
      return {
        model,
        time,
        rows,
        states,
        residuals,
        initialError: addScaled(truth.initialState(rows[0]), states[0], -1),
      };
    };
    return {
      residuals,
      errors: () => {
        truth.reset();
        return figuresOf(model, rows.length, (n) => {
          truth.step(rows[n]);
          return addScaled(truth.state.slice(), states[n + 1], -1);
        });
      },
      recursiveBound: ({ lipschitz } = {}) => {
        if (lipschitz !== undefined && !(Number.isFinite(lipschitz) && lipschitz >= 0)) {
          throw new InputError(`it is ${lipschitz}. Give a finite number, 0 or more.`, { path: "lipschitz" });
        }
        return boundsOf(model, recursiveBound(withStart(), lipschitz));
      },
      energyBound: () => boundsOf(model, energyBound(withStart())),
      dualWeightedResidual: () => ({ guarantee: "estimate", ...dualWeightedResidual(withStart(), equations) }),
    };
  };
}
