import type { DeviceInterval } from "../expression/device.js";
import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";
import { margin } from "../rounding/offline.js";
import { lessLoss, Upper } from "../rounding/upper.js";
import type { Coercivity, MinTheta, Slope } from "../stability/coercivity.js";

type Constants = Pick<Coercivity, "anchors" | "slopes" | "minTheta">;

/** A(s) = A(s − x·offsets) + x Σ offset · A_q, with x so small that the first summand is no weaker than the base. */
function emitMinTheta(
  p: Builder,
  { offsets, gain, loss }: MinTheta,
  slopes: readonly Slope[],
  s: DeviceInterval,
): Value {
  const { down, up, unitRoundoff } = p.precision;
  const least = s.low.over(p.constant(offsets)).negated().largest().negated();
  const x = least.minus(
    Upper.magnitude(p, least)
      .times(4 * unitRoundoff)
      .settled(),
  );
  const gained = x
    .max(0)
    .times(down(Math.max(0, gain) / margin))
    .plus(1)
    .times(1 - 4 * unitRoundoff);
  const lost = new Upper(p, x.negated().max(0)).times(loss).plus(new Upper(p, x.max(0)).times(up(Math.max(0, -gain))));
  const reaches = Upper.magnitude(p, s.high).plus(Upper.magnitude(p, x).times(Upper.constant(p, offsets)));
  return lessLoss(p, gained, lost.plus(reaches.weighed([slopes.map((slope) => slope.up)])));
}

/** A number α with sym A(s) ⪰ αX for every s in the interval, if it is positive. Otherwise it proves nothing. */
export function emitCoercivity(p: Builder, { anchors, slopes, minTheta }: Constants, s: DeviceInterval): Value {
  const { down, up } = p.precision;
  const count = slopes.length;
  const best = p.variable();
  best.set(minTheta ? emitMinTheta(p, minTheta, slopes, s) : 0);
  // An anchor's box is rounded inwards, which can only raise a distance from it.
  const table = p.constant(
    anchors.flatMap(({ floor, box }) => [
      down(floor),
      ...box.map(({ low }) => up(low)),
      ...box.map(({ high }) => down(high)),
    ]),
  );
  p.repeat(anchors.length, (index) => {
    const anchor = table.lookUp(index, 1 + 2 * count);
    const above = Upper.excess(p, s.high, anchor.slice(1 + count)).times(
      Upper.constant(
        p,
        slopes.map((slope) => slope.up),
      ),
    );
    const below = Upper.excess(p, anchor.slice(1, 1 + count), s.low).times(
      Upper.constant(
        p,
        slopes.map((slope) => slope.down),
      ),
    );
    best.set(best.max(lessLoss(p, anchor.at(0), above.max(below).sum())));
  });
  return best;
}
