import { symmetricEigenpairs } from "../../dense/symmetric-eigen.js";
import { type Columns, coordinates, indexOfLargest, largest, product } from "../../dense/vector.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { gainOf } from "../../reduction/envelope.js";
import { type Projection, project } from "../../reduction/projection.js";
import { type Compression, reachesOf, triangular } from "../../reduction/residual-factor.js";
import type { SearchSpace } from "../../reduction/search-space.js";
import { type Outlook, tolerancesOf } from "../../reduction/training.js";
import { type Certificate, type Duals, type UniformState, uniformState } from "./certificate.js";
import type { Scenario } from "./duty.js";
import { forecast, outlooksOf, type Run, residualOf } from "./forecast.js";

/** What compression may cost if every column were at its largest at once. It costs about a tenth of that. */
const compressionShare = 0.5;

/** One basis with its certificate. */
export interface Reduction {
  readonly projection: Projection;
  readonly certificate: Certificate;
  readonly uniform: UniformState;
}

/** A reduction, run through some scenarios. */
export interface Trial extends Reduction {
  readonly runs: readonly Run[];
  readonly outlooks: readonly Outlook[];
  /** Each run's reduction bound as a share of the tolerance, at its worst output. */
  readonly scores: readonly number[];
  readonly worstOutput: number;
}

/** Reduces to the span of some orthonormal vectors, in coordinates that make the reference mass diagonal. */
export function reduce(analysis: TransientAnalysis, space: SearchSpace, duals: Duals, span: Columns): Reduction {
  const mass = space.reduced(1 + analysis.coercivity.stiffness.deviations.length);
  // The slowest modes hold the most, and come last.
  const { vectors } = symmetricEigenpairs(span.map((x) => coordinates(span, product(mass, x, space.size))));
  const basis = vectors.map((weights) => product(span, weights, space.size));
  const projection = triangular(project(space, basis, [...space.operators.keys()]));
  return { projection, certificate: duals.certificate(projection), uniform: uniformState(analysis, space, basis) };
}

export function trialOf(analysis: TransientAnalysis, reduction: Reduction, scenarios: readonly Scenario[]): Trial {
  const { projection, certificate, uniform } = reduction;
  const runs = forecast(analysis, projection, certificate, uniform, scenarios);
  const outlooks = outlooksOf(analysis, projection, certificate, uniform, runs);
  const tolerances = tolerancesOf(analysis.model, outlooks);
  const scores = runs.map(({ bounds }) => largest(bounds.reduction.map((bound, o) => bound / tolerances[o])));
  const worstOutput = indexOfLargest(outlooks.map((outlook, o) => outlook.reduction / tolerances[o]));
  return { projection, certificate, uniform, runs, outlooks, scores, worstOutput };
}

/** The same reduction with fewer rows in its residual factor. */
export function compressed({ ports }: TransientAnalysis, trial: Trial): Reduction {
  const { runs, outlooks, certificate, projection } = trial;
  const reaches = reachesOf(
    projection,
    runs.flatMap(({ moments }) => moments.map((moment) => residualOf(moment, []))),
  );
  const { losses, memory, outputs } = certificate;
  const residuals = outputs.map(({ outside, gain }, o) => {
    const amplification = gainOf(outside, losses) + gain * Math.sqrt(memory.weight / memory.loss);
    const bound = (outlooks[o].reduction + outlooks[o].rounding) / ports.outputs[o].unit;
    return amplification > 0 ? bound / amplification : Infinity;
  });
  const compression: Compression = { reaches, allowance: compressionShare * Math.min(...residuals) };
  return { projection: triangular(projection, compression), certificate, uniform: trial.uniform };
}
