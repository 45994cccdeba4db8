import { addScaled, dot, magnitudes, type Vector } from "../../dense/vector.js";
import type { OutputRow } from "../../device/results.js";
import { envelope, faded, type Kernel } from "../../reduction/envelope.js";
import { gamma } from "../../rounding/offline.js";
import { type Blocks, composed, decayRates, moduli, pairLengths, shifted, slowestRate, times } from "./modes.js";

/** Bounds a response at every lag: by the kernel below `horizon`, and from there on by `tail`, fading at `rate`. */
export interface Response extends Kernel {
  readonly horizon: number;
  readonly tail: number;
  readonly rate: number;
}

/** The order of the differences that bound a segment. */
const order = 9;
const segmentsPerLag = 1 / 16;
const mostSegments = 4000;
/** The horizon, in time constants of the slowest mode. */
const timeConstants = 40;

/**
 * Bounds |row · (I − loss)^m · start| for each row and every m. The sums cancel to many digits, so each segment is
 * bounded by Newton's forward differences, which cancel too. Even and odd lags are taken apart, since a mode may change
 * its sign at every step. Proof: docs/certificates.md, "Models without parameters".
 */
export function responses(loss: Blocks, start: Vector, rows: readonly OutputRow[]): Response[] {
  const step = shifted(1, -1, loss);
  const difference = composed(shifted(0, -1, loss), shifted(2, -1, loss));
  const [rates, changes, rate] = [decayRates(loss), moduli(difference), slowestRate(loss)];
  const lengths = rows.map(({ row }) => pairLengths(loss, row));
  const slacks = rows.map(({ slack }) => pairLengths(loss, slack));
  const ends: number[] = [];
  const heights = rows.map((): number[] => []);
  let [state, lag, count, leap] = [start, 0, 1, composed(step, step)];
  const roundingAt = (steps: number): number => gamma(8 * steps + 12 * order + start.length);

  /** The most that each row reaches over `count` steps of two lags. */
  const peaksFrom = (first: Vector): number[] => {
    const peaks = rows.map(() => 0);
    const sizes = new Float64Array(first.length);
    let [x, binomial] = [first, 1];
    for (let k = 0; k <= order && k < count; k++) {
      addScaled(sizes, magnitudes(x), binomial);
      for (const [o, { row }] of rows.entries()) {
        peaks[o] += binomial * (k < order ? Math.abs(dot(row, x)) : dot(lengths[o], magnitudes(x)));
      }
      [x, binomial] = [times(difference, x), (binomial * (count - 1 - k)) / (k + 1)];
    }
    const rounding = roundingAt(lag + 1);
    return peaks.map((peak, o) => peak + rounding * dot(lengths[o], sizes) + (1 + rounding) * dot(slacks[o], sizes));
  };
  const record = (end: number, peaks: readonly number[]): void => {
    ends.push(end);
    for (const [o, peak] of peaks.entries()) heights[o].push(peak);
  };

  while (lag * rate < timeConstants && ends.length < mostSegments) {
    const [even, odd] = [peaksFrom(state), peaksFrom(times(step, state))];
    if (count === 1) record(lag, even);
    record(lag + 2 * count - 1, count === 1 ? odd : odd.map((peak, o) => Math.max(peak, even[o])));
    // What has faded this far is counted as gone, well before it could underflow. The tail pays for it.
    state = times(leap, state).map((x) => (Math.abs(x) < 1e-250 ? 0 : x));
    lag += 2 * count;
    const isSmooth = changes.every((change, i) => Math.log(3 * count * change) <= (lag * rates[i]) / order);
    if (isSmooth && 4 * count <= segmentsPerLag * lag) [count, leap] = [2 * count, composed(leap, leap)];
  }
  return rows.map((_, o) => {
    const tail = (1 + roundingAt(lag)) * dot(addScaled(lengths[o].slice(), slacks[o], 1), magnitudes(state)) + 1e-100;
    return { ends, heights: heights[o], horizon: lag, tail, rate };
  });
}

/** Covers a whole response by exponentials. The first of the losses is at most half the response's rate. */
export function envelopeOf(response: Response, losses: readonly number[]): Vector {
  const weights = envelope(response, losses);
  weights[0] += response.tail / faded(losses[0], response.horizon);
  return weights;
}

/** The sum over all lags of a response that is divided by (1 − loss)^lag, or else its largest term. */
export function weighedResponse(
  { ends, heights, horizon, tail, rate }: Response,
  loss: number,
  how: "sum" | "peak",
): number {
  const terms = ends.map((end, i) => (heights[i] * (how === "sum" ? end - (ends[i - 1] ?? -1) : 1)) / faded(loss, end));
  const rest = tail / faded(loss, horizon) / (how === "sum" ? rate - loss : 1);
  return terms.reduce((all, term) => (how === "sum" ? all + term : Math.max(all, term)), rest);
}
