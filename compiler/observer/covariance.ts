import type { Builder } from "../program/builder.js";
import { denseMatrix } from "../program/matrix.js";
import type { Value } from "../program/value.js";

/** The states are scaled to about 1, so a row below this is of no weight, and its square is still a normal float32. */
const negligible = 1e-15;

/**
 * A covariance P = W Wᵀ on the device, kept as the columns of W so that no rounding can make it indefinite. Between
 * steps, the first `size` columns hold all of it. The others take the noise of one step.
 */
export class RootCovariance {
  private readonly columns: Value;
  private readonly count: number;
  /** The arguments v and β, and the result W v, of `reflect`: W ← W (I − β v vᵀ). */
  private readonly direction: Value;
  private readonly weight: Value;
  private readonly image: Value;
  private readonly reflect: () => void;

  constructor(
    private readonly p: Builder,
    private readonly size: number,
    noises: number,
  ) {
    this.count = size + noises;
    this.columns = p.state("root of the covariance", size * this.count);
    [this.direction, this.weight, this.image] = [p.variable(this.count), p.variable(), p.variable(size)];
    this.reflect = p.routine(() => {
      const { direction, weight, image } = this;
      image.set(0);
      p.repeat(this.count, (j) => p.addScaled(image, this.columns.lookUp(j, size), direction.lookUp(j)));
      const step = image.times(weight.negated());
      this.transform((column, j) => p.addScaled(column, step, direction.lookUp(j)));
    });
  }

  /** Lets `change` rewrite each column in place. */
  transform(change: (column: Value, index: Value) => void): void {
    this.p.repeat(this.count, (j) => {
      const column = this.columns.lookUp(j, this.size);
      change(column, j);
      this.columns.store(j, column);
    });
  }

  clear(): void {
    this.columns.set(0);
  }

  /** Gives the first states these independent deviations. Their columns must be empty. */
  seed(deviations: Value): void {
    this.p.repeat(deviations.length, (j) => this.columns.store(j.times(this.size + 1), deviations.lookUp(j)));
  }

  /** Scales each state, and adds independent noise to the last ones. */
  diffuse(factors: Value, noise: Value): void {
    const { p, size } = this;
    this.transform((column) => column.set(column.times(factors)));
    const spare = this.columns.slice(size * size);
    p.repeat(noise.length, (j) => spare.store(j.times(size + 1).plus(size - noise.length), noise.lookUp(j)));
  }

  /** The diagonal of P. */
  variances(): Value {
    const { p } = this;
    const sums = p.variable(this.size);
    sums.set(0);
    p.repeat(this.count, (j) => {
      const column = this.columns.lookUp(j, this.size);
      p.addScaled(sums, column, column);
    });
    return sums;
  }

  /** hᵀP h. */
  varianceOf(h: Value): Value {
    const along = this.along(h);
    return along.dot(along);
  }

  /** Potter's update for a reading h·x with noise of variance 1. Returns the gain and the variance of the innovation. */
  condition(h: Value): { gain: Value; variance: Value } {
    const { p, direction } = this;
    direction.set(this.along(h));
    const variance = direction.dot(direction).plus(1);
    this.weight.set(p.constant(1).over(variance.plus(variance.sqrt())));
    this.reflect();
    return { gain: this.image.over(variance), variance };
  }

  /** Empties the columns of the noise into the others, by Householder reflections, which leave P as it is. */
  compress(): void {
    const { p, size, direction } = this;
    const indices = p.constant(Array.from({ length: this.count }, (_, j) => j));
    p.repeat(size, (i) => {
      direction.set(this.along(indices.slice(0, size).equals(i)).times(i.atMost(indices)));
      const length = direction.dot(direction).sqrt();
      p.when(p.constant(negligible).below(length), () => {
        const pivot = direction.lookUp(i);
        const lead = pivot.abs().plus(length);
        direction.store(i, p.select(pivot.below(0), lead.negated(), lead));
        this.weight.set(p.constant(1).over(length.times(lead)));
        this.reflect();
      });
    });
    this.columns.slice(size * size).set(0);
  }

  private along(h: Value): Value {
    return this.p.product(denseMatrix(this.count, this.size, this.columns), h);
  }
}
