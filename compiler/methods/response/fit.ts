import { moduli } from "../../complex/dense.js";
import { entryOf, reciprocal, setEntry, stretched } from "../../complex/scalar.js";
import { addComplexScaled, type Complex, type ComplexVector, innerProduct } from "../../complex/vector.js";
import { dot, indexOfLargest, largest, norm, rescale, type Vector, vectorOf, zeros } from "../../dense/vector.js";
import { type Cell, valueAt } from "./cells.js";
import type { Demands } from "./demands.js";
import { lineAt, type Pole } from "./poles.js";

/** The most poles in a model. */
export const poleLimit = 500;

/** A pole must take this much from the sum of squares, in units of the tolerance. */
const leastGain = 1e-4;

interface Sample {
  readonly cell: Cell;
  readonly f: number;
  readonly values: ComplexVector;
  /** The strength of each load, less the allowance near gaps. */
  readonly strengths: Vector;
}

function samplesOf(cells: readonly Cell[], demands: Demands, wanted: number): Sample[] {
  const each = Math.ceil(wanted / cells.length);
  return cells.flatMap((cell, c) => {
    const strengths = rescale(demands.strengthsOn(cell), 1 / demands.easeOn(cell));
    const ends = [...(cells[c - 1]?.high === cell.low ? [] : [-1]), ...(cells[c + 1]?.low === cell.high ? [] : [1])];
    return [...ends, ...Array.from({ length: each }, (_, k) => (2 * k + 1) / each - 1)].map((theta) => ({
      cell,
      f: cell.centre + theta * cell.half,
      values: valueAt(cell, theta),
      strengths,
    }));
  });
}

/**
 * Picks poles from a pool, each time the one that most lowers the weighted least squares (orthogonal matching pursuit).
 * The first column is the constant. A ridge keeps the residues from growing so large that their rounding would count.
 */
export class PoleFit {
  /** In the order of their choice. The first is undefined, and stands for the constant. */
  private readonly chosen: (Pole | undefined)[] = [];
  /** After each choice, the largest error on the samples, as a share of the tolerance. */
  readonly excesses: number[] = [];
  private readonly samples: readonly Sample[];
  private readonly rowWeights: Vector;
  private readonly channelWeights: Vector;
  private readonly targets: readonly ComplexVector[];
  /** The columns that are left, with their products with the chosen ones and with each target. */
  private readonly pool: { pole?: Pole; column: Vector; scale: number; above: Complex[]; overlaps: Vector }[];
  private readonly steps: { above: Complex[]; diagonal: number; scale: number; taken: ComplexVector }[] = [];

  constructor(
    poles: readonly Pole[],
    cells: readonly Cell[],
    demands: Demands,
    private readonly tolerances: Vector,
    ridge: number,
  ) {
    const samples = samplesOf(cells, demands, Math.max(400, 6 * poles.length));
    const loads = samples[0].strengths.length;
    const most = vectorOf(loads, (k) => largest(samples.map(({ strengths }) => strengths[k])) || 1);
    const rowWeights = vectorOf(
      samples.length,
      (i) => largest(samples[i].strengths.map((x, k) => x / most[k])) + 1e-30,
    );
    const length = 2 * (samples.length + poles.length + 1);
    const columnOf = (entry: (sample: Sample) => Complex, weight: number): ComplexVector => {
      const column = zeros(length);
      for (const [i, sample] of samples.entries())
        setEntry(column, i, stretched(entry(sample), weight * rowWeights[i]));
      return column;
    };
    [this.samples, this.rowWeights] = [samples, rowWeights];
    this.channelWeights = vectorOf(
      loads * tolerances.length,
      (c) => most[c % loads] / tolerances[Math.floor(c / loads)],
    );
    this.targets = [...this.channelWeights].map((weight, c) => columnOf(({ values }) => entryOf(values, c), weight));
    this.pool = [undefined, ...poles].map((pole, j) => {
      const column = columnOf(({ f }) => (pole ? reciprocal(lineAt(pole, f)) : { re: 1, im: 0 }), 1);
      const scale = 1 / norm(column);
      rescale(column, scale)[2 * (samples.length + j)] = ridge;
      const overlaps = zeros(2 * this.targets.length);
      for (const [c, target] of this.targets.entries()) setEntry(overlaps, c, innerProduct(column, target));
      return { pole, column, scale, above: [], overlaps };
    });
    this.take(0);
  }

  get excess(): number {
    return this.excesses[this.excesses.length - 1];
  }

  poles(count: number): Pole[] {
    return this.chosen.slice(0, count + 1).filter((pole) => pole !== undefined);
  }

  /** The cells, the worst fitted first. */
  worstCells(): Cell[] {
    const excesses = this.sampleExcesses();
    return [
      ...new Set([...excesses.keys()].sort((a, b) => excesses[b] - excesses[a]).map((i) => this.samples[i].cell)),
    ];
  }

  /** Adds the best pole. Returns false if there is none that helps. */
  grow(): boolean {
    if (this.pool.length === 0 || this.chosen.length > poleLimit) return false;
    const gains = this.pool.map(({ overlaps, column }) => dot(overlaps, overlaps) / dot(column, column) || 0);
    const best = indexOfLargest(gains);
    if (this.chosen.length > 1 && !(gains[best] > leastGain)) return false;
    this.take(best);
    return true;
  }

  /** The residues of the constant and of the first `count` poles. */
  residues(count: number): ComplexVector[] {
    const steps = this.steps.slice(0, count + 1);
    const result = steps.map(({ taken }) => taken.slice());
    for (let j = steps.length - 1; j >= 0; j--) {
      rescale(result[j], 1 / steps[j].diagonal);
      for (let i = 0; i < j; i++) addComplexScaled(result[i], result[j], stretched(steps[j].above[i], -1));
    }
    return result.map((column, j) => column.map((x, k) => (x * steps[j].scale) / this.channelWeights[k >> 1] || 0));
  }

  /** A step of modified Gram-Schmidt. */
  private take(index: number): void {
    const [{ pole, column: unit, scale, above }] = this.pool.splice(index, 1);
    const diagonal = norm(unit);
    rescale(unit, 1 / diagonal);
    const removeFrom = (x: ComplexVector): Complex => {
      const share = innerProduct(unit, x);
      addComplexScaled(x, unit, stretched(share, -1));
      return share;
    };
    const taken = zeros(2 * this.targets.length);
    for (const [c, target] of this.targets.entries()) setEntry(taken, c, removeFrom(target));
    for (const other of this.pool) {
      const share = removeFrom(other.column);
      other.above.push(share);
      addComplexScaled(other.overlaps, taken, { re: -share.re, im: share.im });
    }
    this.chosen.push(pole);
    this.steps.push({ above, diagonal, scale, taken });
    this.excesses.push(largest(this.sampleExcesses()));
  }

  private sampleExcesses(): Vector {
    const { samples, rowWeights, channelWeights, tolerances } = this;
    const loads = samples[0].strengths.length;
    const worst = zeros(samples.length);
    for (const [o, tolerance] of tolerances.entries()) {
      const errors = zeros(samples.length);
      for (let k = 0, c = o * loads; k < loads; k++, c++) {
        const sizes = moduli(this.targets[c]);
        for (let i = 0; i < errors.length; i++) errors[i] += (sizes[i] * samples[i].strengths[k]) / channelWeights[c];
      }
      for (let i = 0; i < errors.length; i++) worst[i] = Math.max(worst[i], errors[i] / (rowWeights[i] * tolerance));
    }
    return worst;
  }
}
