import type { AffineSystem } from "../../affine/system.js";
import { largest } from "../../dense/vector.js";
import type { GreedyInterpolation } from "../../interpolation/greedy.js";
import type { Model } from "../../model/model.js";
import { quote } from "../../readers/text.js";
import { greedy, searchLimit } from "../../reduction/greedy.js";
import { smallestBasis } from "../../reduction/size-search.js";
import { type Context, excessOf, fitsBudget, type Outlook, type Stop, type Trained } from "../../reduction/training.js";
import { clamp } from "../../verify/history.js";
import { seededRandom } from "../../verify/random.js";
import { affinePartOf, analyseInterpolated, checkInterpolable } from "./analysis.js";
import { Duty } from "./duty.js";
import type { SplitOutlook } from "./forecast.js";
import type { Reduction } from "./reduction.js";
import type { Plan } from "./schedule.js";
import { boundTerm, greedyOf, type InterpolatedTerm } from "./terms.js";
import { Trainer } from "./trainer.js";

/** Shares of a term's size that an interpolation leaves: the first that is tried, the limits, and rounding alone. */
const [firstAccuracy, coarsestAccuracy, finestAccuracy, exact] = [2e-3, 0.05, 1e-9, 1e-12];
/** The vectors with which the share of an interpolation is judged. */
const seedVectors = 4;
/** The share of the tolerance that the interpolation aims at, and the most at which it is kept. */
const interpolationShare = { aim: 0.2, most: 0.55 };
const mostAttempts = 3;
/** The most points of a source, and of a coefficient, which costs a matrix for each. */
const mostPoints = { load: 300, stiffness: 60 };
/** A proof that is this many times wider than the samples is given up, if the tolerance needs that. */
const hopelessSlack = 100;
/** An unseen run that does this much worse than the known ones joins them. */
const surprise = 1.25;

interface Problem {
  readonly affine: AffineSystem;
  readonly context: Context;
  /** By term. */
  readonly greedies: readonly GreedyInterpolation[];
}

/** What an interpolation is to reach. */
interface Goal {
  readonly accuracy: number;
  readonly mostSlack?: number;
}

/** One interpolation, with the bases that are trained for it. */
class Attempt {
  private readonly duty: Duty;
  private readonly plans: Plan[];

  private constructor(
    readonly trainer: Trainer,
    private readonly context: Context,
    /** The share of a term's size that its interpolation leaves on the training samples, at the worst term. */
    readonly reached: number,
  ) {
    const { model, decay } = trainer.analysis;
    this.duty = new Duty(model, decay, seededRandom(context.seed));
    this.plans = this.duty.training().map(trainer.planOf);
  }

  static async of(
    { affine, context, greedies }: Problem,
    { accuracy, mostSlack }: Goal,
    before?: Attempt,
  ): Promise<Attempt> {
    const { model, box } = affine;
    const random = seededRandom(context.seed + 1);
    const fixed = model.method?.interpolation;
    let reached = 0;
    const terms = (model.nonaffine ?? []).map((term, t) => {
      const limit = mostPoints[term.stiffness.length > 0 ? "stiffness" : "load"];
      const { errors, ...interpolation } = greedies[t].upTo({ terms: fixed ?? limit, tolerance: fixed ? 0 : accuracy });
      reached = Math.max(reached, errors[errors.length - 1] / errors[0] || 0);
      const task = mostSlack === 0 ? "trying" : "proving the error of";
      context.report({ stage: "interpolation", message: `${task} ${errors.length - 1} points for ${quote(term.key)}` });
      return boundTerm(model, term, interpolation, { box, random, mostSlack });
    });
    const analysis = await analyseInterpolated(affine, terms, context.target.precision);
    const attempt = new Attempt(new Trainer(analysis, context.jobs), context, reached);
    const { trainer, plans } = attempt;
    const seeds = Math.min(seedVectors, Math.ceil((model.method?.basis ?? Infinity) / 2));
    if (before) trainer.primal.space.extendBy(before.trainer.primal.space.basis.vectors.slice(0, seeds));
    else await trainer.enrich([plans[0], plans[plans.length - 1]], seeds);
    return attempt;
  }

  get terms(): readonly InterpolatedTerm[] {
    return this.trainer.analysis.terms;
  }

  /** What the interpolation alone adds to the bound, as a share of the tolerance. */
  interpolationExcess(): number {
    const { outlooks } = this.trainer.trial(this.plans, this.trainer.size, Infinity);
    return excessOf(this.trainer.analysis.model, outlooks, interpolationPart);
  }

  async train(): Promise<Pick<Trained, "candidate" | "stop"> & { readonly reduction: Reduction }> {
    const { trainer, context } = this;
    const { model } = trainer.analysis;
    const fixed = model.method?.basis;
    const grown = await this.grow(fixed);
    const plans = [...this.plans, ...this.duty.drawn().map(trainer.planOf)];
    const built = new Map<number, ReturnType<Trainer["candidate"]>>();
    const build = (size: number): ReturnType<Trainer["candidate"]> => {
      const candidate = trainer.candidate(plans, size);
      built.set(size, candidate);
      return candidate;
    };
    const { candidate, stop } = fixed
      ? { candidate: build(Math.min(fixed, trainer.size)), stop: "fixed" as const }
      : smallestBasis(model, context, trainer.size, grown, build);
    return { candidate, stop, reduction: (built.get(candidate.size) ?? build(candidate.size)).reduction };
  }

  private async grow(fixed?: number): Promise<Stop> {
    const { trainer, context, plans } = this;
    const { model } = trainer.analysis;
    let scores: readonly number[] = [];
    const assess = () => {
      const trial = trainer.trial(plans);
      scores = trial.scores;
      const worst = [...plans.keys()].sort((a, b) => scores[b] - scores[a]).map((i) => plans[i]);
      const wanted = Math.max(2, Math.ceil(trainer.size / 5));
      const enrich = (room: number): Promise<number> =>
        trainer.enrich(worst.slice(0, wanted > 4 ? 3 : 2), Math.min(room, wanted));
      // More vectors can do nothing about the interpolation, so the greedy loop takes it for rounding.
      const outlooks = trial.outlooks.map((of) => ({
        ...of,
        reduction: of.basis,
        rounding: of.rounding + interpolationPart(of),
      }));
      return { outlooks, enrich };
    };
    if (fixed !== undefined) {
      while (trainer.size < fixed) {
        const { outlooks, enrich } = assess();
        context.record("POD-greedy", trainer.size, excessOf(model, outlooks));
        if ((await enrich(fixed - trainer.size)) === 0) break;
      }
      return "fixed";
    }
    const challenge = (): boolean => {
      const unseen = this.duty.drawn().map(trainer.planOf);
      const least = Math.max(0.2, surprise * largest(scores));
      const { scores: found } = trainer.trial(unseen);
      const before = plans.length;
      return plans.push(...unseen.filter((_, i) => found[i] > least)) > before;
    };
    const limit = searchLimit(context, trainer.primal.space.operators.length);
    const stop = await greedy(model, context, {
      stage: "POD-greedy",
      size: () => trainer.size,
      limit,
      goal: 0.8,
      assess,
      challenge,
    });
    return stop === "rounding" ? "exhausted" : stop;
  }
}

function interpolationPart(outlook: Outlook): number {
  return outlook.reduction - (outlook as SplitOutlook).basis;
}

/** Finds an interpolation that takes a fair share of the tolerance: first by samples alone, and then with the proof. */
async function fairAttempt(problem: Problem): Promise<Attempt> {
  if (problem.affine.model.method?.interpolation !== undefined) return Attempt.of(problem, { accuracy: 0 });
  const aimed = ({ reached }: Attempt, excess: number): number =>
    clamp((Math.max(reached, exact) * interpolationShare.aim) / excess || 0, finestAccuracy, coarsestAccuracy);
  const sketch = await Attempt.of(problem, { accuracy: firstAccuracy, mostSlack: 0 });
  let goal: Goal = { accuracy: aimed(sketch, sketch.interpolationExcess()) };
  let attempt = await Attempt.of(problem, goal, sketch);
  let excess = attempt.interpolationExcess();
  for (let round = 1; round < mostAttempts && excess > interpolationShare.most; round++) {
    const isSlack = attempt.terms.some(
      ({ errors, seen, unit }) => largest(errors) > hopelessSlack * (seen + finestAccuracy * unit),
    );
    if (!isSlack && (attempt.reached > goal.accuracy || attempt.reached < finestAccuracy)) break;
    goal = isSlack ? { ...goal, mostSlack: hopelessSlack } : { ...goal, accuracy: aimed(attempt, excess) };
    const next = await Attempt.of(problem, goal, attempt);
    const found = next.interpolationExcess();
    if (!(found < excess)) break;
    [attempt, excess] = [next, found];
  }
  return attempt;
}

function noteOf({ term, points, errors, seen, isProven }: InterpolatedTerm): string {
  const figure = (x: number): number => Number(x.toPrecision(2));
  const count = `${quote(term.key)} is interpolated at ${points.length} point${points.length === 1 ? "" : "s"}`;
  const proof = isProven ? `is proven to be at most ${figure(largest(errors))}` : "has no usable proof";
  return `${count}. Its error ${proof}, and reaches ${figure(seen)} on samples.`;
}

/**
 * Empirical interpolation with POD-greedy training and the primal-dual correction, for linear models whose sources or
 * coefficients are not affine. See docs/interpolation.md.
 */
export async function trainInterpolated(model: Model, context: Context): Promise<Trained> {
  const { target } = context;
  checkInterpolable(model, target.precision);
  const random = seededRandom(context.seed);
  const greedies = (model.nonaffine ?? []).map((term) => greedyOf(model, term, random));
  const problem = { affine: affinePartOf(model, target.precision), context, greedies };
  let attempt = await fairAttempt(problem);
  let trained = await attempt.train();
  // Points take memory too. Where the budget decides, fewer of them may leave room for more vectors.
  const rank = ({ candidate }: typeof trained): number =>
    fitsBudget(candidate, target) ? excessOf(model, candidate.outlooks) : Infinity;
  for (let round = 0; round < 3 && trained.stop === "budget" && model.method?.interpolation === undefined; round++) {
    const share = excessOf(model, trained.candidate.outlooks, interpolationPart) / rank(trained);
    if (share > 0.3 || attempt.reached < exact) break;
    const next = await Attempt.of(problem, { accuracy: attempt.reached * Math.min(10, 0.5 / share) }, attempt);
    const other = await next.train();
    if (rank(other) >= rank(trained) && rank(trained) < Infinity) break;
    [attempt, trained] = [next, other];
  }
  const { terms, weakest } = attempt.trainer.analysis;
  const assumed = terms.filter(({ isProven }) => !isProven).map(({ term }) => quote(term.key));
  const condition = `at each site, ${assumed.join(" and ")} and the interpolation error stay within the margins taken from samples`;
  return {
    method: "empirical interpolation with the primal-dual bound",
    candidate: trained.candidate,
    stop: trained.stop,
    notes: [
      `Coercivity is proven by ${weakest.method}.`,
      ...terms.map(noteOf),
      `The outputs are corrected with ${trained.reduction.certificate.size} dual vectors.`,
    ],
    ...(assumed.length > 0 && {
      guarantees: model.outputs.map(() => ({ guarantee: "conditional" as const, condition })),
    }),
  };
}
