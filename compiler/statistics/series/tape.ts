import { Graph, type Node } from "./graph.js";
import type { Network } from "./networks.js";
import type { Run } from "./runs.js";

/** A network's squared error over a window of steps, with one run in each lane. */
export class Tape extends Graph {
  private readonly features: Node;
  private readonly truth: Node;
  private readonly error: Node;
  private readonly memory: readonly Node[];

  /** With `isTaught`, a network that remembers only its last error gets the true one instead. */
  constructor(network: Network, features: number, lanes: number, steps: number, isTaught = false) {
    super(lanes, steps);
    [this.features, this.truth] = [features, 1].map((size) => this.node(size));
    const before = network.memory.map((size) => this.node(size));
    const { error, memory } = network.step<Node>(this, this.features, before);
    [this.error, this.memory] = [error, isTaught ? [this.truth] : memory];
    for (const [k, { value, adjoint, block }] of this.memory.entries()) {
      Object.assign(before[k], { value: value - block, adjoint: adjoint && adjoint - block });
    }
  }

  /**
   * The sum of the squared errors from step `start` on, and the number of its terms. `backward` then gives its gradient.
   * A lane keeps the memory that the window before left, unless its run starts here at a reset.
   */
  score(runs: readonly Run[], start: number): { readonly squares: number; readonly count: number } {
    const { numbers: m, features, truth, error, steps, lanes } = this;
    for (const { value, block, line } of this.memory) {
      m.copyWithin(value - block, value + (steps - 1) * block, value + steps * block);
      for (let lane = 0, at = value - block; start === 0 && lane < lanes; lane++, at += line) {
        if (!runs[lane]?.warmUp) m.fill(0, at, at + line);
      }
    }
    this.clearAdjoints();
    let [squares, count] = [0, 0];
    for (let t = 0; t < steps; t++) {
      for (let lane = 0; lane < runs.length; lane++) {
        const rows = runs[lane].features;
        m.set(rows[Math.min(start + t, rows.length - 1)], features.value + (t * lanes + lane) * features.line);
      }
      this.forward(t);
      for (let lane = 0; lane < runs.length; lane++) {
        const { errors, warmUp } = runs[lane];
        const at = (t * lanes + lane) * error.line;
        m[truth.value + at] = errors[Math.min(start + t, errors.length - 1)];
        if (start + t < warmUp || start + t >= errors.length) continue;
        const miss = m[error.value + at] - m[truth.value + at];
        m[(error.adjoint ?? 0) + at] = 2 * miss;
        squares += miss * miss;
        count++;
      }
    }
    return { squares, count };
  }
}
