import { largest } from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import { tolerancesOf } from "../../reduction/training.js";
import { describePoint } from "../../stability/instability.js";
import { parametersAt, type Shares } from "./climb.js";
import { type Cover, unprovenOf } from "./cover.js";
import type { Judged } from "./growth.js";
import type { Setting } from "./setting.js";
import type { TrainingSet } from "./training-set.js";

/** What a method says of itself. */
export interface Account {
  readonly method: string;
  readonly notes: readonly string[];
  readonly diagnostics: Readonly<Record<string, number>>;
}

const surveyed = 1000;
const noProof = "It is no proof, and can miss a resonance that training did not meet.";

export const settle = 'settle for an error estimate with "method: { guarantee: estimate }"';
export const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function proofAccount({ width }: Setting, cover: Cover): Account {
  const [modes, unproven] = [cover.modes.length / width, unprovenOf(cover)];
  const rest = unproven > 0 ? `, except on ${percent(unproven)} of the range` : "";
  const own = modes > 0 ? ` The device completes the proof at each step, for ${counted(modes, "resonant mode")}.` : "";
  return {
    method: "the primal-dual inf-sup bound",
    notes: [`An inf-sup condition is proven on ${counted(cover.cells, "cell")}${rest}.${own}`],
    diagnostics: { stabilityFloor: cover.floor, modes, cells: cover.cells, proofs: cover.factorisations, unproven },
  };
}

export function heuristicAccount({ constant, variation }: { constant: number; variation: number }): Account {
  return {
    method: "a heuristic stability constant",
    notes: [`The stability constant is taken from samples that vary by ${percent(variation)}. ${noProof}`],
    diagnostics: { heuristicConstant: constant, heuristicVariation: variation },
  };
}

export function estimateAccount(kind: string): Account {
  return {
    method: `the ${kind} estimate`,
    notes: [`The error is estimated on a richer basis. ${noProof}`],
    diagnostics: {},
  };
}

/** Damping vanishes with the frequency, so it cures nothing at 0. */
function singularCure({ complex, parameters }: Model, singularity: Shares): string {
  const swept = complex?.frequency?.parameter;
  if (swept === undefined || parametersAt(parameters, singularity)[swept] !== 0)
    return "Add damping, or keep the ranges clear of that.";
  return `Keep the range of "${parameters[swept].name}" well clear of 0, where nothing holds the model.`;
}

/** Forecasts on unseen points what share of the range has no finite figure, and what share misses a tolerance. */
export function gapsOf(
  { model, system }: Setting,
  cases: TrainingSet,
  { judge, outlooks }: Judged,
  singularity: Shares | undefined,
  cover: Cover | undefined,
): { sentence: string; failed: number; wide: number } {
  const tolerances = tolerancesOf(model, outlooks);
  const bounds = cases.drawn(surveyed).map((at) => judge(at).bounds.rounded);
  const failed = bounds.filter((all) => !(largest(all) < Infinity)).length / bounds.length;
  const wide =
    bounds.filter((all) => !all.every((bound, o) => bound < Infinity && bound <= tolerances[o])).length / bounds.length;
  const hole = cover?.weakCells.find(({ floor }) => floor === 0)?.box.map(({ low, high }) => low / 2 + high / 2);
  const point = singularity ? parametersAt(model.parameters, singularity) : hole;
  const fault = singularity ? "The model is singular, or all but undamped," : "Stability could not be proven";
  const cause = point
    ? `${fault} near ${describePoint(system, point)}.`
    : "This basis is too small, or rounds too much, to prove stability everywhere.";
  const [none, missed] = [failed, wide].map((share) => (share > 0 ? percent(share) : `under ${percent(1 / surveyed)}`));
  const shares = `Of ${surveyed} random points, ${none} give "failed" and an infinite figure, and ${missed} miss the tolerance.`;
  const remedy = singularity ? singularCure(model, singularity) : `Narrow the ranges, or ${settle}.`;
  const cure = point
    ? ` The figures below are for the rest. ${remedy}`
    : ` Allow a larger basis, choose a larger target, or ${settle}.`;
  return { sentence: `${cause} ${shares}${cure}`, failed, wide };
}
