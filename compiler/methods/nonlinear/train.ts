import { largest, sum, type Vector } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { float64 } from "../../program/precision.js";
import { greedy } from "../../reduction/greedy.js";
import { smallestBasis } from "../../reduction/size-search.js";
import {
  type Candidate,
  type Context,
  excessOf,
  expected,
  fitsBudget,
  type Outlook,
  type Stop,
  type Trained,
  tolerancesOf,
} from "../../reduction/training.js";
import { guaranteesFor } from "./choice.js";
import type { Emitter, Fitted, Guarantee } from "./guarantee.js";
import { jacobianError } from "./jacobian-check.js";
import { nonlinearProgram } from "./program.js";
import type { Reduced, Sizes } from "./reduced.js";
import { Spaces } from "./spaces.js";
import { Survey } from "./survey.js";
import { fieldsOf } from "./trajectory.js";
import { type Script, type Trial, trialModel, tryProgram, worstOf } from "./trial.js";

/** A step costs the cube of the size, or more. */
const mostVectors = 64;
/** Unseen runs that do this much worse than the seen ones join them, a limited number of times. */
const surprise = 1.5;
const mostWidenings = 4;
/** Each round of trimming keeps this share of a term's points, unless it has only a few. */
const [trim, fewPoints] = [0.7, 5];
/** Of an output's peak. */
const widestShare = 0.05;

interface Sized extends Candidate, Fitted {
  readonly reduced: Reduced;
}

class Trainer {
  private spaces: Spaces;
  private readonly known = new Map<number, Sized>();
  private widenings = 0;

  constructor(
    private readonly model: Model,
    private readonly context: Context,
    private readonly survey: Survey,
    private readonly guarantee: Guarantee,
  ) {
    this.spaces = new Spaces(model, survey, guarantee);
  }

  /** With up to `size` vectors for each field. */
  candidate(size: number): Sized {
    const sized = this.known.get(size) ?? this.build(this.spaces.sizesFor(size));
    this.known.set(size, sized);
    return sized;
  }

  canGrow(from: number, to: number): boolean {
    return sum(this.spaces.sizesFor(to).basis) > this.candidate(from).size;
  }

  /** Whether the error has fallen since the basis was half as large, and an optional bound has not followed. */
  isStalled(size: number): boolean {
    const half = Math.max(0, ...[...this.known.keys()].filter((known) => known <= size / 2));
    if (!this.guarantee.isOptional || half === 0) return false;
    const [before, now] = [half, size].map((count) => this.candidate(count));
    const errorOf = ({ trial }: Sized): number => largest(worstOf(trial.errors));
    const [wide, still] = [before, now].map(({ outlooks }) => excessOf(this.model, outlooks));
    return !(still < 0.75 * wide) && (errorOf(now) < 0.3 * errorOf(before) || size > 16);
  }

  /** Whether the unseen runs did so much worse that they have joined the others. */
  async widen({ trial, outlooks }: Sized, factor: number): Promise<boolean> {
    const { model, survey } = this;
    if (model.method?.runs !== undefined || this.widenings >= mostWidenings) return false;
    const tolerances = tolerancesOf(model, outlooks);
    const scores = trial.errors.map((errors, r) =>
      trial.failures[r] ? Infinity : largest(errors.map((error, o) => error / tolerances[o])),
    );
    const [seen, unseen] = [scores.slice(0, survey.seen.length), scores.slice(survey.seen.length)].map(largest);
    if (!(unseen > Math.max(factor * seen, 0.02))) return false;
    this.widenings++;
    await survey.widen();
    this.spaces = new Spaces(model, survey, this.guarantee);
    this.known.clear();
    return true;
  }

  /** Drops interpolation points for as long as the figures stay within tolerance, or get no worse. */
  trimmed(candidate: Sized): Sized {
    const { model, context } = this;
    if (model.method?.interpolation !== undefined) return candidate;
    const allowed = Math.max(1, excessOf(model, candidate.outlooks));
    let best = candidate;
    for (const j of candidate.reduced.terms.keys()) {
      for (let sizes = best.reduced.sizes; sizes.interpolation[j] > fewPoints; sizes = best.reduced.sizes) {
        const interpolation = sizes.interpolation.with(j, Math.floor(trim * sizes.interpolation[j]));
        const smaller = this.build({ ...sizes, interpolation });
        const excess = excessOf(model, smaller.outlooks);
        context.report({ stage: "sizing", message: `trying ${sum(interpolation)} interpolation points` });
        if (!(excess <= allowed && excess < Infinity)) break;
        best = smaller;
      }
    }
    return best;
  }

  /** Adds what the declared accuracies and an uncertain start do to the figures. */
  withFaults(candidate: Sized): Candidate {
    const { model, survey } = this;
    const { reduced, emit, outlooks } = candidate;
    const { precision } = this.context.target;
    const figuresWith = (faults: Parameters<typeof trialModel>[1]): number[] =>
      worstOf(tryProgram(nonlinearProgram(reduced, emit, precision, trialModel(model, faults)), survey.runs).figures);
    const sensors = [...model.parameters, ...model.inputs].some(({ accuracy }) => accuracy > 0);
    const start = model.initial.within > 0;
    if (!sensors && !start) return candidate;
    const exact = figuresWith({});
    const [bySensors, byStart] = [sensors && { sensors }, start && { start }].map((faults) =>
      faults ? figuresWith(faults).map((figure, o) => Math.max(0, figure - exact[o]) || 0) : exact.map(() => 0),
    );
    return { ...candidate, outlooks: outlooks.map((of, o) => ({ ...of, sensors: bySensors[o], start: byStart[o] })) };
  }

  private build(sizes: Sizes): Sized {
    const { model, spaces, survey } = this;
    const { precision } = this.context.target;
    const reduced = spaces.reducedTo(sizes);
    const trial = (emit: Emitter, runs: readonly Script[] = survey.runs): Trial =>
      tryProgram(nonlinearProgram(reduced, emit, precision, trialModel(model)), runs);
    const fitted = this.guarantee.fit({
      reduced,
      reducedTo: (other) => spaces.reducedTo(other),
      trial,
      pointsOf: (term, count) => spaces.interpolation(term, count).points,
    });
    const roundings = fitted.rounding ?? this.roundingOf(reduced, fitted);
    const outlooks = survey.peaks().map((peak, o): Outlook => {
      // A model that fails where the truth does not is as wrong as it can be.
      const figure = Math.max(fitted.figures[o], fitted.trial.failures.includes(true) ? peak : 0);
      const rounding = Math.min(figure, roundings[o]);
      return { peak, reduction: figure < Infinity ? figure - rounding : figure, rounding, sensors: 0, start: 0 };
    });
    const program = (): ReturnType<Candidate["program"]> => nonlinearProgram(reduced, fitted.emit, precision);
    return { ...fitted, reduced, size: reduced.basis.vectors.length, outlooks, program };
  }

  /** The share of each figure that is rounding is taken to be that of the error. */
  private roundingOf(reduced: Reduced, { trial, figures }: Fitted): number[] {
    const { model, survey } = this;
    if (this.context.target.precision === float64) return figures.map(() => 0);
    const program = nonlinearProgram(reduced, () => ({ step: () => {} }), float64, trialModel(model));
    const exact = tryProgram(program, survey.runs);
    const count = figures.length;
    const differences = exact.values.map((values, r): Vector => {
      const worst = new Float64Array(count);
      if (exact.failures[r] || trial.failures[r]) return worst;
      for (const [k, value] of values.entries()) {
        worst[k % count] = Math.max(worst[k % count], Math.abs(value - trial.values[r][k]));
      }
      return worst;
    });
    const errors = worstOf(trial.errors);
    return worstOf(differences).map((difference, o) => figures[o] * Math.min(1, difference / errors[o]) || 0);
  }
}

async function search(model: Model, context: Context, trainer: Trainer): Promise<{ candidate: Candidate; stop: Stop }> {
  const fields = fieldsOf(model).length;
  const limit = Math.max(8, Math.floor(mostVectors / Math.sqrt(fields) ** 1.5));
  let size = 3;
  let stop: Stop;
  do {
    stop = await greedy(model, context, {
      stage: "POD-greedy",
      size: () => trainer.candidate(size).size,
      limit: fields * limit,
      goal: 1,
      assess: () => ({
        outlooks: trainer.candidate(size).outlooks,
        enrich: async () => {
          const now = trainer.candidate(size);
          if (await trainer.widen(now, 2 * surprise)) return 1;
          const next = Math.min(limit, size + Math.max(2, Math.round(size / 3)));
          if (!trainer.canGrow(size, next) || !fitsBudget(now, context.target)) return 0;
          if (trainer.isStalled(size)) return 0;
          size = next;
          return 1;
        },
      }),
    });
  } while (await trainer.widen(trainer.candidate(size), surprise));
  return smallestBasis(model, context, size, stop, (count) => trainer.candidate(count));
}

/** POD-greedy with empirical interpolation and Newton's method, for models with a term that depends on the fields. */
export async function trainNonlinear(model: Model, context: Context): Promise<Trained> {
  const { probes, guarantee: asked, place } = model.method ?? {};
  if (probes !== undefined && !asked?.startsWith("space-time")) {
    throw new InputError('"probes" belongs to the space-time bound. Remove it, or add "guarantee: space-time".', place);
  }
  if (model.method?.dual !== undefined) throw new InputError('"dual" is for linear models. Remove it.', place);
  const survey = new Survey(model, context);
  await survey.begin();
  for await (const guarantee of guaranteesFor(model, survey, context.target.precision)) {
    const trained = await trainWith(model, context, survey, guarantee);
    if (!guarantee.isOptional || isUsable(model, context, trained.candidate)) return trained;
  }
  throw new RangeError("The last guarantee is never optional.");
}

/** A proof that misses the tolerance is still worth more than an estimate, unless it says next to nothing. */
function isUsable(model: Model, { target }: Context, candidate: Candidate): boolean {
  const tolerances = tolerancesOf(model, candidate.outlooks);
  const isNarrow = candidate.outlooks.every((of, o) => expected(of) <= Math.max(tolerances[o], widestShare * of.peak));
  return isNarrow && fitsBudget(candidate, target);
}

async function trainWith(model: Model, context: Context, survey: Survey, guarantee: Guarantee): Promise<Trained> {
  const basis = model.method?.basis;
  const trainer = new Trainer(model, context, survey, guarantee);
  while (basis !== undefined && (await trainer.widen(trainer.candidate(basis), surprise)));
  const found = basis === undefined ? await search(model, context, trainer) : undefined;
  const candidate = found ? trainer.trimmed(found.candidate as Sized) : trainer.candidate(basis ?? 1);
  if (!found) context.record("sizing", candidate.size, excessOf(model, candidate.outlooks));
  const { sizes, terms } = candidate.reduced;
  const perField = model.fields?.map(({ name }, f) => `${sizes.basis[f]} for ${name}`) ?? [];
  const failure =
    survey.failure && `The truth model fails within the ranges, and training left that out: ${survey.failure}`;
  if (failure) context.report({ stage: "warning", message: failure });
  const notes = [
    ...(perField.length > 1 ? [`The basis has ${perField.join(", ")}.`] : []),
    `Interpolation points: ${terms.map(({ term, sites }) => `${sites.length} for "${term.key}"`).join(", ")}.`,
    `It was trained on ${survey.seen.length} runs of the truth model, and judged on ${survey.unseen.length} more.`,
    ...(candidate.trial.failures.includes(true)
      ? ["The reduced model fails in some of those. Give it more vectors or points."]
      : []),
    ...(failure ? [failure] : []),
    ...(guarantee.notes ?? []),
  ];
  return {
    method: `POD-greedy with empirical interpolation, and ${guarantee.name}`,
    candidate: trainer.withFaults(candidate),
    stop: found?.stop ?? "fixed",
    notes,
    diagnostics: { jacobianError: jacobianError(candidate.reduced) },
    guarantees: model.outputs.map(() => guarantee.label),
  };
}
