import type { Vector } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import { stretches } from "../features.js";
import type { Feature } from "../regressor.js";
import type { IntervalSettings } from "../settings.js";
import type { Stage } from "./inference.js";
import { describeFeatures, fitResidualMap } from "./residual-features.js";
import type { Run } from "./runs.js";

/** From an interval's row of features to the `count` that a regressor reads. */
export interface Reader {
  readonly stage: Stage;
  readonly count: number;
  readonly description: string;
}

/** The weak components of a reduced model's residual drive as much of its error as the strong ones. */
const usualComponents = 32;

/** By default, a residual takes the place of the features that only hint at it. */
export function readerOf(features: readonly Feature[], runs: readonly Run[], settings: IntervalSettings): Reader {
  const { residual = "principal", components = usualComponents, place } = settings;
  const where = (holds: (kind: Feature["kind"]) => boolean): number[] =>
    [...features.keys()].filter((i) => holds(features[i].kind));
  const entries = where((kind) => kind === "samples");
  if (entries.length === 0) {
    const count = features.length;
    if ((settings.residual ?? settings.components) === undefined)
      return { stage: (_, row) => row, count, description: describeFeatures(count) };
    const fault = '"residual" and "components" need the feature samples, which is not read here.';
    throw new InputError(`${fault} Remove them, or add it to "features" if the method offers it.`, place);
  }
  const others = where((kind) => (settings.features ? kind !== "samples" : kind === "parameters" || kind === "inputs"));
  const unscaled = (row: Vector): Vector =>
    Float64Array.from(entries, (i) => features[i].centre + features[i].unit * row[i]);
  const residuals = runs.flatMap((run) => run.features.map(unscaled));
  const map = fitResidualMap(residual, residuals, components);
  const needed = map.rows.map((k) => entries[k]);
  const [units, centres] = (["unit", "centre"] as const).map((key) => needed.map((i) => features[i][key]));
  const stage: Stage = (p, row) => {
    const read = p.concat(stretches(row, needed)).times(p.constant(units)).plus(p.constant(centres));
    return p.concat([...stretches(row, others), map.stage(p, read)]);
  };
  const count = others.length + map.count;
  return { stage, count, description: describeFeatures(count, map) };
}
