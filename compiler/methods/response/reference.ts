import { moduli } from "../../complex/dense.js";
import { largest, sum, type Vector, vectorOf, zeros } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import {
  type Attempt,
  type Cell,
  complementOf,
  gapsRound,
  halvesOf,
  magnitudeOf,
  type Source,
  spanOf,
  valueAt,
} from "./cells.js";
import type { Demands } from "./demands.js";

/** The true response, enclosed cell by cell far more closely than the tolerance. */
export interface Reference {
  readonly source: Source;
  /** Ascending. */
  readonly cells: readonly Cell[];
  readonly gaps: readonly Interval[];
  /** For each output: its peak under one input, its peak under all, and the widest enclosure. */
  readonly peaks: Vector;
  readonly totals: Vector;
  readonly widths: Vector;
  /** About the largest |f · dy/df|. */
  readonly steepness: Vector;
}

/** The share of the tolerance that the reference may take. */
const goalShare = 0.03;

/** Beyond this wear only the lowest open cells are worked on, so that what is proven in the end lies together. */
const thrift = { wear: 0.2, cells: 8 };

/** When the work is spent, a cell that is this many times too wide becomes a gap, lest it spoil the fit of the others. */
const hopeless = 1000;

/** A peak counts as no less than this share of its scale, so that an output which is zero by symmetry asks for little. */
const faintest = 1e-5;

/** A cell is not cut below this share of its frequency. */
const finest = 2 ** -32;

/** Cells that prove nothing even at their centres are cut this often in a row. */
const mostBlindCuts = 3;

interface Trial extends Attempt {
  readonly strengths: Vector;
  readonly peaks: readonly number[];
  /** The size of the source that made it. */
  readonly age: number;
  readonly blindCuts: number;
  /** Whether enriching has failed here, or in a cell that held this one. */
  readonly isSpent: boolean;
}

const isProven = ({ radii, series }: Cell): boolean => Number.isFinite(sum(radii) + sum(series.map(sum)));

/** Refines the cells and enriches the source, always where the bound is worst, until each cell is narrow enough. */
class Refinement {
  private trials: Trial[];
  private readonly lost: Interval[];
  private readonly mostCells: number;
  private peaks: Vector;

  constructor(
    private readonly source: Source,
    private readonly demands: Demands,
  ) {
    const { load, outputs } = demands.model.complex;
    this.mostCells = Math.min(30_000, 1e6 / (load.length * outputs.length));
    this.peaks = zeros(outputs.length);
    this.lost = complementOf(demands.band, source.pieces);
    this.trials = source.pieces.map((piece) => this.attempt(piece));
  }

  /** Returns whether it changed anything. */
  round(): boolean {
    const { demands, source } = this;
    demands.gaps = gapsRound(this.lost, demands.band);
    this.trials = this.trials.flatMap((trial) => this.trimmed(trial));
    this.peaks = this.over(this.trials, ({ peaks }) => peaks);
    const goals = demands.tolerancesFor(this.peaks).map((tolerance) => goalShare * tolerance);
    const excesses = (trial: Trial, figures: Vector): Vector => {
      const ease = demands.easeOn(trial);
      return demands
        .perOutput(figures, trial.strengths)
        .map((x, o) => (x === 0 ? 0 : x / (ease * goals[o]) || Infinity));
    };
    const ranked = this.trials.map((trial) => ({ trial, excess: largest(excesses(trial, trial.radii)) }));
    ranked.sort((a, b) => b.excess - a.excess || 0);
    let [count, hasChanged] = [ranked.length, false];
    const open = ranked.filter(({ trial, excess }) => excess > 1 && !trial.isSpent).map(({ trial }) => trial.low);
    const front = open.sort((a, b) => a - b)[thrift.cells - 1] ?? Infinity;
    const lose = (span: Interval): Trial[] => {
      this.lost.push(span);
      hasChanged = true;
      return [];
    };
    this.trials = ranked.flatMap(({ trial: old, excess }) => {
      if (excess <= 1 && isProven(old)) return [old];
      if (source.wear > 1) return excess < hopeless && isProven(old) ? [old] : lose(old);
      if (source.wear > thrift.wear && !old.isSpent && old.low > front) {
        hasChanged = true;
        return [old];
      }
      const trial = old.age === source.size ? old : this.attempt(old, old);
      const [whole, cores] = [excesses(trial, trial.radii), excesses(trial, trial.cores)];
      const isBlind = !Number.isFinite(sum(trial.cores));
      if (largest(whole) <= 1 && isProven(trial)) return [trial];
      const lacks = largest(cores) > 0.25 && !trial.isSpent;
      if (lacks && source.enrich(trial.centre, this.culprits(trial, cores))) {
        hasChanged = true;
        return [{ ...this.attempt(trial, trial), isSpent: false }];
      }
      const [widths, least] = [trial.radii, trial.cores].map((figures) => demands.perOutput(figures, trial.strengths));
      if (isProven(trial) && widths.every((width, o) => whole[o] <= 1 || width <= 4 * least[o])) {
        return [{ ...trial, isSpent: true }];
      }
      const isShort = trial.half <= finest * Math.max(magnitudeOf(trial), 1e-4 * this.zeroScale(trial));
      if (!isShort && count < this.mostCells && trial.blindCuts < mostBlindCuts) {
        [count, hasChanged] = [count + 1, true];
        return halvesOf(trial).map((half) =>
          this.attempt(half, { isSpent: false, blindCuts: isBlind ? trial.blindCuts + 1 : 0 }),
        );
      }
      return isProven(trial) && !isShort ? [{ ...trial, isSpent: true }] : lose(trial);
    });
    return hasChanged;
  }

  get count(): number {
    return this.trials.length;
  }

  result(): Reference {
    const cells = this.trials.toSorted((a, b) => a.low - b.low);
    const { source, peaks, demands } = this;
    const totals = this.over(cells, (cell) => {
      const each = [-1, -0.5, 0, 0.5, 1].map((theta) => this.swingsOn(cell, theta, cell.radii).map(sum));
      return each[0].map((_, o) => largest(each.map((at) => at[o])));
    });
    const widths = this.over(cells, ({ radii, strengths }) => demands.perOutput(radii, strengths));
    const slopesOn = (cell: Trial): Vector =>
      moduli(cell.series[1]).map((x) => x && (x / cell.half) * magnitudeOf(cell));
    const steepness = this.over(cells, (cell) => demands.perOutput(slopesOn(cell), cell.strengths));
    return { source, cells, gaps: demands.gaps, peaks, totals, widths, steepness };
  }

  /** What the gaps leave of a cell. */
  private trimmed(trial: Trial): Trial[] {
    const inside = this.demands.gaps.filter(({ low, high }) => low < trial.high && high > trial.low);
    if (inside.length === 0) return [trial];
    return complementOf(trial, inside).map((part) => this.attempt(part, trial));
  }

  private zeroScale({ low, high }: Interval): number {
    return low <= 0 && high >= 0 ? magnitudeOf(this.demands.band) : 0;
  }

  private attempt(span: Interval, { isSpent, blindCuts } = { isSpent: false, blindCuts: 0 }): Trial {
    const { source, demands } = this;
    const attempt = source.enclose(spanOf(span));
    const [strengths, swings] = [demands.strengthsOn(span), this.swingsOn(attempt, 0, attempt.cores)];
    const floors = demands.perOutput(attempt.scales, strengths);
    const peaks = swings.map((each, o) => Math.max(largest(each), faintest * floors[o]));
    return { ...attempt, strengths, peaks, age: source.size, isSpent, blindCuts };
  }

  /** Of the channels that stand out from their radii. */
  private swingsOn(cell: Cell, theta: number, radii: Vector): number[][] {
    const values = valueAt(cell, theta);
    const sizes = moduli(values);
    const trusted = values.map((x, k) => (sizes[k >> 1] > 2 * radii[k >> 1] ? x : 0));
    return this.demands.swingsAt(Math.max(cell.low, Math.min(cell.high, cell.centre + theta * cell.half)), trusted);
  }

  /** The largest figure of each output, less the allowance near gaps. That leaves out even the double pole of a free body. */
  private over(trials: readonly Trial[], figuresOf: (trial: Trial) => ArrayLike<number>): Vector {
    const most = zeros(this.peaks.length);
    for (const trial of trials) {
      const [ease, figures] = [this.demands.easeOn(trial), figuresOf(trial)];
      for (let o = 0; o < most.length; o++) most[o] = Math.max(most[o], figures[o] / ease);
    }
    return most;
  }

  /** The channels that weigh most in the outputs that miss their goal. */
  private culprits({ cores, strengths }: Trial, excesses: Vector): number[] {
    const count = strengths.length;
    const worst = largest(excesses);
    return [...excesses].flatMap((excess, o) => {
      if (excess <= 0.25 || excess < 1e-3 * worst) return [];
      const parts = vectorOf(count, (k) => strengths[k] && strengths[k] * cores[o * count + k]);
      return [...parts.keys()]
        .filter((k) => !(parts[k] <= 0.01 * largest(parts)) || parts[k] === Infinity)
        .map((k) => o * count + k);
    });
  }
}

export function referenceOf(source: Source, demands: Demands, report: (message: string) => void): Reference {
  const refinement = new Refinement(source, demands);
  for (let round = 1; refinement.round(); round++) {
    if (round % 4 === 0) report(`${refinement.count} cells, by ${source.describe()}`);
  }
  return refinement.result();
}
