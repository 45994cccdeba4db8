import { combine, type Operator } from "../../../affine/operator.js";
import { addScaled, dot, sum, type Vector } from "../../../dense/vector.js";
import { multiplyTransposed } from "../../../sparse/matrix.js";
import { ceilingOf, estimateOf } from "../../../stability/eigenvalue-bounds.js";
import { activeOf } from "./columns.js";
import { type Sampled, sizesOf } from "./samples.js";
import type { Setting } from "./setting.js";

/**
 * An error e changes a conductivity, and so the flux of the reduced state. With the conductivity's steepness L, and the
 * pull L·√(Σ spreads · y²), the work of that change on e is at most pull · ‖e‖_Ω · ‖e‖_unit.
 */
export interface Pull {
  readonly spreads: Vector;
  readonly typical: number;
  /** Ω is at most this many times the mass. */
  readonly massCeiling: number;
}

export interface Coupling {
  /** By law. Radiation has none. */
  readonly pulls: readonly (Pull | undefined)[];
  /** By level: the work of all conductions is at most this, times ‖e‖²_X, times the largest pull / typical. */
  readonly gains: readonly number[];
}

function pullOf(
  setting: Setting,
  sampled: Sampled,
  j: number,
  sizes: Vector,
): (Pull & { omega: Operator }) | undefined {
  const { law, operands, lengths } = sampled;
  if (law.kind === "radiation") return undefined;
  const spreads = lengths.map((length, i) => length / sizes[i]);
  const weights = new Float64Array(law.term.sites);
  for (const [k, { weights: shares }] of law.term.stiffness.entries()) {
    const squares = new Float64Array(shares.rows);
    for (const i of activeOf(sampled)) {
      addScaled(
        squares,
        sizesOf(operands[k][i]).map((size) => size * size),
        1 / spreads[i],
      );
    }
    addScaled(weights, multiplyTransposed(shares, squares), 1);
  }
  const omega = setting.operators.atSites(j, weights);
  const steepness = sum(law.curves.map((curve, i) => curve.steepness * law.reaches[i]));
  return {
    spreads,
    typical: steepness * Math.sqrt(dot(lengths, sizes)) || 1,
    massCeiling: ceilingOf(omega, setting.mass?.yardstick),
    omega,
  };
}

export function couplingOf(setting: Setting, samples: readonly Sampled[], sizes: Vector): Coupling {
  const pulls = samples.map((sampled, j) => pullOf(setting, sampled, j, sizes));
  const gains = setting.levels.map(({ yardstick, ceilings }) => {
    // Young's inequality, with the weight at which the two norms peak alike.
    const terms = pulls.flatMap((pull, j): [number, Operator][] => {
      if (pull === undefined) return [];
      const weight = Math.sqrt(ceilings[j] / (estimateOf(pull.omega, yardstick, 0.1).top || 1));
      return [
        [(pull.typical * weight) / 2, pull.omega],
        [pull.typical / weight / 2, setting.operators.units[j]],
      ];
    });
    return terms.length === 0 ? 0 : ceilingOf(combine(terms), yardstick);
  });
  return { pulls, gains };
}
