import { addScaled, dot, norm, rescale, type Vector, vectorOf } from "../../dense/vector.js";
import type { Random } from "../../verify/random.js";
import type { Network } from "./networks.js";
import { longestOf, type Run, type Split, shuffled, widthOf } from "./runs.js";
import { Tape } from "./tape.js";

export interface Descent {
  readonly ridge: number;
  readonly updates: number;
}

/** Gradients reach back through at most this many steps. The memory itself is carried through the whole run. */
const longestWindow = 128;
const [fewestLanes, fewestRows] = [10, 256];
const [firstRate, lastRate] = [1e-2, 5e-4];
const [meanKept, squareKept] = [0.9, 0.99];
const validations = 40;

/** Trains one network again and again on the same runs. */
export class Trainer {
  private readonly tape: Tape;
  /** Always steps on the network's own memory, as the device will. */
  private readonly judge: Tape;

  constructor(
    network: Network,
    private readonly split: Split,
    isTaught: boolean,
  ) {
    const { training } = split;
    const longest = longestOf(training);
    const steps = Math.ceil(longest / Math.ceil(longest / longestWindow));
    const lanes = Math.min(training.length, Math.max(fewestLanes, Math.ceil(fewestRows / steps)));
    const features = widthOf(training);
    this.tape = new Tape(network, features, lanes, steps, isTaught);
    this.judge = isTaught ? new Tape(network, features, lanes, steps) : this.tape;
  }

  /**
   * Adam (Kingma and Ba) on the mean squared error plus ridge · ‖weights‖², from a random start. It returns the weights
   * that did best on the validation runs, and the sum of their squared errors there.
   */
  train({ ridge, updates }: Descent, random: Random): { readonly weights: Vector; readonly loss: number } {
    const { tape, split } = this;
    const weights = tape.randomWeights(random);
    const [gradient, mean, square] = [0, 1, 2].map(() => new Float64Array(tape.count));
    let best = { weights: weights.slice(), loss: Infinity };
    let waiting: Run[] = [];
    for (let update = 0, judged = 0; update < updates; ) {
      if (waiting.length < tape.lanes) waiting = shuffled(split.training, random);
      const batch = waiting.splice(0, tape.lanes);
      for (let start = 0; start < longestOf(batch) && update < updates; start += tape.steps) {
        tape.use(weights);
        const { count } = tape.score(batch, start);
        addScaled(rescale(tape.backward(gradient), 1 / Math.max(1, count)), weights, 2 * ridge);
        const length = norm(gradient);
        const rate = firstRate * (lastRate / firstRate) ** (update++ / updates);
        if (!(length < Infinity)) continue;
        // A recurrence now and then gives a huge gradient, which would blind the running squares for long.
        rescale(gradient, 1 / Math.max(1, length));
        const stride = (rate * Math.sqrt(1 - squareKept ** update)) / (1 - meanKept ** update);
        for (let k = 0; k < weights.length; k++) {
          mean[k] += (1 - meanKept) * (gradient[k] - mean[k]);
          square[k] += (1 - squareKept) * (gradient[k] * gradient[k] - square[k]);
          weights[k] -= (stride * mean[k]) / (Math.sqrt(square[k]) + 1e-9);
        }
      }
      if (update < updates && update - judged < updates / validations) continue;
      judged = update;
      const loss = this.validate(weights);
      if (loss < best.loss) best = { weights: weights.slice(), loss };
    }
    return best;
  }

  /** At random weights: the median distance of a slope from its central difference, relative to the gradient. */
  gradientError(random: Random): number {
    const { tape } = this;
    const batch = this.split.training.slice(0, tape.lanes).map((run) => ({ ...run, warmUp: 0 }));
    const weights = tape.randomWeights(random);
    const lossAt = (direction: Vector, step: number): number => {
      tape.use(addScaled(weights.slice(), direction, step));
      return tape.score(batch, 0).squares;
    };
    lossAt(weights, 0);
    const gradient = tape.backward(new Float64Array(tape.count));
    const step = 1e-7;
    const misses = [0, 1, 2].map(() => {
      const direction = vectorOf(tape.count, () => (random() < 0.5 ? -1 : 1));
      const difference = (lossAt(direction, step) - lossAt(direction, -step)) / (2 * step);
      return Math.abs(difference - dot(gradient, direction)) / (norm(gradient) || 1);
    });
    return misses.sort((a, b) => a - b)[1];
  }

  private validate(weights: Vector): number {
    const { judge } = this;
    const { validation } = this.split;
    judge.use(weights);
    let loss = 0;
    for (let first = 0; first < validation.length; first += judge.lanes) {
      const batch = validation.slice(first, first + judge.lanes);
      for (let start = 0; start < longestOf(batch); start += judge.steps) loss += judge.score(batch, start).squares;
    }
    return loss;
  }
}
