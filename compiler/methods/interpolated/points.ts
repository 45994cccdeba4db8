import { ballOf, constantIntervals, whenChanged } from "../../device/coefficients.js";
import { type Ball, toleranceOf } from "../../device/readings.js";
import { type DeviceInterval, emitEnclosure } from "../../expression/device.js";
import type { Interval } from "../../expression/enclosure.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { Upper } from "../../rounding/upper.js";
import type { InterpolatedAnalysis } from "./analysis.js";
import { isTimed, timesOf } from "./terms.js";

function within(x: DeviceInterval, limits: DeviceInterval): DeviceInterval {
  return { low: x.low.max(limits.low).min(limits.high), high: x.high.max(limits.low).min(limits.high) };
}

/** Encloses the values of all terms at their points, one term after another, each in its unit. */
export class PointValues {
  private readonly ranges: DeviceInterval;
  private readonly scales: number[];
  private readonly parameters: DeviceInterval;
  private readonly time: DeviceInterval;
  private readonly found: DeviceInterval;
  private readonly enclose: () => void;

  constructor(
    private readonly p: Builder,
    private readonly analysis: InterpolatedAnalysis,
  ) {
    const { model, terms } = analysis;
    const ranges = terms.flatMap(({ points, low, high }) =>
      points.map((site) => ({ low: low[site], high: high[site] })),
    );
    const pair = (make: (end: string) => Value): DeviceInterval => ({ low: make("least"), high: make("most") });
    this.ranges = constantIntervals(p, ranges);
    this.scales = terms.flatMap(({ points, unit }) => points.map(() => 1 / unit));
    this.parameters = pair(() => p.variable(model.parameters.length));
    this.time = pair(() => p.variable());
    this.found = pair((end) => p.cache(`${end} values at the points`, ranges.length));
    this.enclose = p.routine(() => this.emitEnclosures());
  }

  /** A parameter out of range counts as the nearest one in range. */
  use(parameters: DeviceInterval): void {
    const { low, high } = within(parameters, constantIntervals(this.p, this.analysis.system.box));
    this.parameters.low.set(low);
    this.parameters.high.set(high);
  }

  /** After some whole number of steps within the interval. */
  after(steps: DeviceInterval): Ball {
    const { p, parameters } = this;
    const { model } = this.analysis;
    if (model.time === undefined || !isTimed(model)) {
      this.time.low.set(0);
      this.time.high.set(0);
      whenChanged(p, "enclosed parameters", p.concat([0, parameters.low, parameters.high]), this.enclose);
    } else {
      const { down, up, unitRoundoff: u } = p.precision;
      const { step } = model.time;
      const time = { low: steps.low.times(down(step * (1 - 3 * u))), high: steps.high.times(up(step * (1 + 3 * u))) };
      const { low, high } = within(time, constantIntervals(p, [timesOf(model)]));
      this.time.low.set(low);
      this.time.high.set(high);
      this.enclose();
    }
    // An enclosure that is no number gives way to the range, too.
    const { found, ranges } = this;
    return this.inUnits({
      low: p.select(ranges.low.below(found.low), found.low, ranges.low),
      high: p.select(found.high.below(ranges.high), found.high, ranges.high),
    });
  }

  /** What acts during the step that ends after so many. Crank-Nicolson takes the mean of both ends. */
  during(steps: DeviceInterval): Ball {
    const { p } = this;
    const { model, decay } = this.analysis;
    const end = this.after(steps);
    if (decay.implicitness === 1 || !isTimed(model)) return end;
    const start = this.after({ low: steps.low.minus(1), high: steps.high.minus(1) });
    const centre = start.centre.times(0.5).plus(end.centre.times(0.5));
    return {
      centre,
      radius: start.radius
        .plus(end.radius)
        .times(0.5)
        .plus(toleranceOf(p, centre, [])),
    };
  }

  /** For any parameters and any time. */
  anywhere(): Ball {
    return this.inUnits(this.ranges);
  }

  private inUnits(interval: DeviceInterval): Ball {
    const { p, scales } = this;
    const { centre, radius } = ballOf(p, interval);
    const factors = scales.every((scale) => scale === scales[0]) ? scales.slice(0, 1) : scales;
    return { centre: centre.times(p.constant(factors)), radius: radius.times(Upper.constant(p, factors)) };
  }

  private emitEnclosures(): void {
    const { p, parameters, time, found } = this;
    const { model, system, terms } = this.analysis;
    const { down, up } = p.precision;
    const readings = [...model.parameters, ...model.inputs];
    const sides = readings.map((_, i) =>
      i < model.parameters.length ? { low: parameters.low.at(i), high: parameters.high.at(i) } : time,
    );
    let first = 0;
    for (const { term, points } of terms) {
      const axes = term.positions.map((axis) => points.map((site) => axis[site]));
      const table = p.constant(points.flatMap((_, m) => axes.flatMap((axis) => [down(axis[m]), up(axis[m])])));
      const hull = axes.map((axis): Interval => ({ low: Math.min(...axis), high: Math.max(...axis) }));
      const range = [...system.box, ...model.inputs.map(() => ({ low: 0, high: 0 })), timesOf(model), ...hull];
      const [low, high] = [found.low, found.high].map((ends) => ends.slice(first, first + points.length));
      p.repeat(points.length, (m) => {
        const record = table.lookUp(m, 2 * axes.length);
        const position = axes.map((_, axis) => ({ low: record.at(2 * axis), high: record.at(2 * axis + 1) }));
        const enclosure = emitEnclosure(p, term.expression, [...sides, time, ...position], range);
        low.store(m, enclosure.low);
        high.store(m, enclosure.high);
      });
      first += points.length;
    }
  }
}
