import { times } from "../../../affine/operator.js";
import { addProduct, dot, type Vector } from "../../../dense/vector.js";
import { pointsOf, type Segment, truthDuals } from "../dual-space.js";
import type { Trainer } from "../trainer.js";

/** In the energy norm over the lags so far, as a share of the truth dual's norm over all of them. */
export interface DualFigures {
  readonly error: number;
  readonly bound: number;
}

export function dualFigures({ analysis, primal: { certifier } }: Trainer, sizes: readonly number[]): DualFigures[][] {
  const { decay, reference } = analysis;
  const { space } = certifier.duals;
  const isStep = ({ stride, to }: Segment): boolean => stride === 1 && to.some((entry) => entry !== 0);
  const truth = truthDuals(analysis, Infinity)[0].filter(isStep);
  const normsOf = (path: readonly Segment[]): number[] => {
    let total = 0;
    return path.map((segment) => {
      const [point] = pointsOf(segment, decay.implicitness);
      total += dot(point, times(reference.operator, point));
      return Math.sqrt(total + dot(segment.to, times(decay.mass.base, segment.to)));
    });
  };
  const scale = normsOf(truth).at(-1) ?? 1;
  return sizes.map((size) => {
    const path = certifier.duals.path(0, Math.min(size, space.size), Infinity).filter(isStep).slice(0, truth.length);
    const apart = (x: Vector, c: Vector): Vector => addProduct(x.slice(), space.basis.vectors, c, -1);
    const errors = path.map(({ from, to }, m): Segment => {
      const exact = truth[m];
      return { ...exact, from: exact.from && from && apart(exact.from, from), to: apart(exact.to, to) };
    });
    let squares = certifier.restOf(path, 0) ** 2;
    return normsOf(errors).map((error, m) => {
      squares += certifier.residualOf(path[m], 0) ** 2;
      return { error: error / scale, bound: Math.sqrt(squares) / scale };
    });
  });
}
