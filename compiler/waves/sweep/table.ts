import type { Program } from "../../../runtime/program.js";
import { Status } from "../../../runtime/status.js";
import { checkRepresentable, widened } from "../../affine/box.js";
import { addScaled, indexOfLargest, largest, product, sum, type Vector, vectorOf } from "../../dense/vector.js";
import { builderFor, isFiniteValue, Sensors } from "../../device/readings.js";
import type { Model } from "../../model/model.js";
import type { Precision } from "../../program/precision.js";
import type { Outlook } from "../../reduction/training.js";

/** The outputs at one frequency, each real part followed by its imaginary part, and the estimate of each radius. */
export type Response = (frequency: number) => { readonly values: Vector; readonly errors: readonly number[] };

/** A Chebyshev series of all outputs on a part of the band. The other figures are by complex output. */
interface Piece {
  readonly low: number;
  readonly high: number;
  readonly series: readonly Vector[];
  readonly estimates: readonly number[];
  readonly misfits: readonly number[];
  readonly slopes: readonly number[];
  readonly peaks: readonly number[];
}

const terms = 8;
const firstPieces = 16;
const mostPieces = 512;
/** The series may add this share of the sweep's own estimate. */
const misfitShare = 0.1;

const moduliOf = (x: Vector): number[] =>
  Array.from({ length: x.length / 2 }, (_, o) => Math.hypot(x[2 * o], x[2 * o + 1]));
const largestOf = (rows: readonly (readonly number[])[]): number[] =>
  rows[0].map((_, o) => largest(rows.map((row) => row[o])));

/** Interpolates at Chebyshev's points, and measures the misfit between them and at the ends. */
function pieceOf(response: Response, low: number, high: number): Piece {
  const angles = Array.from({ length: 2 * terms + 1 }, (_, j) => (Math.PI * j) / (2 * terms));
  const frequencies = angles.map((angle) => (low + high) / 2 + ((high - low) / 2) * Math.cos(angle));
  const found = frequencies.map(response);
  const [values, width] = [found.map((sample) => sample.values), found[0].values.length];
  const series = Array.from({ length: terms }, (_, k) =>
    product(
      values,
      angles.map((angle, j) => ((j % 2) * (k === 0 ? 1 : 2) * Math.cos(k * angle)) / terms),
      width,
    ),
  );
  const fitted = angles.map((angle) =>
    product(
      series,
      series.map((_, k) => Math.cos(k * angle)),
      width,
    ),
  );
  const distance = (a: Vector, b: Vector): number[] => moduliOf(addScaled(a.slice(), b, -1));
  const slopes = fitted
    .slice(1)
    .map((value, j) => distance(value, fitted[j]).map((step) => step / (frequencies[j] - frequencies[j + 1]) || 0));
  return {
    low,
    high,
    series,
    estimates: largestOf(found.map(({ errors }) => errors)),
    misfits: largestOf(fitted.map((value, j) => distance(value, values[j]))),
    slopes: largestOf(slopes).map((slope) => 1.25 * slope),
    peaks: largestOf(values.map(moduliOf)),
  };
}

/** Halves the piece that fits worst. The response may jump where two windows meet, so no piece crosses there. */
function piecesOf(
  windows: readonly { range: readonly [number, number]; response: Response }[],
  precision: Precision,
): Piece[] {
  const count = Math.ceil(firstPieces / windows.length);
  const pieces = windows.flatMap(({ range: [low, high], response }) =>
    Array.from({ length: count }, (_, k) => {
      const [from, to] = [k, k + 1].map((j) => (j === count ? high : low + ((high - low) * j) / count));
      return { response, piece: pieceOf(response, from, to) };
    }),
  );
  const floor = Math.max(1e-10, 8 * precision.unitRoundoff);
  const excessOf = ({ low, high, misfits, estimates, peaks }: Piece): number =>
    high - low < 256 * precision.unitRoundoff * Math.abs(high)
      ? 0
      : largest(misfits.map((misfit, o) => misfit && misfit / (misfitShare * estimates[o] + floor * peaks[o])));
  while (pieces.length < mostPieces) {
    const worst = indexOfLargest(pieces.map(({ piece }) => excessOf(piece)));
    const { response, piece } = pieces[worst];
    if (!(excessOf(piece) > 1)) break;
    const middle = (piece.low + piece.high) / 2;
    const halves = [pieceOf(response, piece.low, middle), pieceOf(response, middle, piece.high)];
    pieces.splice(worst, 1, ...halves.map((half) => ({ response, piece: half })));
  }
  return pieces.map(({ piece }) => piece);
}

/** A sweep as a table of short series in the frequency, which is all that a device needs of it. */
export function tabulate(
  model: Model,
  windows: readonly { range: readonly [number, number]; response: Response }[],
  precision: Precision,
): { outlooks: Outlook[]; pieces: number; program: () => Program } {
  const [parameter] = model.parameters;
  const box = [widened(parameter, precision)];
  checkRepresentable(`"${parameter.name}"`, box[0], precision, parameter.place);
  const pieces = piecesOf(windows, precision);
  const width = model.outputs.length;
  const twice = (byOutput: readonly number[]): Vector => vectorOf(width, (o) => byOutput[o >> 1]);
  const peaks = largestOf(pieces.map((piece) => piece.peaks));
  for (const [o, { name, place }] of model.outputs.entries()) {
    checkRepresentable(`"${name}"`, { low: 0, high: peaks[o >> 1] }, precision, place);
  }
  const roundingOf = ({ series }: Piece): number[] =>
    peaks.map((_, o) => sum(series.map((term, k) => precision.gamma(4 + 2 * k * k) * moduliOf(term)[o])));
  const fitOf = ({ estimates, misfits }: Piece): number[] => estimates.map((estimate, o) => estimate + 2 * misfits[o]);
  const errorsOf = (piece: Piece): number[] => roundingOf(piece).map((rounding, o) => rounding + fitOf(piece)[o]);
  const { accuracy } = parameter;
  const records = pieces.flatMap((piece) => {
    const near = pieces.filter(({ low, high }) => low < piece.high + accuracy && high > piece.low - accuracy);
    const [errors, slopes] = [near.map(errorsOf), near.map((other) => other.slopes)].map(largestOf);
    const { low, high, series } = piece;
    return [(low + high) / 2, 2 / (high - low), ...[twice(errors), twice(slopes), ...series].flatMap((x) => [...x])];
  });
  const [fits, roundings, slopes] = [fitOf, roundingOf, (piece: Piece) => piece.slopes].map((of) =>
    largestOf(pieces.map(of)),
  );
  // No two values of an output lie farther apart.
  const spreads = twice(peaks.map((peak, o) => 2 * peak + fits[o] + roundings[o]));

  const program = (): Program => {
    const p = builderFor(model, precision);
    const sensors = new Sensors(p, { model, box });
    const step = (): void => {
      const { parameters, outOfRange } = sensors.read();
      const [least, most] = parameter.range;
      const isRead = isFiniteValue(p, p.inputs);
      const frequency = p
        .select(isRead, p.inputs, (least + most) / 2)
        .max(least)
        .min(most);
      const radius = parameters.high.minus(frequency).max(frequency.minus(parameters.low));
      const edges = p.constant(pieces.slice(1).map(({ low }) => low));
      const record = p.constant(records).lookUp(edges.below(frequency).sum(), records.length / pieces.length);
      const part = (k: number) => record.slice(2 + k * width, 2 + (k + 1) * width);
      const t = frequency.minus(record.at(0)).times(record.at(1));
      const double = t.plus(t);
      let [later, latest] = [part(terms + 1), p.constant(0)];
      for (let k = terms - 2; k > 0; k--)
        [later, latest] = [
          later
            .times(double)
            .plus(part(k + 2))
            .minus(latest),
          later,
        ];
      p.values.set(later.times(t).plus(part(2)).minus(latest));
      const errors = part(1).times(radius).plus(part(0)).min(p.constant(spreads));
      p.errors.set(p.select(outOfRange, Infinity, p.select(isRead, errors, p.constant(spreads))));
      p.raise(Status.failed, isFiniteValue(p, p.values).not());
    };
    return p.build({ step, resume: (elapsed) => sensors.resume(elapsed) });
  };
  const outlooks = model.outputs.map((_, part) => {
    const o = part >> 1;
    const rounding = roundings[o] + 4 * precision.unitRoundoff * Math.max(-box[0].low, box[0].high) * slopes[o];
    return { peak: peaks[o], reduction: fits[o], rounding, sensors: accuracy * slopes[o], start: 0 };
  });
  return { outlooks, pieces: pieces.length, program };
}
