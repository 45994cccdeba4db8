import type { Program } from "../../../runtime/program.js";
import { Status } from "../../../runtime/status.js";
import { moduli } from "../../complex/dense.js";
import type { Vector } from "../../dense/vector.js";
import { ballOf, whenChanged } from "../../device/coefficients.js";
import { ComplexValue } from "../../device/complex.js";
import { builderFor, isFiniteValue, Sensors } from "../../device/readings.js";
import type { DeviceInterval } from "../../expression/device.js";
import type { Builder } from "../../program/builder.js";
import type { Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import { constantAbove, lessLoss, Upper } from "../../rounding/upper.js";
import { type PoleModel, sumRounding } from "./certificate.js";
import type { Demands } from "./demands.js";
import { emitDrives, lengthAbove } from "./drives.js";
import type { Row } from "./table.js";

/** All that the device holds. */
export interface Certified extends PoleModel {
  readonly rows: readonly Row[];
  /** Bounds each channel of the true response on every proven cell. */
  readonly peaks: Vector;
}

/** The largest radii of the rows that an interval of frequencies may touch. */
function emitRadii(p: Builder, rows: readonly Row[], { low, high }: DeviceInterval): Upper {
  const { down, up } = p.precision;
  const channels = rows[0].radii.length;
  const [starts, ends] = [rows.map((row) => down(row.low)), rows.map((row) => up(row.high))].map((x) => p.constant(x));
  const table = p.constant(rows.flatMap(({ radii }) => [...radii].map((radius) => constantAbove(p.precision, radius))));
  // Bisection for the first row that does not end below the interval.
  const [first, stride, radii] = [p.variable(), p.variable(), p.variable(channels)];
  const depth = Math.ceil(Math.log2(rows.length));
  first.set(0);
  stride.set(1 << depth);
  p.repeat(depth, () => {
    stride.set(stride.times(0.5));
    const next = first.plus(stride);
    first.set(p.select(ends.lookUp(next.minus(1)).below(low), next, first));
  });
  radii.set(0);
  p.repeat(rows.length, (k) => {
    const next = first.plus(k).plus(1);
    radii.set(radii.max(table.lookUp(next.minus(1), channels)));
    return high.below(starts.lookUp(next)).or(p.constant(rows.length).atMost(next));
  });
  return new Upper(p, radii);
}

/** Ĥ at the middle of the interval, and how far H can lie from it anywhere in the interval. */
function emitResponse(p: Builder, model: Certified, frequency: DeviceInterval): { value: ComplexValue; radii: Upper } {
  const { poles, residues, rows, peaks } = model;
  const [count, channels] = [residues.length, peaks.length];
  const { down, up } = p.precision;
  const { centre, radius } = ballOf(p, frequency, { low: up(rows[0].low), high: down(rows[rows.length - 1].high) });
  const scales = p.constant(poles.map(({ scale }) => scale));
  const along = centre.minus(p.constant(poles.map(({ re }) => re))).times(scales);
  const across = p.constant(poles.map(({ im, scale }) => im * scale));
  const squares = along.squared().plus(across.squared());
  const [re, im] = [along.over(squares), across.over(squares)];
  const matrix = p.constantMatrix(
    "dense",
    channels,
    2 * count,
    (c, j) => residues[j % count][2 * c + Number(j >= count)],
  );
  const value = new ComplexValue(
    p.product(matrix, p.concat([1, re, 0, im.negated()])),
    p.product(matrix, p.concat([0, im, 1, re])),
  );

  const sizes = new Upper(p, p.constant(1).over(squares.sqrt()), 6);
  const moves = radius.times(new Upper(p, scales));
  // Anywhere in the interval a fraction is at most 1, and at most what its distance from the middle allows.
  const room = lessLoss(p, p.constant(1), moves.times(sizes));
  const drift = moves.times(sizes).times(sizes.over(room).min(1));
  const rounding = sumRounding(poles.length, p.precision);
  const errors = Upper.concat(p, [Upper.constant(p, rounding), drift.min(sizes.plus(1)).plus(sizes.times(rounding))]);
  const magnitudes = residues.map(moduli);
  const own = errors.weighed(Array.from({ length: channels }, (_, c) => magnitudes.map((column) => column[c])));
  const tabled = emitRadii(p, rows, frequency);
  const size = lengthAbove(Upper.magnitude(p, value.re), Upper.magnitude(p, value.im));
  return { value, radii: own.plus(tabled).min(size.plus(Upper.constant(p, peaks)).max(tabled)) };
}

/** The share of Σ |channel| |strength|, and of the direct terms, by which an output's sum can be off. */
export const outputRounding = (terms: number, { gamma }: Precision): number => 1.5 * gamma(terms + 3);

/** The response is evaluated only when the frequency moves. Proof: docs/response.md, "On the device". */
export function responseProgram({ model, box }: Demands, certified: Certified, precision: Precision): Program {
  const { load, outputs, frequency } = model.complex;
  const p = builderFor(model, precision);
  const sensors = new Sensors(p, { model, box });
  const channels = certified.peaks.length;
  const [re, im, radii] = ["real parts", "imaginary parts", "radii"].map((name) => p.cache(name, channels));
  const step = (): void => {
    const readings = sensors.read();
    const [low, high] = [readings.parameters.low, readings.parameters.high].map((ends) => ends.at(frequency.parameter));
    whenChanged(p, "frequency", p.concat([low, high]), () => {
      const response = emitResponse(p, certified, { low, high });
      re.set(response.value.re);
      im.set(response.value.im);
      radii.set(response.radii.settled());
    });
    const strengths = emitDrives(p, load, readings, box);
    const widths = outputs.map(({ direct = [] }, o) => {
      const own = (all: Value): Value => all.slice(o * load.length, (o + 1) * load.length);
      const rounding = outputRounding(load.length + direct.length, precision);
      const gains = lengthAbove(Upper.magnitude(p, own(re)), Upper.magnitude(p, own(im)));
      const spread = gains.times(strengths.radii.plus(strengths.sizes.times(rounding)));
      const parts = [spread.plus(new Upper(p, own(radii)).times(strengths.sizes.plus(strengths.radii))).sum()];
      let value = new ComplexValue(own(re), own(im)).dot(strengths.centres);
      if (direct.length > 0) {
        const fed = emitDrives(p, direct, readings, box);
        value = value.plus(new ComplexValue(fed.centres.re.sum(), fed.centres.im.sum()));
        parts.push(fed.radii.plus(fed.sizes.times(rounding)).sum());
      }
      p.values.at(2 * o).set(value.re);
      p.values.at(2 * o + 1).set(value.im);
      return Upper.total(p, parts).settled();
    });
    p.when(readings.outOfRange.not(), () => {
      const bounds = p.concat(widths.flatMap((width) => [width, width]));
      const isNumber = isFiniteValue(p, p.values);
      const pairs = p.concat(outputs.flatMap((_, o) => [isNumber.at(2 * o + 1), isNumber.at(2 * o)]));
      const sound = isFiniteValue(p, bounds).and(isNumber).and(pairs);
      p.bounds.set(p.select(sound, bounds, Infinity));
      p.raise(Status.failed, sound.not());
    });
  };
  return p.build({ step });
}
