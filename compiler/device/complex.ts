import type { Builder } from "../program/builder.js";
import type { Operand, Value } from "../program/value.js";
import { Upper } from "../rounding/upper.js";

/** A complex vector on the device, by its parts. An operand of length 1 is broadcast, as for a `Value`. */
export class ComplexValue {
  constructor(
    readonly re: Value,
    readonly im: Value,
  ) {}

  plus(other: ComplexValue): ComplexValue {
    return new ComplexValue(this.re.plus(other.re), this.im.plus(other.im));
  }

  minus(other: ComplexValue): ComplexValue {
    return new ComplexValue(this.re.minus(other.re), this.im.minus(other.im));
  }

  scaled(factor: Operand): ComplexValue {
    return new ComplexValue(this.re.times(factor), this.im.times(factor));
  }

  /** Off by at most √2 γ₂ times its modulus, short of underflow. */
  times({ re, im }: ComplexValue): ComplexValue {
    return new ComplexValue(this.re.times(re).minus(this.im.times(im)), this.re.times(im).plus(this.im.times(re)));
  }

  /** Off by at most √2 γ₇ times its modulus, if the squared modulus of the divisor neither overflows nor underflows. */
  over({ re, im }: ComplexValue): ComplexValue {
    const square = re.squared().plus(im.squared());
    return this.times(new ComplexValue(re.over(square), im.over(square).negated()));
  }

  /** Σ x_k y_k, with no conjugate. Off by at most √2 γ_{n+1} Σ |x_k| |y_k|, short of underflow. */
  dot({ re, im }: ComplexValue): ComplexValue {
    return new ComplexValue(this.re.dot(re).minus(this.im.dot(im)), this.re.dot(im).plus(this.im.dot(re)));
  }
}

/** Bounds the modulus of each entry, from bounds on its parts. It is infinite where their squares overflow. */
export function radiusAbove(re: Upper, im: Upper): Upper {
  return re.squared().plus(im.squared()).sqrt();
}

export function modulusAbove(p: Builder, { re, im }: ComplexValue): Upper {
  return radiusAbove(Upper.magnitude(p, re), Upper.magnitude(p, im));
}
