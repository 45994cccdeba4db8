import { ballOf, constantIntervals } from "../../../device/coefficients.js";
import type { Ball } from "../../../device/readings.js";
import { type DeviceInterval, emitEnclosure } from "../../../expression/device.js";
import { enclose, type Interval } from "../../../expression/enclosure.js";
import {
  binary,
  constantExpression,
  type Expression,
  substitute,
  variable,
  variablesOf,
} from "../../../expression/expression.js";
import type { Model } from "../../../model/model.js";
import { productOf } from "../../../physics/separate.js";
import type { Builder } from "../../../program/builder.js";
import type { Value } from "../../../program/value.js";
import { Upper } from "../../../rounding/upper.js";
import type { Strength } from "../reduced.js";

/** Encloses functions of the true readings, on the device. */
export class Enclosures {
  private readonly sides: DeviceInterval[];

  /** `readings` holds the parameters, and then the inputs less their origins. */
  constructor(
    private readonly p: Builder,
    private readonly model: Model,
    readings: DeviceInterval,
    private readonly beyond: Value,
  ) {
    this.sides = Array.from({ length: readings.low.length }, (_, i) => ({
      low: readings.low.at(i),
      high: readings.high.at(i),
    }));
  }

  /** Its variables are the parameters, the inputs as they are read, and then `more`. In range, it stays above `least`. */
  interval(e: Expression, least: number, more: readonly Interval[] = []): DeviceInterval {
    const { p } = this;
    const { low, high } = this.enclosed(this.fromOrigins(e), more);
    return { low: p.select(this.beyond, low, low.max(p.precision.down(least))), high };
  }

  balls(expressions: readonly Expression[]): Ball {
    return this.joined(expressions.map((e) => this.enclosed(this.fromOrigins(e), [])));
  }

  strengths(strengths: readonly Strength[]): Ball {
    const count = this.model.parameters.length;
    const products = strengths.map(({ times, input }) =>
      input === undefined ? times : productOf(times, variable(count + input, "")),
    );
    return this.joined(products.map((e) => this.enclosed(e, [])));
  }

  private joined(intervals: readonly DeviceInterval[]): Ball {
    const { p } = this;
    return ballOf(p, {
      low: p.concat(intervals.map(({ low }) => low)),
      high: p.concat(intervals.map(({ high }) => high)),
    });
  }

  private fromOrigins(e: Expression): Expression {
    const { parameters, inputs } = this.model;
    return substitute(e, (part) => {
      const origin = part.kind === "variable" ? inputs[part.index - parameters.length]?.origin : undefined;
      return origin ? binary("+", part, constantExpression(origin)) : undefined;
    });
  }

  private enclosed(e: Expression, more: readonly Interval[]): DeviceInterval {
    const { p, sides } = this;
    if (variablesOf(e).every((index) => index >= sides.length)) {
      return constantIntervals(p, [enclose(e, [...sides.map(() => ({ low: 0, high: 0 })), ...more])]);
    }
    return emitEnclosure(p, e, [...sides, ...more.map((range) => constantIntervals(p, [range]))]);
  }
}

export function intervalOf(p: Builder, { centre, radius }: Ball): DeviceInterval {
  const reach = radius.plus(Upper.magnitude(p, centre).times(2 * p.precision.unitRoundoff)).settled(1);
  return { low: centre.minus(reach), high: centre.plus(reach) };
}

/** NaN if any entry is. */
export const least = (x: Value): Value => x.negated().largest().negated();
