import { addScaled, dot, type Vector } from "../dense/vector.js";

/** A matrix and an approximate inverse. Each writes to `out`, and returns it. */
export interface Preconditioned {
  readonly times: (x: Vector, out: Vector) => Vector;
  readonly precondition: (b: Vector, out: Vector) => Vector;
}

/** Moves x towards the solution, from the residual r, which it overwrites. It yields r after each preconditioning. */
export type Krylov = (system: Preconditioned, x: Vector, r: Vector) => Generator<Vector, never>;

/** target = x + factor · target. */
function scaleAndAdd(target: Vector, factor: number, x: Vector): void {
  for (let i = 0; i < x.length; i++) target[i] = x[i] + factor * target[i];
}

/** For a symmetric positive definite matrix and preconditioner. */
export const conjugateGradients: Krylov = function* ({ times, precondition }, x, r) {
  const [direction, work] = [0, 1].map(() => new Float64Array(x.length));
  for (let before = Infinity; ; ) {
    const energy = dot(r, precondition(r, work));
    scaleAndAdd(direction, energy / before, work);
    const step = energy / dot(direction, times(direction, work));
    addScaled(x, direction, step);
    before = energy;
    yield addScaled(r, work, -step);
  }
};

/** For any matrix (van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG"). */
export const stabilisedBiconjugateGradients: Krylov = function* ({ times, precondition }, x, r) {
  const [direction, image, move, work] = [0, 1, 2, 3].map(() => new Float64Array(x.length));
  const shadow = r.slice();
  for (let [before, step, smoothing] = [1, 0, 1]; ; ) {
    const overlap = dot(shadow, r);
    scaleAndAdd(addScaled(direction, image, -smoothing), (overlap / before) * (step / smoothing), r);
    step = overlap / dot(shadow, times(precondition(direction, move), image));
    addScaled(x, move, step);
    yield addScaled(r, image, -step);
    times(precondition(r, move), work);
    smoothing = dot(work, r) / dot(work, work);
    addScaled(x, move, smoothing);
    before = overlap;
    yield addScaled(r, work, -smoothing);
  }
};

/** A rate of convergence says little before this many steps. */
const patience = 24;

/**
 * Takes steps until the size of the residual falls from `start` to `goal`, and returns how many. It gives up, and
 * returns infinity, as soon as the rate so far foretells more than `most`.
 */
export function stepsToReach(
  steps: Generator<Vector, never>,
  sizeOf: (r: Vector) => number,
  { start, goal, most }: { start: number; goal: number; most: number },
): number {
  for (let count = 1, least = start; ; count++) {
    least = Math.min(least, sizeOf(steps.next().value));
    if (least <= goal) return count;
    const isOnTime = most * Math.log(start / least) >= count * Math.log(start / goal);
    if (Number.isNaN(least) || (count >= patience && !isOnTime)) return Infinity;
  }
}
