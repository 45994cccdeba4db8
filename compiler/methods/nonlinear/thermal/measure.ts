import { sum } from "../../../dense/vector.js";
import { ballOf } from "../../../device/coefficients.js";
import type { Ball } from "../../../device/readings.js";
import { emitResidual, type Operands } from "../../../device/residual.js";
import { outputRounding } from "../../../device/results.js";
import type { DeviceInterval } from "../../../expression/device.js";
import type { Builder } from "../../../program/builder.js";
import type { Value } from "../../../program/value.js";
import { Upper } from "../../../rounding/upper.js";
import type { Certificate } from "./certificate.js";
import { activeOf } from "./columns.js";
import type { Pull } from "./coupling.js";
import { emitLaw, type Point } from "./emit-law.js";
import { Enclosures } from "./enclosures.js";

export interface Situation {
  /** The parameters, then the inputs less their origins. */
  readonly readings: DeviceInterval;
  readonly beyond: Value;
  readonly state: Value;
  /** The state's change over a step, and a magnitude for it as `Operands` has one. */
  readonly change: Value;
  readonly changeSize: Value;
}

/** What the stored state and the readings prove. Upper bounds are settled. */
export type Measured = Readonly<{
  /** Lower bounds: by part of the stiffness, then by law its conductivity or emission. */
  coefficients: Value;
  /** By law: a lower bound on its reduced temperature. */
  coldest: Value;
  /** By level: the dual norm of the residual, what semidefinite matrices may lack, and the gain of the conductions. */
  residuals: Value;
  deficits: Value;
  gains: Value;
  /** By law: its change of flux, in its unit's dual norm, is at most `swings`, and at most `slips` times ‖e‖_M. */
  swings: Value;
  slips: Value;
  /** The outputs of the reduced state, and how far those with the true readings may lie from them. */
  values: Value;
  doubts: Value;
}>;

export function emitMeasure(p: Builder, certificate: Certificate, situation: Situation): Measured {
  const { setting, coordinates, samples, pulls, outputs } = certificate;
  const { model, levels, operators, ranges } = setting;
  const { state, change, changeSize } = situation;
  const enclosures = new Enclosures(p, model, situation.readings, situation.beyond);
  const strengths = enclosures.strengths(coordinates.strengths);
  const centre = p.concat([state, strengths.centre]);
  const y: Point = {
    centre,
    size: new Upper(p, centre.abs(), 1),
    radius: Upper.concat(p, [new Upper(p, p.constant(new Float64Array(state.length))), strengths.radius]),
  };
  const [stateSize, wholeSize] = [y.size.slice(0, state.length), y.size.plus(y.radius)];
  const zero = Upper.constant(p, 0);
  const inside = (): Value => p.constant([]);
  const blocks: Operands[] = [{ vector: strengths.centre, magnitude: y.size.slice(state.length), inside }];
  const additions = [strengths.radius.weighed(certificate.loads)];

  const parts = operators.stiffness.map(({ times }, q) => enclosures.interval(times, ranges[q].low));
  for (const [q, lengths] of certificate.parts.entries()) {
    const coefficient: Ball | undefined = lengths && ballOf(p, parts[q]);
    blocks.push({ vector: state, magnitude: stateSize, inside, coefficient });
    if (coefficient && lengths) additions.push(stateSize.weighed(lengths).times(coefficient.radius));
  }

  const ratios = [zero];
  const laws = samples.map((sampled, j) => {
    const { law, lengths } = sampled;
    const { values, miss, coldest, factors } = emitLaw(p, sampled, y, enclosures);
    const toLevels = Upper.constant(
      p,
      levels.map(({ ceilings }) => Math.sqrt(ceilings[j])),
    );
    if (law.kind === "radiation") {
      blocks.push({ vector: values, magnitude: Upper.magnitude(p, values), inside });
      additions.push(miss.times(Math.sqrt(sum(law.areas))).times(toLevels));
      return {
        coefficient: enclosures.interval(law.emission, law.range.low).low,
        coldest,
        swing: zero,
        slip: Upper.constant(p, 1),
      };
    }
    const pull = pulls[j] as Pull;
    const vector = p.concat([
      state,
      ...activeOf(sampled)
        .filter((i) => i >= state.length)
        .map((i) => centre.at(i)),
    ]);
    const magnitude = Upper.magnitude(p, vector);
    for (let m = 0; m < values.length; m++) {
      blocks.push({ vector, magnitude, inside, coefficient: { centre: values.at(m), radius: zero } });
    }
    const { low, high } = enclosures.interval(
      law.coefficient,
      law.range.low,
      law.curves.map(({ range }) => range),
    );
    const unsure = y.radius.weighed([lengths]).times(Upper.magnitude(p, high.abs().max(low.abs())));
    additions.push(
      miss
        .times(y.size.weighed([lengths]))
        .plus(unsure)
        .times(toLevels),
    );
    const steepness = factors.weighed([law.curves.map((curve) => curve.steepness)]);
    const strength = wholeSize.squared().weighed([pull.spreads]).sqrt().times(steepness);
    ratios.push(strength.times(1 / pull.typical));
    const swing = factors
      .weighed([law.curves.map(({ range }) => range.high - range.low)])
      .times(wholeSize.weighed([lengths]));
    return { coefficient: low, coldest, swing, slip: strength.times(Math.sqrt(pull.massCeiling)) };
  });
  if (operators.mass) blocks.push({ vector: change, magnitude: new Upper(p, changeSize), inside });

  const norms = emitResidual(p, certificate.residual, blocks);
  const stretches = Upper.constant(
    p,
    levels.map(({ stretch }) => stretch),
  );
  const highs = Upper.magnitude(p, p.concat([...parts.map(({ high }) => high), 0]));
  const deficits = levels.map(({ lumping }) => [...parts.map((_, q) => lumping * setting.deficits[q]), 0]);
  return {
    coefficients: p.concat([...parts.map(({ low }) => low), ...laws.map(({ coefficient }) => coefficient)]),
    coldest: p.concat(laws.map(({ coldest }) => coldest)),
    residuals: Upper.total(p, [norms.inside.plus(norms.outside).times(stretches), ...additions]).settled(),
    deficits: highs.weighed(deficits).settled(),
    gains: ratios
      .reduce((most, ratio) => most.max(ratio))
      .times(Upper.constant(p, certificate.gains))
      .settled(),
    swings: Upper.concat(
      p,
      laws.map(({ swing }) => swing),
    ).settled(),
    slips: Upper.concat(
      p,
      laws.map(({ slip }) => slip),
    ).settled(),
    values: p.product(
      p.constantMatrix("dense", outputs.length, centre.length, (o, i) => outputs[o].row[i]),
      centre,
    ),
    doubts: y.size
      .weighed(outputs.map((output) => outputRounding(output, p.precision)))
      .plus(y.radius.weighed(outputs.map(({ row, slack }) => row.map((entry, i) => Math.abs(entry) + slack[i]))))
      .settled(),
  };
}
