import { addProduct, identity, indexOfLargest, largest, norm, sum } from "../../dense/vector.js";
import { type Projection, project } from "../../reduction/projection.js";
import { reachesOf, triangular } from "../../reduction/residual-factor.js";
import { normAbove } from "../../stability/inner-product.js";
import { residualOf } from "../steady/forecast.js";
import type { Shares } from "./climb.js";
import type { Stability } from "./cover.js";
import { type Bounded, forecasterOf, missOf, mostDoubtIn, type Side } from "./forecast.js";
import type { Judged, Trainer } from "./growth.js";
import { indefiniteProgram, type Reduction } from "./program.js";
import { type Setting, spanOf } from "./setting.js";
import { Snapshots } from "./snapshots.js";
import type { Judge, TrainingSet } from "./training-set.js";

/** Compressing the residual factor may cost this share of a residual. */
const compressionShare = 0.03;
/** Samples of the heuristic constant that vary by less than this share of their mean are replaced by that mean. */
const steadyVariation = 0.5;
const fewestSamples = 3;
/** A round adds one vector for this many, from cases that differ by this share of some range. */
const growthPerRound = 14;
const apart = 0.1;

/** One basis for the state and all duals, judged by the primal-dual bound. Without a proof, it samples a constant. */
export class BoundedTrainer implements Trainer<Bounded> {
  readonly snapshots: Snapshots;
  /** ‖r‖/‖e‖ at each snapshot, just before it joined the basis. Each is at least the inf-sup constant there. */
  private readonly samples: number[] = [];

  constructor(
    private readonly setting: Setting,
    private readonly proven: Stability | undefined,
    private readonly isLeastSquares: boolean,
  ) {
    const { inner, ports } = setting;
    this.snapshots = new Snapshots(setting, proven?.functionals);
    const { space } = this.snapshots;
    space.extendBy(proven?.modes ?? []);
    const seeds = [...ports.loads.map(({ vector }) => inner.solve(vector.value)), ports.uniform.vector];
    if (space.size === 0) seeds.some((seed) => space.extendBy(spanOf(setting, seed)) > 0);
  }

  get size(): number {
    return Math.ceil(this.snapshots.space.size / this.setting.width);
  }

  get isReady(): boolean {
    return this.proven !== undefined || this.samples.length >= fewestSamples;
  }

  /** The mean of the samples and their variation, after Edel. Where they vary widely, the least of them is used. */
  get heuristic(): { constant: number; variation: number } {
    const { samples } = this;
    if (samples.length === 0) return { constant: 1, variation: 0 };
    const mean = sum(samples) / samples.length;
    const variation = Math.sqrt(sum(samples.map((sample) => (sample / mean - 1) ** 2)) / samples.length);
    return { constant: variation < steadyVariation ? mean : Math.min(...samples), variation };
  }

  judge(): Judge<Bounded> {
    return forecasterOf(this.setting, this.stability, this.reductionOf(this.size));
  }

  /** Takes the worst cases that lie apart: more of them in a round as the basis grows. */
  enrich(results: readonly Bounded[], tolerances: readonly number[]): number {
    const before = this.size;
    const wanted = Math.ceil(before / growthPerRound);
    const taken: Shares[] = [];
    for (const result of results) {
      const { shares } = result.at;
      if (taken.some((other) => shares.length > 0 && shares.every((share, i) => Math.abs(share - other[i]) < apart)))
        continue;
      this.wantsAt(result, tolerances).some((side) => this.add(result, side));
      taken.push(shares);
      if (this.size - before >= wanted || taken.length > wanted + 2) break;
    }
    return this.size - before;
  }

  /** The first vectors, with as few rows in their residual factors as the cases allow. */
  candidate(size: number, cases: TrainingSet): Judged {
    const { setting, stability } = this;
    const exact = this.reductionOf(size);
    const results = cases.results(forecasterOf(setting, stability, exact));
    const compress = (projection: Projection, sidesOf: (result: Bounded) => readonly Side[]): Projection => {
      const sound = results.filter((result) => sidesOf(result).every((side) => missOf(side) < Infinity));
      if (sound.length === 0) return triangular(projection);
      const residuals = sound.flatMap((result) => sidesOf(result).map((side) => residualOf(result.at, side)));
      const worst = sidesOf(sound[0]).map((_, k) => largest(sound.map((one) => sidesOf(one)[k].norms.rounded.outside)));
      const allowance = compressionShare * Math.min(...worst, 0.1 * Math.sqrt(stability.floor));
      return triangular(projection, { reaches: reachesOf(projection, residuals), allowance });
    };
    const primal = compress(exact.primal, ({ primal, duals }) => (setting.isSymmetric ? [primal, ...duals] : [primal]));
    const reduction = {
      ...exact,
      primal,
      dual: setting.isSymmetric ? primal : compress(exact.dual, ({ duals }) => duals),
    };
    const judge = forecasterOf(setting, stability, reduction);
    const program = () => indefiniteProgram(setting, stability, reduction, this.proven === undefined);
    return { size, judge, outlooks: cases.outlooksOf(cases.results(judge, true)), program };
  }

  private get stability(): Stability {
    return this.proven ?? { floor: this.heuristic.constant, weakCells: [], modes: [], functionals: [] };
  }

  /** The solutions that the basis knows least well, in that order. A mode's dual leads while stability is in doubt. */
  private wantsAt({ primal, duals, bounds, doubt }: Bounded, tolerances: readonly number[]): Side[] {
    const outputs = tolerances.map((tolerance, o) => bounds.reduction[o] / tolerance);
    const modes = duals
      .slice(outputs.length)
      .sort((a, b) => missOf(b) - missOf(a))
      .slice(0, 1);
    const shortfall = (side: Side): number => missOf(side) / norm(side.solution) || 0;
    const sides = [primal, duals[indexOfLargest(outputs)]].sort((a, b) => shortfall(b) - shortfall(a));
    return doubt < mostDoubtIn(this.setting) ? [...sides, ...modes] : [...modes, ...sides];
  }

  private add({ at, primal }: Bounded, side: Side): boolean {
    const { setting, snapshots } = this;
    const { space } = snapshots;
    const truth = this.proven ? undefined : snapshots.solve(at, side.weights, side !== primal);
    if (truth) {
      const length = normAbove(setting.inner, truth);
      const error = normAbove(setting.inner, addProduct(truth, space.basis.vectors, side.solution.toReversed(), -1));
      if (error > 1e-10 * length && missOf(side) / error > 0) this.samples.push(missOf(side) / error);
    }
    const vectors = snapshots.span(at, side.weights, side !== primal);
    return space.extendBy(vectors.flatMap((x) => spanOf(setting, x))) > 0;
  }

  /** The earliest vectors carry most of the weight, and round least if they stand last. */
  private reductionOf(size: number): Reduction {
    const { setting, isLeastSquares } = this;
    const { space } = this.snapshots;
    const basis = identity(space.size, Math.min(space.size, setting.width * size)).reverse();
    const operators = [...space.operators.keys()];
    const half = 1 + setting.stiffness.deviations.length;
    const primal = project(space, basis, operators.slice(0, half));
    return {
      primal,
      dual: setting.isSymmetric ? primal : project(space, basis, operators.slice(half)),
      isLeastSquares,
    };
  }
}
