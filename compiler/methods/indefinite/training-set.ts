import { swingOf } from "../../affine/ports.js";
import { indexOfLargest, largest, type Vector } from "../../dense/vector.js";
import { withFeeds } from "../../device/results.js";
import { CoarseSet } from "../../reduction/multi-fidelity.js";
import { type Outlook, tolerancesOf } from "../../reduction/training.js";
import { clamp } from "../../verify/history.js";
import type { Random } from "../../verify/random.js";
import { type Level, type PlainCase, plainCaseAt } from "../steady/forecast.js";
import { climb, parametersAt, type Shares } from "./climb.js";
import type { Setting } from "./setting.js";

export interface Case extends PlainCase {
  readonly shares: Shares;
}

/** How a basis does on one case. For a complex output, both parts hold the radius and the modulus. */
export interface Result {
  readonly at: Case;
  readonly magnitudes: Vector;
  readonly bounds: Record<Level, Vector>;
  /** How much the operator's inverse magnifies there. */
  readonly gain: number;
  /** Orders the cases whose bound is infinite. */
  readonly doubt: number;
}

export type Judge<R extends Result = Result> = (at: Case) => R;

/** Beside a singularity no tolerance can hold. It is asked for on all but this share of the range. */
export const excusedShare = 0.02;
const evenCases = 240;
const casesOnFaces = 30;
const challenges = { most: 16, climbs: 10, drawsForEach: 16, triesForEachAxis: 24 };
/** Covers the points between those that were tried. */
const caution = 1.25;

export function scoreOf({ bounds, doubt }: Result, tolerances: readonly number[]): number {
  const score = largest(tolerances.map((tolerance, o) => bounds.reduction[o] / tolerance));
  return score < 1e100 ? score : 1e100 * (1 + Math.min(doubt || 0, 1e100));
}

/** The cases on which a greedy is judged. They grow by the peaks that climbs find. */
export class TrainingSet {
  evaluations = 0;
  private readonly even: readonly Case[];
  private readonly unseen: readonly Case[];
  private readonly hard: Case[];
  private readonly coarse?: CoarseSet;
  /** What the challenges found against a coarse set. They are judged beside it. */
  private readonly upsets: Case[] = [];
  private challenged = 0;
  /** Cases with more gain are excused. */
  private mostGain = Infinity;

  constructor(
    private readonly setting: Setting,
    private readonly random: Random,
    peaks: readonly Shares[],
    private readonly isSingular: boolean,
  ) {
    const { parameters, method } = setting.model;
    this.even = this.drawn(evenCases);
    this.unseen = this.drawn(evenCases / 2);
    const onFaces = Array.from({ length: Math.min(4, parameters.length - 1) * casesOnFaces }, () =>
      parameters.map(() => clamp(3 * random() - 1, 0, 1)),
    );
    const ends = [0, 1].map((end) => parameters.map(() => end));
    this.hard = [...ends, ...peaks, ...onFaces].map((shares) => this.caseAt(shares));
    if (method?.greedy === "multi-fidelity") {
      this.coarse = new CoarseSet([...this.even, ...this.hard].map(({ shares }) => shares));
    }
  }

  /** Evenly spread. Without parameters, only the inputs differ. */
  drawn(count: number): Case[] {
    const { parameters, inputs } = this.setting.model;
    const length = parameters.length > 0 ? count : Math.min(count, 4 * inputs.length || 1);
    return Array.from({ length }, () => this.caseAt(parameters.map(() => this.random())));
  }

  /** One round of the greedy. The worst case comes first. */
  round<R extends Result>(judge: Judge<R>): { results: R[]; outlooks: Outlook[]; tolerances: number[] } {
    const { coarse, even, hard } = this;
    const counted = this.counted(judge);
    const fine = [...even, ...hard];
    const members = coarse?.members.map((index) => counted(fine[index]));
    const all = members ? [...members, ...this.upsets.map(counted)] : this.everywhere(counted);
    const results = all.filter((result) => this.counts(result));
    const outlooks = this.outlooksOf(results.length > 0 ? results : all);
    const tolerances = tolerancesOf(this.setting.model, outlooks);
    coarse?.update((members ?? []).map((result) => (this.counts(result) ? scoreOf(result, tolerances) : 0)));
    const ranked = (results.length > 0 ? results : all).map((result) => ({
      result,
      score: scoreOf(result, tolerances),
    }));
    return { results: ranked.sort((a, b) => b.score - a.score).map(({ result }) => result), outlooks, tolerances };
  }

  /** Climbs from the worst of some unseen cases, and keeps the peaks. Returns whether one is worse than `known`. */
  challenge(judge: Judge, tolerances: readonly number[], known: number): boolean {
    if (this.challenged++ >= challenges.most) return false;
    const counted = this.counted(judge);
    const score = (result: Result): number => (this.counts(result) ? scoreOf(result, tolerances) : 0);
    const worstOf = (results: readonly Result[]): Result => results[indexOfLargest(results.map(score))];
    const missed = this.coarse ? [worstOf(this.everywhere(counted))] : [];
    const isEnough = missed.some((result) => score(result) > 1);
    const peaks = Array.from({ length: isEnough ? 0 : challenges.climbs }, () => {
      const { at } = worstOf(this.drawn(challenges.drawsForEach).map(counted));
      const inputs = at.readings.slice(at.shares.length);
      const resultAt = (shares: Shares): Result => counted(this.caseAt(shares, inputs));
      // At a singularity every climb would end on the edge of what is excused.
      const tries = this.isSingular ? 0 : challenges.triesForEachAxis * Math.min(3, at.shares.length);
      return resultAt(climb((shares) => score(resultAt(shares)), at.shares, 1e-6, tries));
    });
    const found = [...missed, ...peaks];
    const worse = found.filter((result) => score(result) > Math.max(0.8, 1.1 * known));
    this.hard.push(...found.map(({ at }) => at));
    this.upsets.push(...worse.map(({ at }) => at));
    return worse.length > 0;
  }

  /** The results that count, on all cases, and if asked on some that the greedy never saw. */
  results<R extends Result>(judge: Judge<R>, withUnseen = false): R[] {
    const all = [...this.everywhere(judge), ...(withUnseen ? this.unseen.map(judge) : [])];
    return all.some((result) => this.counts(result)) ? all.filter((result) => this.counts(result)) : all;
  }

  outlooksOf(results: readonly Result[]): Outlook[] {
    const outlooks = this.setting.ports.outputs.map((_, o) => {
      const worst = (of: (result: Result) => number): number => largest(results.map(of));
      const step = (from: Level, to: Level): number =>
        worst(({ bounds }) => (bounds[from][o] < Infinity ? bounds[to][o] - bounds[from][o] : 0));
      const reduction = caution * worst(({ bounds }) => bounds.reduction[o]);
      const rounding = reduction < Infinity ? step("reduction", "rounded") : 0;
      // Where the bound exceeds the value, that value may be a resonance of the basis alone.
      const peak = worst(({ magnitudes, bounds }) => (bounds.reduction[o] < magnitudes[o] ? magnitudes[o] : 0));
      return { reduction, rounding, sensors: step("rounded", "sensed"), start: 0, peak };
    });
    return withFeeds(this.setting, outlooks);
  }

  private everywhere<R extends Result>(judge: Judge<R>): R[] {
    const results = this.even.map(judge);
    if (this.isSingular) {
      const gains = results.map(({ gain }) => gain).filter((gain) => gain < Infinity);
      this.mostGain = gains.sort((a, b) => b - a)[Math.floor(excusedShare * gains.length)] ?? Infinity;
    }
    return [...results, ...this.hard.map(judge)];
  }

  private counts({ gain }: Result): boolean {
    return !this.isSingular || (gain <= this.mostGain && gain < Infinity);
  }

  private counted<R extends Result>(judge: Judge<R>): Judge<R> {
    return (at) => {
      this.evaluations++;
      return judge(at);
    };
  }

  /** A bound is convex in the inputs, so each stands at an end of its range. A lone one takes the further end. */
  private caseAt(shares: Shares, given?: readonly number[]): Case {
    const { model, stiffness, ports } = this.setting;
    const isLone = model.inputs.length === 1 && ports.loads.every(({ input }) => input !== undefined);
    const inputs =
      given ??
      model.inputs.map((input) => {
        const [low, high] = swingOf(input).map(Math.abs);
        return input.range[Number(isLone ? high >= low : this.random() < 0.5)];
      });
    const readings = [...parametersAt(model.parameters, shares), ...inputs];
    return { ...plainCaseAt(this.setting, stiffness.deviations, readings), shares };
  }
}
