import { type ComplexColumns, realProduct } from "../../complex/dense.js";
import { addScaled, type Columns, transposed, type Vector, vectorOf } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import type { Precision } from "../../program/precision.js";
import { gamma } from "../../rounding/offline.js";
import { type Cell, degree, sizesOf } from "./cells.js";
import { Fractions, type Line, leastOn } from "./fractions.js";
import { lineAt, type Pole } from "./poles.js";

/** Ĥ(f) = residues[0] + Σ residues[j + 1] / lineAt(poles[j], f). The target holds these numbers exactly. */
export interface PoleModel {
  readonly poles: readonly Pole[];
  readonly residues: ComplexColumns;
}

/** Figures for each channel, on one cell. */
export interface Finding extends Interval {
  /** Proven: |H − Ĥ| is no larger anywhere on the cell. */
  readonly radii: Vector;
  /** Proven: nor is |H|. */
  readonly gains: Vector;
  /** Forecasts of what the device adds for its arithmetic, and for each unit of doubt in the frequency. */
  readonly rounding: Vector;
  readonly slopes: Vector;
}

/** The share of Σ |residue| / |line| by which the device's sum can be off. */
export const sumRounding = (poles: number, { gamma: of }: Precision): number => 1.5 * of(2 * poles + 10);

/** Column j holds the weight of the Chebyshev polynomial j in each power of θ. They are exact, and not negative. */
function chebyshevWeights(): Columns {
  const powers = [vectorOf(degree + 1, (j) => Number(j === 0))];
  for (let k = 0; k < degree; k++) {
    const last = powers[k];
    powers.push(vectorOf(degree + 1, (j) => (j === 1 ? last[0] : (last[j - 1] ?? 0) / 2) + (last[j + 1] ?? 0) / 2));
  }
  return transposed(powers, degree + 1);
}

const chebyshev = chebyshevWeights();

/** Bounds a polynomial for θ from −1 to 1, more closely than the sum of its coefficients does. */
function rangeOf(series: ComplexColumns): Vector {
  return addScaled(sizesOf(realProduct(series, chebyshev, series[0].length)), sizesOf(series), gamma(degree + 4));
}

type GainedCell = Cell & Pick<Finding, "gains">;

export const withGains = (cell: Cell): GainedCell => ({
  ...cell,
  gains: addScaled(rangeOf(cell.series), cell.radii, 1),
});

/** Subtracts the model's own series from that of each cell. Proof: docs/response.md, "The small model". */
export function findingsOf(
  { poles, residues }: PoleModel,
  cells: readonly GainedCell[],
  precision: Precision,
): Finding[] {
  const fractions = new Fractions(residues, residues[0].length / 2);
  const constant: Line = { value: { re: 1, im: 0 }, slope: { re: 0, im: 0 } };
  const scales = [0, ...poles.map(({ scale }) => scale)];
  return cells.map((cell) => {
    const lines = poles.map((pole) => ({
      value: lineAt(pole, cell.centre),
      slope: { re: pole.scale * cell.half, im: 0 },
    }));
    lines.unshift(constant);
    // The value of each line was rounded once.
    const errors = lines.map(({ value }) => gamma(2) * Math.abs(value.re));
    const leasts = lines.map((line, j) => Math.max(0, leastOn(line) - errors[j]));
    const { series, rests } = fractions.expand(lines, leasts);
    for (const [k, term] of series.entries()) addScaled(term, cell.series[k], -1);
    const radii = fractions.weighed(rests.map((rest, j) => rest + errors[j] / leasts[j] ** 2));
    return {
      low: cell.low,
      high: cell.high,
      radii: addScaled(addScaled(radii, cell.radii, 1), rangeOf(series), 1),
      gains: cell.gains,
      rounding: fractions.weighed(leasts.map((least) => sumRounding(poles.length, precision) / least)),
      slopes: fractions.weighed(leasts.map((least, j) => scales[j] / least ** 2)),
    };
  });
}
