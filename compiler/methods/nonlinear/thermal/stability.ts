import type { Builder } from "../../../program/builder.js";
import type { Value } from "../../../program/value.js";
import { lessLoss, Upper } from "../../../rounding/upper.js";
import { least } from "./enclosures.js";
import type { Measured } from "./measure.js";
import { leastSecant, type Setting } from "./setting.js";

/** What is already proven of the error in this step. Infinity is always true. */
export interface Known {
  /** By law: the error at any of its sites. */
  readonly atSites: Value;
  /** ‖e‖_M. */
  readonly energy: Value;
}

/**
 * Each entry is a proof that, with the X of its level,
 *
 *     ½(‖e_k‖²_M − ‖e_{k−1}‖²_M) + coercivity · ‖e_k‖²_X ≤ residual · ‖e_k‖_X.
 *
 * The levels come twice: first with the conductions charged to the coercivity, and then to the residual.
 * A coercivity is never negative, and a residual is infinite where there is no proof.
 */
export type Inequalities = Readonly<{ coercivities: Value; residuals: Value }>;

/** A lower bound on every secant of |θ|θ³ from a temperature of at least `coldest` to one within `error` of that. */
function emitSecant(p: Builder, coldest: Value, error: Value): Value {
  const cubed = (x: Value): Value => x.times(x).times(x);
  const near = cubed(coldest.minus(error.times(0.5)).max(0)).times(4);
  return cubed(coldest.max(0))
    .times(leastSecant)
    .max(near)
    .times(1 - 16 * p.precision.unitRoundoff);
}

export function emitInequalities(
  p: Builder,
  { laws, levels, ranges }: Setting,
  measured: Measured,
  known: Known,
): Inequalities {
  const { down, unitRoundoff: u } = p.precision;
  const coefficients = Array.from({ length: measured.coefficients.length }, (_, i) => {
    const [given, j] = [measured.coefficients.at(i), i - ranges.length];
    return laws[j]?.kind === "radiation"
      ? given.times(emitSecant(p, measured.coldest.at(j), known.atSites.at(j)))
      : given;
  });
  const shares = coefficients.map((coefficient, i) => {
    const rungs = levels.map((level) => level.coefficients[i]);
    const share = coefficient.times(p.constant(rungs.map((rung) => (rung > 0 ? down((1 - 4 * u) / rung) : 0))));
    return rungs.includes(0) ? share.plus(p.constant(rungs.map((rung) => (rung > 0 ? 0 : Infinity)))) : share;
  });
  const share = shares.reduce((lowest, next) => lowest.min(next));
  const [residuals, deficits, gains, swings, slips] = (
    ["residuals", "deficits", "gains", "swings", "slips"] as const
  ).map((key) => new Upper(p, measured[key]));
  const changes = swings.min(slips.times(new Upper(p, known.energy)));
  const charged = residuals.plus(changes.weighed(levels.map(({ ceilings }) => ceilings.map(Math.sqrt))));
  const both = Upper.concat(p, [residuals, charged]).settled();
  const coercivities = p.concat([lessLoss(p, share, deficits.plus(gains)), lessLoss(p, share, deficits)]);
  const holds = p.constant(0).atMost(least(measured.coefficients)).and(both.below(Infinity));
  return {
    coercivities: p.select(p.constant(0).below(coercivities).and(coercivities.below(Infinity)), coercivities, 0),
    residuals: p.select(holds, both, Infinity),
  };
}
