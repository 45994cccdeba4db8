/** The prediction must have beaten standing still by this factor at the last step. */
const trust = 0.1;

/** Extrapolates a trajectory by a parabola through its last three states, as a start for Newton's method. */
export class Predictor {
  private readonly velocity: Float64Array;
  private readonly acceleration: Float64Array;
  private isSmooth = false;

  constructor(size: number) {
    this.velocity = new Float64Array(size);
    this.acceleration = new Float64Array(size);
  }

  reset(): void {
    this.velocity.fill(0);
    this.acceleration.fill(0);
    this.isSmooth = false;
  }

  /** Moves x to the prediction, unless the last one was poor: a wild start could lead to another root. */
  predict(x: Float64Array): boolean {
    const { velocity, acceleration, isSmooth } = this;
    if (isSmooth) for (let i = 0; i < x.length; i++) x[i] += velocity[i] + acceleration[i];
    return isSmooth;
  }

  record(previous: Float64Array, x: Float64Array): void {
    const { velocity, acceleration } = this;
    let moved = 0;
    let missed = 0;
    for (let i = 0; i < x.length; i++) {
      const change = x[i] - previous[i];
      moved += Math.abs(change);
      missed += Math.abs(change - velocity[i] - acceleration[i]);
      acceleration[i] = change - velocity[i];
      velocity[i] = change;
    }
    this.isSmooth = missed < trust * moved;
  }
}
