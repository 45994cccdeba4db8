import { largest, magnitudes, type Vector, vectorOf } from "../../dense/vector.js";
import { type Ball, toleranceOf } from "../../device/readings.js";
import { type DeviceInterval, emitEnclosure } from "../../expression/device.js";
import { variable } from "../../expression/expression.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { isImex, type Local, type SiteTerm, siteVariables } from "../../model/site-term.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { Upper } from "../../rounding/upper.js";
import { absolute, multiplyTransposed, sum, transpose } from "../../sparse/matrix.js";
import { weighedNorm } from "../../stability/inner-product.js";
import { constantColumns } from "../nonlinear/forces.js";
import type { Moment } from "../nonlinear/guarantee.js";
import type { Reduced } from "../nonlinear/reduced.js";
import { gainOf, type Norm } from "./constants.js";
import { productRadius } from "./factor.js";
import { enclosedProducts, entryOf, exactBall, joinedBalls, stateBall, strengthPieces } from "./pieces.js";
import { slopeOf } from "./slopes.js";

/** The constants of a term, in the norm ‖roots · g‖ of its values at the sites. */
export interface Gains {
  /** Those that act on the equations. */
  readonly sites: readonly number[];
  readonly roots: Vector;
  /** From that norm to the dual norm of each load, and from the norm of a state to that of each local. */
  readonly loads: readonly number[];
  readonly locals: readonly number[];
}

export function gainsOf(norm: Norm, term: SiteTerm, withLocals: boolean): Gains {
  const sizes = sum(term.loads.map(({ matrix }) => absolute(matrix)));
  const shares = multiplyTransposed(sizes, new Float64Array(sizes.rows).fill(1));
  const most = largest(shares);
  const roots = shares.map((share) => Math.sqrt(share / most) || 0);
  const [weights, inverses] = [2, -2].map((power) => roots.map((root) => (root > 0 ? root ** power : 0)));
  const loads = term.loads.map(({ matrix }) => gainOf(norm, matrix, inverses));
  const locals = withLocals ? term.locals.map(({ matrix }) => gainOf(norm, transpose(matrix), weights)) : [];
  if (largest([...loads, ...locals]) < Infinity) {
    return { sites: [...roots.keys()].filter((site) => roots[site] > 0), roots, loads, locals };
  }
  throw new InputError(`no bound is proven on the effect of "${term.key}". Choose an estimate.`, term.place);
}

function intervalOf(p: Builder, { centre, radius }: Ball): DeviceInterval {
  const reach = radius.plus(toleranceOf(p, centre, [])).settled(1);
  return { low: centre.minus(reach), high: centre.plus(reach) };
}

/** The parameters, the inputs as they are read, and the time. */
function sharedBox(p: Builder, { parameters, inputs }: Model, { readings, time }: Moment): DeviceInterval[] {
  const origins = p.constant(inputs.map(({ origin = 0 }) => origin));
  const { centre, radius } = readings.inputs;
  const read = intervalOf(p, { centre: centre.plus(origins), radius: radius.plus(toleranceOf(p, origins, [])) });
  const entries = (all: DeviceInterval, list: readonly unknown[]): DeviceInterval[] =>
    list.map((_, i) => ({ low: all.low.at(i), high: all.high.at(i) }));
  const instant = intervalOf(p, { centre: time, radius: toleranceOf(p, time, []) });
  return [...entries(readings.parameters, parameters), ...entries(read, inputs), instant];
}

/** A local at some sites, from the state and the strengths. One radius serves all the sites. */
function localOf(
  { basis, strengths }: Reduced,
  local: Local,
  sites: readonly number[],
): (p: Builder, weights: Ball) => Ball {
  const offsets = strengthPieces(strengths, local.matrix.rows, local.offsets);
  const pieces = [...enclosedProducts(local.matrix, basis.vectors), ...offsets];
  const columns = pieces.map(({ value }) => vectorOf(sites.length, (s) => value[sites[s]]));
  const [sizes, slacks] = [columns.map((x) => largest(magnitudes(x))), pieces.map(({ error }) => largest(error))];
  return (p, weights) => ({
    centre: p.product(constantColumns(p, columns, sites.length), weights.centre),
    radius: productRadius(p, weights, sizes, slacks),
  });
}

export interface Swept {
  /** The dual norm of what the interpolation misses of the term, at the reduced state. */
  readonly missed: Upper;
  /** For each local, over all the sites and all states within `distance` of the reduced one. */
  readonly slopes: DeviceInterval;
  /** From the norm of the term's values to the dual norm of its force. */
  readonly force: Upper;
}

/** `values` are those at the interpolation points. Without a distance, no slope is enclosed. */
type Sweep = (p: Builder, moment: Moment, strengths: Ball, values: Value, distance?: Upper) => Swept;

/** Encloses term j and its slopes at every site, by interval arithmetic on the device. */
export function sweepOf(reduced: Reduced, j: number, gains: Gains): Sweep {
  const { model } = reduced;
  const { term, cardinal } = reduced.terms[j];
  const { sites } = gains;
  const atSites = (x: Vector): Vector => vectorOf(sites.length, (s) => x[sites[s]]);
  const roots = atSites(gains.roots);
  const columns = cardinal.map(atSites);
  const locals = term.locals.map((local) => localOf(reduced, local, sites));
  const { firstLocal } = siteVariables(model, term);
  const sign = variable(firstLocal + locals.length, "sign");
  const slopes = gains.locals.map((_, l) => slopeOf(term.expression, firstLocal + l, sign));
  const leastRoot = roots.reduce((a, b) => Math.min(a, b), 1);

  return (p, moment, strengths, values, distance) => {
    const weights = joinedBalls(p, [stateBall(p, isImex(model) ? moment.previous : moment.state), strengths]);
    const shared = sharedBox(p, model, moment);
    const balls = locals.map((local) => local(p, weights));
    const reaches = distance && gains.locals.map((gain, l) => balls[l].radius.plus(distance.times(gain / leastRoot)));
    const [errors, lowest, highest] = [sites, slopes, slopes].map(({ length }) => p.variable(length));
    p.productInto(errors, constantColumns(p, columns, sites.length), values);
    lowest.set(Infinity);
    highest.set(-Infinity);
    p.repeat(sites.length, (s) => {
      const position = term.positions.map((axis) => intervalOf(p, exactBall(p, p.constant(atSites(axis)).lookUp(s))));
      const boxWith = (radii: readonly Upper[]): DeviceInterval[] => [
        ...shared,
        ...position,
        ...balls.map(({ centre }, l) => intervalOf(p, { centre: centre.lookUp(s), radius: radii[l] })),
        { low: p.constant(-1), high: p.constant(1) },
      ];
      const { low, high } = emitEnclosure(p, term.expression, boxWith(balls.map(({ radius }) => radius)));
      const interpolated = errors.lookUp(s);
      errors.store(s, high.minus(interpolated).max(interpolated.minus(low)));
      if (!reaches?.length) return;
      const wide = boxWith(reaches);
      const enclosures = slopes.map((slope) => emitEnclosure(p, slope, wide));
      lowest.set(lowest.min(p.concat(enclosures.map((one) => one.low))));
      highest.set(highest.max(p.concat(enclosures.map((one) => one.high))));
    });
    const lengths = columns.map((q) => weighedNorm(roots, q));
    const weighed = new Upper(p, errors, 1).times(Upper.constant(p, roots)).settled();
    const rounding = productRadius(
      p,
      exactBall(p, values),
      lengths,
      lengths.map(() => 0),
      sites.length,
    );
    const forces = term.loads.map(({ input }, k) => {
      if (input === undefined) return Upper.constant(p, gains.loads[k]);
      const { centre, radius } = entryOf(moment.readings.inputs, input);
      return Upper.magnitude(p, centre).plus(radius).times(gains.loads[k]);
    });
    const force = Upper.total(p, forces);
    return {
      missed: Upper.norm(p, weighed).plus(rounding).times(force),
      slopes: { low: lowest, high: highest },
      force,
    };
  };
}
