import { defineModel } from "romlet/compiler";
import { fromTriplets } from "../../compiler/sparse/matrix.js";
import { seededRandom } from "../../compiler/verify/random.js";

export const square = (size, entry) =>
  Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => entry(i, j)));

/** Masses on springs, held at one end and pushed at the other, with Rayleigh damping. The slowest mode is near 1 rad/s. */
export function chain(size, { damping = 0.05, tolerance, ...rest } = {}) {
  const [is, js, values] = [[], [], []];
  for (let i = 0; i < size; i++) {
    for (const j of [i - 1, i, i + 1].filter((j) => j >= 0 && j < size)) {
      is.push(i);
      js.push(j);
      values.push(0.4 * size * (i !== j ? -1 : i === size - 1 ? 1 : 2));
    }
  }
  const nodes = [...Array(size).keys()];
  const K = fromTriplets(size, size, is, js, values);
  const M = fromTriplets(
    size,
    size,
    nodes,
    nodes,
    nodes.map(() => 1 / size),
  );
  return defineModel({
    name: "chain",
    inputs: { force: { range: [-1, 1] } },
    time: { step: 0.05, scheme: "crank-nicolson" },
    "second-order": {
      M,
      K,
      D: [
        { matrix: M, times: damping },
        { matrix: K, times: damping / 2 },
      ],
      B: nodes.map((i) => [Number(i === size - 1)]),
      C: [nodes.map((i) => Number(i === size >> 1))],
    },
    outputs: { middle: { tolerance } },
    ...rest,
  });
}

export function stateSpace(matrices, rest = {}) {
  return defineModel({
    name: "plant",
    inputs: { u: { range: [-1, 1] } },
    time: { step: 0.1 },
    "state-space": matrices,
    outputs: { y: {} },
    ...rest,
  });
}

/** Oscillators and lags that feed one another, some at the same rate, with unknowns and equations in wild units. */
export function randomPlant(seed) {
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const signed = () => 2 * random() - 1;
  const size = pick([2, 3, 5, 8]);
  const scheme = pick(["backward-euler", "crank-nicolson"]);
  const A = square(size, (i, j) => (j > i ? 4 * signed() : 0));
  const shared = 0.3 + random();
  for (let i = 0; i < size; i++) {
    A[i][i] = random() < 0.4 ? -shared : -(10 ** (1.2 * signed()));
    if (i + 1 === size || random() < 0.5) continue;
    const turn = 6 * random();
    [A[i][i + 1], A[i + 1][i], A[i + 1][i + 1]] = [turn, -turn, A[i][i]];
    i++;
  }
  const isConstraint = scheme === "backward-euler" && A[size - 1][size - 2] === 0 && random() < 0.5;
  const spread = pick([0, 3]);
  const [units, weights] = [0, 1].map(() => A.map(() => 10 ** (spread * signed())));
  const mixed = (matrix) =>
    square(size, (i, j) => weights[i] * (matrix[i][j] + (i > 0 ? 0.7 * matrix[0][j] : 0)) * units[j]);
  const accuracy = pick([0, 0.01]);
  return defineModel({
    name: "plant",
    parameters: { gain: { range: [0.5, 2], accuracy } },
    inputs: { u: { range: [-1, 2], accuracy }, v: { range: [0, 5] } },
    time: { step: 0.1, scheme },
    initial: { value: pick([0, 0.3, "u", "steady"]), within: pick([0, 0, 0.01]) },
    "state-space": {
      E: mixed(square(size, (i, j) => Number(i === j && !(isConstraint && i === size - 1)))),
      A: mixed(A),
      B: { matrix: weights.map((weight) => [weight * signed(), weight * signed()]), times: "gain" },
      C: [0, 1].map(() => units.map((unit) => unit * signed())),
      D: [
        [signed(), 0],
        [0, 0],
      ],
    },
    outputs: { first: {}, second: random() < 0.5 ? {} : { tolerance: 3 } },
  });
}
