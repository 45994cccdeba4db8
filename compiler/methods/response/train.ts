import { certifiedBox, checkRepresentable, widened } from "../../affine/box.js";
import type { Complex } from "../../complex/vector.js";
import { largest, type Vector, vectorOf } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { InputError } from "../../input-error.js";
import type { Precision } from "../../program/precision.js";
import { smallestBasis } from "../../reduction/size-search.js";
import type { Candidate, Context, Stop, Trained } from "../../reduction/training.js";
import { type Cell, degree } from "./cells.js";
import { findingsOf, withGains } from "./certificate.js";
import { clearance, Demands } from "./demands.js";
import { encloseResponse, isResonance } from "./enclosure.js";
import { PoleFit, poleLimit } from "./fit.js";
import { outlooksOf } from "./forecast.js";
import { fencesOf, poolOf, resolved, satellitesOf } from "./poles.js";
import { responseProgram } from "./program.js";
import type { Reference } from "./reference.js";
import type { SweptModel } from "./system.js";
import { mostRows, tableOf } from "./table.js";

/** The most pairs of a load and an output. */
const channelLimit = 2500;

/** The fit goes on until its error on the samples is this share of the tolerance. */
const ample = 0.2;

/** A fit that stalls is tried again, with further poles round this many of its first poles and of its worst cells. */
const mostHelped = 50;

function demandsOf(model: SweptModel, precision: Precision): Demands {
  const { load, outputs } = model.complex;
  if (load.length * outputs.length > channelLimit) {
    const fault = `${load.length} loads and ${outputs.length} outputs make more than ${channelLimit} transfer functions`;
    throw new InputError(`${fault}. Compile the outputs in several models.`, outputs[0].place);
  }
  for (const reading of [...model.parameters, ...model.inputs]) {
    checkRepresentable(`"${reading.name}"`, widened(reading, precision), precision, reading.place);
  }
  return new Demands(model, certifiedBox(model, precision));
}

function listOf(gaps: readonly Interval[], describe: (gap: Interval) => string): string {
  return gaps.slice(0, 8).map(describe).join(", ") + (gaps.length > 8 ? ` and ${gaps.length - 8} more` : "");
}

/** Where the bound is infinite, and why. */
function gapNotes({ model, band, gaps }: Demands): string[] {
  const { name } = model.parameters[model.complex.frequency.parameter];
  const short = (f: number): number => Number(f.toPrecision(6));
  const [sharp, wide] = [true, false].map((wanted) => gaps.filter((gap) => isResonance(gap, band) === wanted));
  const middles = listOf(sharp, ({ low, high }) => `${low <= 0 && high >= 0 ? 0 : short(low / 2 + high / 2)}`);
  const stretches = listOf(wide, ({ low, high }) => `${short(low)} to ${short(high)}`);
  const isFree = sharp.some(({ low, high }) => low <= 0 && high >= 0);
  const free = isFree ? ` At 0 nothing holds the model, and damping does not help: start that range above 0.` : "";
  return [
    sharp.length > 0 &&
      `The bound is inf at the undamped resonances ${name} = ${middles}, and grows within ${100 * clearance}% of each. Add damping, or narrow the range of "${name}".${free}`,
    wide.length > 0 &&
      `The bound is inf for ${name} from ${stretches}, where the matrix is nearly singular or the resonances are too many. Add damping, or narrow the range of "${name}".`,
  ].filter((note) => note !== false);
}

/** Fits poles to the reference, and takes the fewest whose proven bound meets the tolerance. */
function reduce(demands: Demands, reference: Reference, context: Context): Pick<Trained, "candidate" | "stop"> {
  const { model, band } = demands;
  const { target } = context;
  const { precision } = target;
  const { peaks, widths, steepness } = reference;
  const stated = (o: number): number | undefined => model.complex.outputs[o].tolerance;
  const tolerances = demands.tolerancesFor(peaks).map((aim, o) => stated(o) ?? (Math.max(aim, 4 * widths[o]) || 1));
  // No fit need be closer than the rounding of the frequency moves the response.
  const reachable = tolerances.map((tolerance, o) =>
    Math.max(tolerance, widths[o], precision.unitRoundoff * (30 * peaks[o] + 6 * steepness[o])),
  );
  const finest = Math.max(1e-15, 1e-4 * Math.min(1, ...reachable.map((tolerance, o) => tolerance / peaks[o])));
  const fitted = (found: readonly Complex[], roundings: number): { fit: PoleFit; cells: Cell[] } => {
    const pool = poolOf(found, reference.cells, band, precision);
    const cells = resolved(reference.cells, pool, Math.min(0.45, finest ** (1 / (degree + 1))));
    const fit = new PoleFit(pool, cells, demands, reachable, Math.max(finest, roundings * precision.unitRoundoff));
    while (fit.grow() && fit.excess > ample);
    return { fit, cells };
  };
  const found = reference.source.poles();
  let best = fitted(found, 30);
  if (best.fit.excess > ample) {
    const fences = fencesOf(best.fit.worstCells().slice(0, mostHelped), found);
    const second = fitted([...found, ...satellitesOf(best.fit.poles(mostHelped)), ...fences], 1000);
    if (second.fit.excess < best.fit.excess / 2) best = second;
  }
  const [fit, cells] = [best.fit, best.cells.map(withGains)];
  const channels = cells[0].radii.length;
  const gains: Vector = vectorOf(channels, (c) => largest(cells.map((cell) => cell.gains[c])));
  const most = fit.excesses.length - 1;

  const build = (size: number): Candidate => {
    const poles = fit.poles(size);
    const residues = fit.residues(size).map((column) => column.map(precision.round));
    const rows = tableOf(
      findingsOf({ poles, residues }, cells, precision),
      demands,
      reachable,
      mostRows(target, channels),
    );
    return {
      size,
      outlooks: outlooksOf(demands, rows, reference.totals, precision).flatMap((outlook) => [outlook, outlook]),
      program: () => responseProgram(demands, { poles, residues, rows, peaks: gains }, precision),
    };
  };
  const aimed = { ...model, outputs: model.outputs.map((output, k) => ({ ...output, tolerance: tolerances[k >> 1] })) };
  const least = fit.excesses.findIndex((excess) => excess <= 1);
  const stop: Stop = fit.excess <= ample ? "tolerance" : most >= poleLimit ? "limit" : "exhausted";
  return smallestBasis(aimed, context, most, stop, build, Math.max(1, least));
}

/** A model whose matrices depend on the frequency alone, certified over its whole band. See docs/response.md. */
export function trainResponse(model: SweptModel, context: Context): Trained {
  const { precision } = context.target;
  const demands = demandsOf(model, precision);
  const reference = encloseResponse(demands, context);
  const { cells, source, peaks } = reference;
  if (cells.length === 0) {
    const cure = "Check that every unknown is held or has an equation, and that the signs of the matrices are right.";
    throw new InputError(
      `the matrix is singular, or nearly so, at every frequency. ${cure}`,
      model.complex.terms[0].place,
    );
  }
  for (const [o, { name, place }] of model.complex.outputs.entries()) {
    checkRepresentable(`"${name}"`, { low: 0, high: peaks[o] }, precision, place);
  }
  const enclosed = `The response is enclosed on ${cells.length} cells of the band, by ${source.describe()}.`;
  context.report({ stage: "enclosing", message: enclosed });
  return {
    method: "response",
    ...reduce(demands, reference, context),
    notes: [enclosed],
    unbounded: gapNotes(demands).join(" ") || undefined,
    diagnostics: { cells: cells.length, gaps: reference.gaps.length },
  };
}
