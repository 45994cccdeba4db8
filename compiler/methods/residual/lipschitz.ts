import { addScaled, dot } from "../../dense/vector.js";
import { Recursion } from "../../device/recursion.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { isImex, isNonlinear } from "../../model/site-term.js";
import type { Precision } from "../../program/precision.js";
import { exactly, margin } from "../../rounding/offline.js";
import { Upper } from "../../rounding/upper.js";
import { absolute, multiply } from "../../sparse/matrix.js";
import { dualNormAbove } from "../../stability/inner-product.js";
import type { Emitter } from "../nonlinear/guarantee.js";
import { type Measure, massMeasure, monitorOf, type Proof, startError } from "./certificate.js";
import { stepNorm } from "./constants.js";
import type { Estimator } from "./estimator.js";
import { ResidualFactor } from "./factor.js";
import { growthOf } from "./growth.js";
import { emitSources, stepPieces, stepWeights } from "./pieces.js";
import { gainsOf, sweepOf } from "./sweep.js";

/**
 * Δₖ = ξ Δₖ₋₁ + ‖rₖ‖ bounds the error of the state in the norm of a step's matrix. Unless the user gives the Lipschitz
 * constant in ξ, the device proves it for all states within Δₖ₋₁ of its own. Proof: docs/estimates.md.
 */
export async function lipschitzBound(model: Model, precision: Precision): Promise<Estimator> {
  const { method, time, outputs, nonaffine = [] } = model;
  const given = isNonlinear(model) ? method?.lipschitz : undefined;
  const norm = await stepNorm(model, precision);
  const { inner, metric, contraction } = norm;
  const pull = margin * contraction * (time?.step ?? 1) * (given ?? 0);
  if (!isImex(model) && pull >= 1) {
    const fault = `an implicit step needs "lipschitz" times the time step to be below ${Number((1 / contraction).toPrecision(3))}`;
    throw new InputError(`${fault}. Shorten the step, or add "scheme: imex".`, method?.place);
  }
  const [carrying, inflation] = isImex(model) ? [contraction + pull, 1] : [contraction, 1 / (1 - pull)];
  const gains = nonaffine.map((term) => gainsOf(norm, term, given === undefined));
  const growth = growthOf(model, norm, gains);
  const reaches = outputs.map(({ vector }) => dualNormAbove(inner, exactly(vector)));
  const inMass = massMeasure(model, precision);
  const measures: Measure[] = [
    (x) => inMass(x) / Math.sqrt(contraction),
    (x) => Math.sqrt(dot(x, addScaled(multiply(absolute(metric.matrix), x), multiply(metric.slack, x), 1))),
  ];

  const fit: Estimator["fit"] = (watched) => {
    const { reduced } = watched;
    const factor = new ResidualFactor(inner, stepPieces(watched));
    const sweeps = gains.map((own, j) => sweepOf(reduced, j, own));
    const emit: Emitter = (p, read) => {
      /** ‖e‖ in M over √κ, which the mass carries on, and ‖e‖ in Y, which the sources see. One bound serves both after a step. */
      const error = new Recursion(p, "state error", 2);
      const proof: Proof = {
        start: (sensed) => error.set(startError(p, read, reduced, sensed, measures)),
        step: (moment, factors) => {
          const [carried, seen] = [0, 1].map((i) => error.bound.at(i));
          const sources = emitSources(p, watched, moment, factors);
          const swept = sweeps.map((sweep, j) => sweep(p, moment, factors.strengths, sources[j], seen));
          const residual = factor.bound(p, stepWeights(p, reduced, moment, factors, sources));
          const grown = growth(p, swept, carried.times(carrying), seen);
          error.set(Upper.total(p, [grown, residual, ...swept.map(({ missed }) => missed)]).times(inflation));
          p.offer("residual", residual.settled());
          return error.bound.at(1).times(Upper.constant(p, reaches));
        },
      };
      return monitorOf(p, reduced, proof, given === undefined);
    };
    return { emit, diagnose: () => ({ contraction }) };
  };

  return {
    name: "the Lipschitz bound",
    label:
      given === undefined
        ? { guarantee: "certified" }
        : {
            guarantee: "conditional",
            condition: `the nonlinear sources have a Lipschitz constant of at most ${given}`,
          },
    notes: [`Without its sources, a step multiplies the bound by ${Number(contraction.toPrecision(6))}.`],
    metric: (x) => inner.apply(x).value,
    probes: 0,
    fit,
  };
}
