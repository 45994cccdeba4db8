import { fedAt, swingOf, uniformStarts } from "../../affine/ports.js";
import { radiiAt } from "../../affine/sensitivity.js";
import { dot, largest, norm, sum, transposed, type Vector, vectorOf, weighedSize } from "../../dense/vector.js";
import { outputRounding, withFeeds } from "../../device/results.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { faded, gainOf } from "../../reduction/envelope.js";
import type { Projection } from "../../reduction/projection.js";
import { type Combination, type Forecast, ReducedModel } from "../../reduction/residual.js";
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

/** Returns a function that gives the highest value of a fading sum, once a cycle has gone on for ever. */
function settledPeak(moments: readonly Moment[], loss: number): (signal: Vector) => number {
  const keeps = vectorOf(moments.length, (i) => faded(loss, moments[i].leg.stride));
  const kept = keeps.reduce((all, keep) => all * keep, 1);
  return (signal) => {
    let [level, peak] = [0, 0];
    for (let i = 0; i < signal.length; i++) level = level * keeps[i] + signal[i] * (1 - keeps[i]);
    level /= 1 - kept;
    for (let i = 0; i < signal.length; i++) {
      level = level * keeps[i] + signal[i] * (1 - keeps[i]);
      peak = Math.max(peak, level);
    }
    return peak / loss;
  };
}

/** The stiffness acts on the point, and the mass on its change. */
export function residualOf({ setting, point, change, strengths }: Moment, radii: readonly number[]): Combination {
  const [onPoint, onChange] = [setting.stiffness.map(() => point), setting.mass.map(() => change)];
  return {
    factors: [...blockFactors(setting, 1, 1), -1],
    vectors: [point, ...onPoint, change, ...onChange, strengths],
    radii,
  };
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
  const readingRounding = Float64Array.from(ports.loads, ({ rounding }) => rounding);

  return scenarios.map((scenario) => {
    const moments = run(scenario);
    const radii = radiiAt(system, ports.loads, coefficients, scenario.cycle[0].parameters);
    const strays = radii.coefficients.slice(0, stiffnessCount);
    const spreads = [0, ...strays, 0, ...radii.coefficients.slice(stiffnessCount), 0];
    const norms = reduced.forecastAll(moments.map((moment) => residualOf(moment, spreads)));
    const filters = losses.map((loss) => settledPeak(moments, loss));
    const peaksOf = (signal: Vector): Vector => vectorOf(losses.length, (j) => filters[j](signal));
    const signalOf = (of: (norms: Forecast) => number): Vector => vectorOf(norms.length, (i) => of(norms[i]));
    const remembered = settledPeak(moments, memory.loss);
    const memoryAt = (level: Level, strengths: Vector): number => {
      const loads = dot(strengths, loadNorms);
      return Math.sqrt(
        memory.weight * remembered(signalOf((of) => (of[level].inside + of[level].outside + loads) ** 2)),
      );
    };

    const inexact = radii.strengths.map((radius, k) => radius + readingRounding[k]);
    const roots = [
      memoryAt("reduction", new Float64Array(0)),
      memoryAt("rounded", readingRounding),
      memoryAt("sensed", inexact),
    ];
    const missed = peaksOf(signalOf((of) => of.reduction.outside));
    const [outside, inside] = [
      peaksOf(signalOf((of) => of.rounded.outside)),
      peaksOf(signalOf((of) => of.rounded.inside)),
    ];
    const lengths = peaksOf(vectorOf(moments.length, (i) => norm(moments[i].point)));
    const duals = outputs.map((output) => dot(output.outside, missed));
    const [reduction, rounded, sensed] = transposed(
      outputs.map(({ gain, loads, terms, ...output }, o) => {
        const driven = (strengths: Vector): number =>
          sum(loads.map((weights, k) => strengths[k] * gainOf(weights, losses)));
        const reading = largest(moments.map(({ state }) => weighedSize(roundings[o], state)));
        const common = dot(output.outside, outside) + dot(output.inside, inside) + reading;
        const strayed = sum(terms.map((weights, q) => strays[q] * dot(weights, lengths)));
        const firsts = [duals[o], common + driven(readingRounding), common + driven(inexact) + strayed];
        return vectorOf(3, (level) => (firsts[level] + gain * roots[level]) * ports.outputs[o].unit);
      }),
      3,
    ).map((bounds) => [...bounds]);
    const dualShares = duals.map((dual, o) => dual / (dual + outputs[o].gain * roots[0]) || 0);
    return { scenario, moments, bounds: { reduction, rounded, sensed }, dualShares };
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
    const [low, high] = input === undefined ? [1, 1] : swingOf(model.inputs[input]);
    return Math.abs(low + high) / 2 / Math.max(-low, high) || 0;
  });
  const overlap = (1 + largest(means)) / 2;
  const missed = (1 + largest(uniformStarts(model).map(Math.abs)) / ports.uniform.unit) * uniform.energy;
  const valueAt = ({ state, leg }: Moment, o: number): number =>
    dot(projection.outputs[o].row, state) +
    (ports.feeds.length > 0 ? fedAt(analysis.system, ports, leg.parameters, leg.inputs)[o] : 0);
  const outlooks = ports.outputs.map(({ unit }, o) => {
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
      peak: unit * worst(({ moments }) => largest(moments.map((moment) => Math.abs(valueAt(moment, o))))),
    };
  });
  return withFeeds(analysis, outlooks);
}
