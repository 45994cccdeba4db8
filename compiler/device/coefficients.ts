import type { Scaled } from "../affine/ports.js";
import type { Coefficient } from "../affine/split.js";
import type { AffineSystem } from "../affine/system.js";
import { type DeviceInterval, emitEnclosure } from "../expression/device.js";
import type { Interval } from "../expression/enclosure.js";
import type { Builder } from "../program/builder.js";
import type { Operand, Value } from "../program/value.js";
import { Upper } from "../rounding/upper.js";
import { type Ball, isFiniteValue, type Readings, toleranceOf } from "./readings.js";

export function constantIntervals(p: Builder, ranges: readonly Interval[]): DeviceInterval {
  const { down, up } = p.precision;
  return { low: p.constant(ranges.map(({ low }) => down(low))), high: p.constant(ranges.map(({ high }) => up(high))) };
}

/** Some entries of a vector. A run of them is not copied. */
function picked(p: Builder, x: Value, indices: readonly number[]): Value {
  const [first = 0] = indices;
  const isRun = indices.every((index, k) => index === first + k);
  return isRun ? x.slice(first, first + indices.length) : p.concat(indices.map((index) => x.at(index)));
}

/** Encloses each atom at the true parameters. In range, that is never wider than the atom's whole range. */
export function emitAtoms(
  p: Builder,
  { atoms, box }: Pick<AffineSystem, "atoms" | "box">,
  { parameters, beyond }: Readings,
): DeviceInterval {
  const sides = box.map((_, i) => ({ low: parameters.low.at(i), high: parameters.high.at(i) }));
  const enclosures = atoms.map(({ expression }) => emitEnclosure(p, expression, sides));
  // The readings have already narrowed a bare parameter to its side of the box.
  const bare = enclosures.map(({ low, high }) => sides.findIndex((side) => side.low === low && side.high === high));
  if (bare.every((i, k) => i >= 0 && atoms[k].range.low <= box[i].low && box[i].high <= atoms[k].range.high)) {
    return { low: picked(p, parameters.low, bare), high: picked(p, parameters.high, bare) };
  }
  const low = p.concat(enclosures.map((enclosure) => enclosure.low));
  const high = p.concat(enclosures.map((enclosure) => enclosure.high));
  const whole = constantIntervals(
    p,
    atoms.map(({ range }) => range),
  );
  return {
    low: p.select(beyond.or(whole.low.below(low)), low, whole.low),
    high: p.select(beyond.or(high.below(whole.high)), high, whole.high),
  };
}

export function emitCoefficients(p: Builder, atoms: DeviceInterval, list: readonly Coefficient[]): DeviceInterval {
  const references = p.constant(list.map(({ reference }) => reference));
  const scales = p.constant(list.map(({ unit }) => 1 / unit));
  const indices = list.map(({ atom }) => atom);
  const [a, b] = [atoms.low, atoms.high].map((ends) => picked(p, ends, indices).minus(references).times(scales));
  const [low, high] = list.every(({ unit }) => unit > 0) ? [a, b] : [a.min(b), a.max(b)];
  return { low: low.minus(toleranceOf(p, low, []).settled()), high: high.plus(toleranceOf(p, high, []).settled()) };
}

/** A ball around an interval. Its centre is a number, and lies within the limits if there are any. */
export function ballOf(p: Builder, { low, high }: DeviceInterval, limits?: { low: Operand; high: Operand }): Ball {
  const middle = low.times(0.5).plus(high.times(0.5));
  const finite = p.select(isFiniteValue(p, middle), middle, 0);
  const centre = limits ? finite.max(limits.low).min(limits.high) : finite;
  return { centre, radius: Upper.excess(p, high, centre).max(Upper.excess(p, centre, low)) };
}

function scaledEntry(p: Builder, { centre, radius }: Ball, index: number, unit: number): Ball {
  return {
    centre: centre.at(index).times(1 / unit),
    radius: radius
      .at(index)
      .times(1 / unit)
      .plus(p.precision.smallestNormal),
  };
}

export function productOf(p: Builder, a: Ball, b: Ball): Ball {
  const centre = a.centre.times(b.centre);
  const [sizeA, sizeB] = [Upper.magnitude(p, a.centre), Upper.magnitude(p, b.centre)];
  const spread = a.radius.times(sizeB.plus(b.radius)).plus(b.radius.times(sizeA));
  return { centre, radius: spread.plus(toleranceOf(p, centre, [])) };
}

/** The strength of each load. */
export function emitStrengths(
  p: Builder,
  loads: readonly Pick<Scaled, "atom" | "input" | "atomUnit" | "inputUnit">[],
  atoms: DeviceInterval,
  inputs: Ball,
): Ball {
  if (loads.length === inputs.centre.length && loads.every(({ atom, input }, k) => atom === undefined && input === k)) {
    const scales = loads.map(({ inputUnit }) => 1 / inputUnit);
    return { centre: inputs.centre.times(p.constant(scales)), radius: inputs.radius.times(Upper.constant(p, scales)) };
  }
  const atomBalls = ballOf(p, atoms);
  const balls = loads.map(({ atom, input, atomUnit, inputUnit }): Ball => {
    const a = atom === undefined ? undefined : scaledEntry(p, atomBalls, atom, atomUnit);
    const b = input === undefined ? undefined : scaledEntry(p, inputs, input, inputUnit);
    return a && b ? productOf(p, a, b) : (a ?? b ?? { centre: p.constant(1), radius: Upper.constant(p, 0) });
  });
  return {
    centre: p.concat(balls.map(({ centre }) => centre)),
    radius: Upper.concat(
      p,
      balls.map(({ radius }) => radius),
    ),
  };
}

/** Runs `body` unless `key` is as it was when `body` last ran. */
export function whenChanged(p: Builder, name: string, key: Value, body: () => void): void {
  const last = p.cache(name, key.length, Number.NaN);
  p.when(last.equals(key).not().sum(), () => {
    last.set(key);
    body();
  });
}
