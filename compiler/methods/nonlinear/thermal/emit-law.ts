import { largest } from "../../../dense/vector.js";
import type { Builder } from "../../../program/builder.js";
import type { Value } from "../../../program/value.js";
import { Upper } from "../../../rounding/upper.js";
import { type Enclosures, least } from "./enclosures.js";
import type { Sampled } from "./samples.js";

/** The stored coordinates. The reduced state has a low word besides, which `size` covers. */
export interface Point {
  readonly centre: Value;
  readonly size: Upper;
  readonly radius: Upper;
}

export interface LawState {
  /** The law's polynomial: its constant, and then the rest of it at each station. */
  readonly values: Value;
  /** Bounds the distance from their interpolant to the law at the reduced state, with the true readings. */
  readonly miss: Upper;
  /** The reduced temperature is no lower at any site. */
  readonly coldest: Value;
  /** Bounds the size of each true factor. */
  readonly factors: Upper;
}

/** Bounds ξ at every site, as it is, as the stored coordinates give it, and as the device computes it. */
function emitRange(p: Builder, { clusters }: Sampled, y: Point, doubt: Upper): { low: Value; reach: Upper } {
  const centres = clusters.map(({ low, high }) => low.map((end, i) => end / 2 + high[i] / 2));
  const radii = clusters.map(({ low, high }, c) =>
    centres[c].map((centre, i) => Math.max(high[i] - centre, centre - low[i])),
  );
  const middles = p.product(
    p.constantMatrix("dense", centres.length, y.centre.length, (c, i) => centres[c][i]),
    y.centre,
  );
  const spreads = y.size.weighed(radii).plus(doubt).settled(2);
  return { low: least(middles.minus(spreads)), reach: new Upper(p, middles.abs().plus(spreads).largest()) };
}

/** Proof: docs/radiation.md, "The residual without the mesh". */
export function emitLaw(p: Builder, sampled: Sampled, y: Point, enclosures: Enclosures): LawState {
  const { law, columns, peaks, errors, scales, weights, stations, power } = sampled;
  const { gamma, unitRoundoff: u, smallestNormal } = p.precision;
  const { window, polynomials } = law;
  const degree = largest(polynomials.map(({ length }) => length)) - 1;
  const byDegree = Array.from({ length: degree + 1 }, (_, d) => polynomials.map((polynomial) => polynomial[d] ?? 0));

  const computing = y.size.weighed([peaks.map((peak) => gamma(peaks.length + 3) * peak + smallestNormal)]);
  const storing = y.size
    .weighed([errors.map((error, i) => error + u * peaks[i])])
    .plus(y.radius.weighed([errors.map((error, i) => error + peaks[i])]));
  const { low, reach } = emitRange(p, sampled, y, computing.times(2).plus(storing));
  const absolute = (xi: Upper): Upper => xi.times(window.halfWidth).plus(Math.abs(window.middle));
  const coldest = low
    .times(window.halfWidth)
    .plus(window.middle)
    .minus(
      absolute(reach)
        .times(4 * u)
        .settled(),
    );

  const factors = enclosures.balls(law.factors);
  const factorSizes = Upper.magnitude(p, factors.centre);
  const coefficients = p.product(
    p.constantMatrix("dense", degree + 1, polynomials.length, (d, i) => byDegree[d][i]),
    factors.centre,
  );
  const sizes = factorSizes.weighed(byDegree.map((row) => row.map((entry) => Math.abs(entry) + smallestNormal / u)));
  const xi = p.product(
    p.constantMatrix("dense", stations.sites.length, columns.length, (m, i) => columns[i][stations.sites[m]]),
    y.centre,
  );
  let rest = p.constant(stations.sites.map(() => 0));
  let [restSize, slope, norm] = [0, 0, 0].map((zero) => Upper.constant(p, zero));
  const length = y.size.times(Upper.constant(p, scales)).squared().sum();
  for (let d = degree; d >= 1; d--) {
    rest = rest.plus(coefficients.at(d)).times(xi);
    restSize = restSize.plus(sizes.at(d)).times(reach);
    slope = slope.times(reach).plus(sizes.at(d).times(d));
    norm = norm
      .plus(
        sizes
          .at(d)
          .times(1 / weights[d - 1])
          .squared(),
      )
      .times(length);
  }
  // The coefficients of the fourth power carry a few roundings of their own.
  const rounding = gamma(2 * degree + polynomials.length + 8);
  const parts = [
    norm.sqrt().times(power),
    restSize
      .times(rounding)
      .plus(slope.times(computing))
      .times(stations.lebesgue + rounding),
    restSize.plus(sizes.at(0)).times(rounding),
    slope.times(storing),
  ];
  if (law.kind === "radiation") {
    const fourth = (x: Upper): Upper => x.squared().squared();
    parts.push(
      factors.radius
        .at(0)
        .times(fourth(absolute(reach)))
        .plus(factors.radius.at(1)),
      factorSizes
        .at(0)
        .times(fourth(new Upper(p, coldest.negated().max(0))))
        .times(2),
    );
  } else {
    const beyond = Upper.excess(p, reach.settled(), p.constant(1));
    const steepness = factorSizes.weighed([law.curves.map((curve) => curve.steepness * window.halfWidth)]);
    parts.push(
      factors.radius.weighed([law.curves.map(({ range }) => Math.max(-range.low, range.high))]),
      factorSizes.weighed([law.curves.map(({ remainder }) => remainder)]),
      beyond.times(steepness.plus(slope)),
    );
  }
  return {
    values: p.concat([coefficients.at(0), rest]),
    miss: Upper.total(p, parts),
    coldest,
    factors: factorSizes.plus(factors.radius),
  };
}
