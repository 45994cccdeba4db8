import { defineModel } from "romlet/compiler";
import { seededRandom } from "../../compiler/verify/random.js";

export const kinds = ["diffusive", "general", "descriptor", "damped", "hysteretic", "gyroscopic", "undamped"];

const matrixOf = (rows, columns, entry) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));

/** A swept model of some kind, in random units, with doubtful sensors, direct terms and loads that move. */
export function randomSwept(seed, { kind = kinds[seed % kinds.length], size = 2 + (seed % 9), plain = false } = {}) {
  const random = seededRandom(seed + 1);
  const signed = () => 2 * random() - 1;
  const sometimes = (share) => !plain && random() < share;
  const [speed, gain] = [10 ** (6 * signed()), 10 ** (6 * signed())];
  const dense = (rows = size, columns = size) => matrixOf(rows, columns, signed);
  const definite = (decades) => {
    const [factor, weights] = [dense(size + 2), Array.from({ length: size + 2 }, () => 10 ** (decades * signed()))];
    return matrixOf(size, size, (i, j) => factor.reduce((sum, row, k) => sum + weights[k] * (row[i] * row[j]), 0));
  };
  const skew = () => {
    const a = dense();
    return matrixOf(size, size, (i, j) => a[i][j] - a[j][i]);
  };
  const term = (matrix, times) => ({ matrix, times });
  const [inputs, outputs] = [1 + (seed % 2), 1 + (seed % 3)];
  const B = [term(dense(size, inputs), gain)];
  if (sometimes(0.3)) B.push(term(dense(size, inputs), `${gain} * (i + g) * w / ${speed}`));
  const ports = { B, C: sometimes(0.3) ? { re: dense(outputs), im: dense(outputs) } : dense(outputs) };
  const first = (E, A) => ({
    "state-space": {
      E: [term(E, 1 / speed)],
      A,
      ...ports,
      ...(sometimes(0.4) && { D: [term(dense(outputs, inputs), `${gain} * (1 - i / 3)`)] }),
    },
  });
  const second = (K, D) => ({ "second-order": { M: [term(definite(0.5), speed ** -2)], K, D, ...ports } });
  const damping = 10 ** (-1 - 3 * random());
  const system = {
    diffusive: () => first(definite(1), [term(definite(2), -1)]),
    general: () => first(definite(0.3), [term(dense(), 3)]),
    descriptor: () => {
      const E = definite(1).map((row, i) => row.map((x, j) => (i < size / 2 && j < size / 2 ? x : 0)));
      return first(E, [term(skew(), 1), term(definite(1), -damping)]);
    },
    damped: () => second([term(definite(1), 1)], [term(definite(1), damping / speed)]),
    hysteretic: () => second([term(definite(1), `1 + ${damping} * i`)], []),
    gyroscopic: () => second([term(definite(1), 1)], [term(skew(), 1 / speed), term(dense(), damping / speed)]),
    undamped: () => second([term(definite(1), 1)], []),
  }[kind]();
  const low = sometimes(0.2) ? 0 : sometimes(0.1) ? -speed : speed * 10 ** (-3 * random());
  const named = (letter, count, value) =>
    Object.fromEntries(Array.from({ length: count }, (_, k) => [letter + k, value()]));
  return defineModel({
    name: "random",
    parameters: {
      w: {
        range: [low, speed * 10 ** (0.3 + 2 * random())],
        accuracy: sometimes(0.3) ? speed * 10 ** (-2 - 4 * random()) : 0,
      },
      ...(B.length > 1 && { g: { range: [-1, 2], accuracy: 0.01 * random() } }),
    },
    frequency: { parameter: "w", angular: true },
    inputs: named("u", inputs, () => ({ range: [-1, 3], accuracy: sometimes(0.2) ? 1e-3 : 0 })),
    outputs: named("y", outputs, () => ({})),
    ...system,
  });
}
