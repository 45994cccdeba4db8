import type { NetworkName } from "./settings.js";

/** How a layer's weights begin: the gain on their random values, and the bias. */
export interface Start {
  readonly gain?: number;
  readonly bias?: number;
}

/** What a network is written in. A graph reads it to train, and the builder to make the program. */
export interface Algebra<V> {
  /**
   * A new layer, Σ Wₖ inputsₖ + b. Layers take their weights from one list in the order of the calls: each Wₖ by rows,
   * and then b.
   */
  affine(size: number, inputs: readonly V[], start?: Start): V;
  plus(a: V, b: V): V;
  times(a: V, b: V): V;
  tanh(x: V): V;
  sigmoid(x: V): V;
  /** Into an interval. From 0 to ∞ it is the rectifier. */
  clamp(x: V, low: number, high: number): V;
}

/** One step of a regressor. Its memory starts at 0. */
export interface Network {
  /** The length of each vector that it remembers. */
  readonly memory: readonly number[];
  step<V>(a: Algebra<V>, features: V, memory: readonly V[]): { readonly error: V; readonly memory: readonly V[] };
}

export interface Shape {
  readonly width: number;
  readonly depth: number;
}

/** Keeps an unstable linear recurrence finite. The errors have a root mean square of 1. */
const limited = <V>(a: Algebra<V>, x: V): V => a.clamp(x, -1e4, 1e4);

function perceptron<V>(a: Algebra<V>, features: V, { width, depth }: Shape, gain: number): V {
  let x = features;
  for (let layer = 0; layer < depth; layer++) x = a.clamp(a.affine(width, [x]), 0, Infinity);
  return a.affine(1, [x], { gain });
}

/** Layers of a cell that remembers `count` vectors. The first of those feeds the next layer, or the linear read-out. */
function stacked(
  { width, depth }: Shape,
  count: number,
  cell: <V>(a: Algebra<V>, x: V, memory: readonly V[]) => V[],
): Network {
  return {
    memory: Array(count * depth).fill(width),
    step: <V>(a: Algebra<V>, features: V, before: readonly V[]) => {
      const memory: V[] = [];
      const top = (): V => memory.at(-count) ?? features;
      for (let k = 0; k < before.length; k += count) memory.push(...cell(a, top(), before.slice(k, k + count)));
      return { error: a.affine(1, [top()]), memory };
    },
  };
}

/** The regressors of Parish and Carlberg, "Time-series machine-learning error models", section 3.1.4. */
export const networks: Readonly<Record<NetworkName, (shape: Shape) => Network>> = {
  ann: (shape) => ({ memory: [], step: (a, features) => ({ error: perceptron(a, features, shape, 1), memory: [] }) }),
  arx: () => ({
    memory: [1],
    step: (a, features, [before]) => {
      const error = limited(a, a.affine(1, [features, before], { gain: 0.1 }));
      return { error, memory: [error] };
    },
  }),
  "ann-i": (shape) => ({
    memory: [1],
    step: (a, features, [before]) => {
      const error = limited(a, a.plus(before, perceptron(a, features, shape, 0.01)));
      return { error, memory: [error] };
    },
  }),
  larx: ({ width }) =>
    stacked({ width, depth: 1 }, 1, (a, x, [h]) => [limited(a, a.affine(width, [x, h], { gain: 0.5 }))]),
  rnn: (shape) => stacked(shape, 1, (a, x, [h]) => [a.tanh(a.affine(shape.width, [x, h]))]),
  lstm: (shape) =>
    stacked(shape, 2, (a, x, [h, c]) => {
      const [output, keep, admit] = [0, 1, 0].map((bias) => a.sigmoid(a.affine(shape.width, [x, h], { bias })));
      const cell = a.plus(a.times(keep, c), a.times(admit, a.tanh(a.affine(shape.width, [x, h]))));
      return [a.times(output, a.tanh(cell)), cell];
    }),
};

/**
 * The networks' tanh is x·P(x²)/Q(x²), Lambert's continued fraction, up to where that reaches 1. It is within 1e-4 of
 * the true one, and needs only the four operations, so every machine gets the same bits. Its slope is
 * 1 − tanh² + x¹⁴/Q². The coefficients are in ascending order.
 */
export const lambert = {
  numerator: [135135, 17325, 378, 1],
  denominator: [135135, 62370, 3150, 28],
  reach: 4.97,
} as const;
