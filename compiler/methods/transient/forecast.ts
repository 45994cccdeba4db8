import { uniformStarts } from "../../affine/ports.js";
import { radiiAt } from "../../affine/sensitivity.js";
import { dot, largest, magnitudes, scaled, sum, type Vector } from "../../dense/vector.js";
import { outputRounding } from "../../device/results.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { faded, gainOf } from "../../reduction/envelope.js";
import type { Projection } from "../../reduction/projection.js";
import { type Forecast, ReducedModel } from "../../reduction/residual.js";
import { startWidth } from "../../reduction/start.js";
import type { Outlook } from "../../reduction/training.js";
import type { Certificate, UniformState } from "./certificate.js";
import type { Scenario } from "./duty.js";
import { blockFactors, type Moment, reducedDynamics, simulator } from "./simulate.js";

type Level = keyof Forecast;

export interface Run {
  readonly scenario: Scenario;
  readonly moments: readonly Moment[];
  /** The settled bound of each output, in the output's own unit. */
  readonly bounds: Record<Level, readonly number[]>;
  /** The share of each output's reduction bound that a basis with better duals would save. */
  readonly dualShares: readonly number[];
}

/** Covers what the scenarios miss: peaks between their strides, and points between theirs. */
const caution = 1.15;

/** The highest value of a fading sum, once a cycle has gone on for ever. */
function settledPeak(signal: readonly number[], moments: readonly Moment[], loss: number): number {
  const keeps = moments.map(({ leg }) => faded(loss, leg.stride));
  const lap = (start: number): number[] => {
    let level = start;
    return signal.map((value, i) => {
      level = level * keeps[i] + (value * (1 - keeps[i])) / loss;
      return level;
    });
  };
  const kept = keeps.reduce((all, keep) => all * keep, 1);
  return largest(lap(lap(0)[signal.length - 1] / (1 - kept)));
}

/** Runs scenarios on a reduced model, and works out the bounds that the device would prove. */
export function forecast(
  analysis: TransientAnalysis,
  projection: Projection,
  { losses, memory, outputs }: Certificate,
  uniform: UniformState,
  scenarios: readonly Scenario[],
): Run[] {
  const { system, ports, precision, coercivity, decay } = analysis;
  const reduced = new ReducedModel(projection, precision);
  const run = simulator(analysis, reducedDynamics(reduced, uniform.coordinates));
  const coefficients = [...coercivity.stiffness.deviations, ...decay.mass.deviations];
  const stiffnessCount = coercivity.stiffness.deviations.length;
  const roundings = projection.outputs.map((row) => outputRounding(row, precision));
  const loadNorms = Float64Array.from(ports.loads, ({ norm }) => norm);

  return scenarios.map((scenario) => {
    const moments = run(scenario);
    const radii = radiiAt(system, ports, coefficients, scenario.cycle[0].parameters);
    const spreads = [
      0,
      ...radii.coefficients.slice(0, stiffnessCount),
      0,
      ...radii.coefficients.slice(stiffnessCount),
      0,
    ];
    const norms = moments.map(({ setting, point, change, strengths }) => {
      const vectors = [
        ...[1, ...setting.stiffness].map(() => point),
        ...[1, ...setting.mass].map(() => change),
        strengths,
      ];
      return reduced.forecast([...blockFactors(setting, 1, 1), -1], vectors, spreads);
    });
    const termsAt = (level: Level, strengths: Vector): { dual: number; rest: number }[] => {
      const peaks = (side: "inside" | "outside"): Vector =>
        Float64Array.from(losses, (loss) =>
          settledPeak(
            norms.map((of) => of[level][side]),
            moments,
            loss,
          ),
        );
      const [inside, outside] = [peaks("inside"), peaks("outside")];
      const squares = norms.map((of) => (of[level].inside + of[level].outside + dot(strengths, loadNorms)) ** 2);
      const root = Math.sqrt(memory.weight * settledPeak(squares, moments, memory.loss));
      return outputs.map((output, o) => {
        const loads = sum(output.loads.map((weights, k) => strengths[k] * gainOf(weights, losses)));
        const rounding =
          level === "reduction" ? 0 : largest(moments.map(({ state }) => dot(roundings[o], magnitudes(state))));
        return {
          dual: dot(output.outside, outside),
          rest: output.gain * root + dot(output.inside, inside) + loads + rounding,
        };
      });
    };
    const readingRounding = Float64Array.from(ports.loads, ({ reach }) => 8 * precision.unitRoundoff * reach);
    const terms = {
      reduction: termsAt("reduction", scaled(readingRounding, 0)),
      rounded: termsAt("rounded", readingRounding),
      sensed: termsAt(
        "sensed",
        readingRounding.map((rounding, k) => rounding + radii.strengths[k]),
      ),
    };
    const boundsAt = (level: Level): number[] =>
      terms[level].map(({ dual, rest }, o) => (dual + rest) * ports.outputs[o].unit);
    return {
      scenario,
      moments,
      bounds: { reduction: boundsAt("reduction"), rounded: boundsAt("rounded"), sensed: boundsAt("sensed") },
      dualShares: terms.reduction.map(({ dual, rest }) => dual / (dual + rest) || 0),
    };
  });
}

export function outlooksOf(
  analysis: TransientAnalysis,
  projection: Projection,
  certificate: Certificate,
  uniform: UniformState,
  runs: readonly Run[],
): Outlook[] {
  const { model, ports } = analysis;
  const width = startWidth(analysis);
  // While an input toggles, its mean is below its strongest value, and a jump of the parameters does less.
  const means = ports.loads.map(({ input }) => {
    const [low, high] = input === undefined ? [1, 1] : model.inputs[input].range;
    return Math.abs(low + high) / 2 / Math.max(-low, high) || 0;
  });
  const overlap = (1 + largest(means)) / 2;
  const missed = (1 + largest(uniformStarts(model).map(Math.abs)) / ports.uniform.unit) * uniform.energy;
  return ports.outputs.map(({ unit }, o) => {
    const worst = (of: (run: Run) => number, moves?: Scenario["moves"]): number =>
      largest(runs.filter(({ scenario }) => scenario.moves === (moves ?? scenario.moves)).map(of));
    const reductionOf = ({ bounds }: Run): number => bounds.reduction[o];
    const switching = worst(reductionOf, "parameters");
    const { startWidth, startEnergy, gain } = certificate.outputs[o];
    return {
      reduction: caution * Math.max(worst(reductionOf), Math.hypot(worst(reductionOf, "inputs"), overlap * switching)),
      rounding:
        worst(({ bounds }) => bounds.rounded[o] - bounds.reduction[o]) + unit * missed * (sum(startEnergy) + gain),
      sensors: worst(({ bounds }) => bounds.sensed[o] - bounds.rounded[o]),
      start: unit * width * (sum(startWidth) + gain * certificate.boxEnergy),
      peak:
        unit *
        worst(({ moments }) => largest(moments.map(({ state }) => Math.abs(dot(projection.outputs[o].row, state))))),
    };
  });
}
