import { type Operator, times } from "../affine/operator.js";
import { symmetricEigenpairs } from "../dense/symmetric-eigen.js";
import { addProduct, coordinates, dot, product, rescale, type Vector, vectorOf } from "../dense/vector.js";
import { diagonal } from "../sparse/matrix.js";
import { seededRandom } from "../verify/random.js";

export interface RitzPair {
  readonly value: number;
  /** Of length 1 in X. */
  readonly vector: Vector;
}

const mostSteps = 64;
const stepsBetweenChecks = 4;

/**
 * Estimates the greatest eigenvalue of a map that is self-adjoint in X, with its vector. The map is given v and Xv.
 * It stops once the residual is `accuracy` times the spectrum's reach. The value is NaN if the map overflows.
 */
export function topPairOf(x: Operator, map: (vector: Vector, image: Vector) => Vector, accuracy = 1e-3): RitzPair {
  const random = seededRandom(1);
  const weights = diagonal(x.matrix);
  const [vectors, images]: Vector[][] = [[], []];
  const [middles, sides]: number[][] = [[], []];
  let next = vectorOf(weights.length, (i) => (random() - 0.25) / Math.sqrt(weights[i]));
  let image = times(x, next);
  let length = Math.sqrt(dot(next, image));
  for (let count = 1; ; count++) {
    vectors.push(rescale(next, 1 / length));
    images.push(rescale(image, 1 / length));
    next = map(next, image);
    middles.push(dot(image, next));
    if (!Number.isFinite(middles[count - 1])) return { value: Number.NaN, vector: vectors[0] };
    for (let pass = 0; pass < 2; pass++) addProduct(next, vectors, coordinates(images, next), -1);
    image = times(x, next);
    length = Math.sqrt(dot(next, image));
    const isSpent = count === Math.min(mostSteps, weights.length) || !(length > 1e-10 * Math.hypot(...middles));
    if (isSpent || count % stepsBetweenChecks === 0) {
      const entry = (i: number, j: number): number =>
        i === j ? middles[i] : Math.abs(i - j) === 1 ? sides[Math.min(i, j)] : 0;
      const pairs = symmetricEigenpairs(middles.map((_, j) => vectorOf(count, (i) => entry(i, j))));
      const [value, top] = [pairs.values[count - 1], pairs.vectors[count - 1]];
      const reach = Math.max(value, -pairs.values[0]);
      if (isSpent || (count > stepsBetweenChecks && length * Math.abs(top[count - 1]) < accuracy * reach)) {
        return { value, vector: product(vectors, top, weights.length) };
      }
    }
    sides.push(length);
  }
}
