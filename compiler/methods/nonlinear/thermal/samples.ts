import {
  addScaled,
  type Columns,
  dot,
  largest,
  magnitudes,
  norm,
  scaled,
  sum,
  type Vector,
  vectorOf,
} from "../../../dense/vector.js";
import type { StateMap } from "../../../model/site-term.js";
import { type Enclosed, enclosedSum, exactly, powerOfTwoAbove } from "../../../rounding/offline.js";
import type { Strength } from "../reduced.js";
import { type Cluster, clustersOf } from "./clusters.js";
import { enclosedByStrength, enclosingProduct, rowWeights } from "./operators.js";
import type { FittedLaw } from "./setting.js";
import { type Stations, stationsOf } from "./stations.js";

/** The coordinates y are the reduced state, and then the strengths, of which the first is 1. */
export interface Coordinates {
  readonly vectors: Columns;
  readonly strengths: readonly Strength[];
  /** The size that each is expected to reach. It only guides choices. */
  readonly sizes: Vector;
}

/** A law on a basis. At each site, ξ = z·y. */
export interface Sampled {
  readonly law: FittedLaw;
  /** By coordinate: z at every site, the largest size of that, and the most that the exact z differs from it. */
  readonly columns: Columns;
  readonly peaks: Vector;
  readonly errors: Vector;
  readonly clusters: readonly Cluster[];
  /** The stations' features are z / scales, and their y is y · scales. */
  readonly scales: Vector;
  readonly weights: readonly number[];
  readonly stations: Stations;
  /** The power function, in the norm that the law needs. */
  readonly power: number;
  /** By stiffness of the term, then by coordinate: what it acts on. */
  readonly operands: readonly (readonly Enclosed[])[];
  /** By coordinate: the norm of those in the law's unit. */
  readonly lengths: Vector;
  /** Roughly the sizes that the constant of the polynomial and the rest of it reach. */
  readonly reaches: readonly [number, number];
}

const mostClusters = 24;
/** Of a coordinate's effect on ξ, this power goes into y and the rest into z. A small one needs the fewest stations. */
const evenness = 1 / 8;

export const sizesOf = ({ value, error }: Enclosed): Vector => addScaled(magnitudes(value), error, 1);

function imagesOf({ matrix, offsets }: StateMap, { vectors, strengths }: Coordinates): Enclosed[] {
  return [...vectors.map(enclosingProduct(matrix)), ...enclosedByStrength(strengths, matrix.rows, offsets)];
}

/** The interpolation is to add at most `allowance` to the residual, in the dual norm of the law's unit. */
export function sampledOf(law: FittedLaw, coordinates: Coordinates, mostStations: number, allowance: number): Sampled {
  const { term, window, polynomials } = law;
  const { vectors, sizes } = coordinates;
  const middle = exactly(new Float64Array(term.sites).fill(window.middle));
  const images = imagesOf(term.locals[0], coordinates).map((image, i) =>
    enclosedSum(term.sites, [
      [1 / window.halfWidth, image],
      [i === vectors.length ? -1 / window.halfWidth : 0, middle],
    ]),
  );
  const columns = images.map(({ value }) => value);
  const peaks = Float64Array.from(columns, (column) => largest(magnitudes(column)));
  const scales = peaks.map((peak, i) => (peak === 0 ? 0 : powerOfTwoAbove((peak * sizes[i]) ** evenness / sizes[i])));
  const radius = norm(scales.map((scale, i) => scale * sizes[i])) || 1;
  const degree = largest(polynomials.map(({ length }) => length)) - 1;
  const coefficients = Array.from({ length: degree + 1 }, (_, d) =>
    sum(polynomials.map((polynomial, i) => law.reaches[i] * Math.abs(polynomial[d] ?? 0))),
  );
  const weights = coefficients
    .slice(1)
    .map((size, k) => Math.max(size, 1e-6 * largest(coefficients)) * radius ** (k + 1));

  const operands = term.stiffness.map(({ operand }) => imagesOf(operand, coordinates));
  const rows = rowWeights(law);
  const lengths = vectorOf(sizes.length, (i) =>
    Math.sqrt(
      sum(
        operands.map((of, k) =>
          dot(
            rows[k],
            sizesOf(of[i]).map((size) => size * size),
          ),
        ),
      ),
    ),
  );
  const area = law.kind === "radiation" ? sum(law.areas) : 0;
  const powerOf = (powers: Vector): number =>
    law.kind === "radiation" && area > 0
      ? Math.sqrt(
          dot(
            law.areas,
            powers.map((x) => x * x),
          ) / area,
        )
      : largest(powers);
  const effect = Math.sqrt(degree) * (law.kind === "radiation" ? Math.sqrt(area) : dot(lengths, sizes));
  const features = columns.map((column, i) => scaled(column, scales[i] === 0 ? 0 : 1 / scales[i]));
  const stations = stationsOf(features, weights, mostStations, (powers) => powerOf(powers) * effect <= allowance);
  return {
    law,
    columns,
    peaks,
    errors: Float64Array.from(images, ({ error }) => largest(error)),
    clusters: clustersOf(columns, sizes, mostClusters),
    scales,
    weights,
    stations,
    power: powerOf(stations.powers),
    operands,
    lengths,
    reaches: [coefficients[0], sum(coefficients.slice(1))],
  };
}
