import { Matrix } from "ml-matrix";
import { defineModel } from "../../compiler/index.js";
import { seededRandom } from "../../compiler/verify/random.js";

export const size = 12;

export function dense({ rows, columns, columnStarts, rowIndices, values }) {
  const matrix = Matrix.zeros(rows, columns);
  for (let j = 0; j < columns; j++) {
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) matrix.set(rowIndices[p], j, values[p]);
  }
  return matrix;
}

/** A chain that resonates a few times in range, with a second parameter, two inputs and a constant load. */
export function randomModel(seed: number, { isComplex = false, skew = 0, scale = 1, accuracy = 0 } = {}) {
  const random = seededRandom(seed);
  const square = (entry) => Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => entry(i, j)));
  const springs = Array.from({ length: size + 1 }, () => 20 * (1 + random()));
  const chain = (i, j) =>
    i === j ? springs[i] + springs[i + 1] : Math.abs(i - j) === 1 ? -springs[Math.max(i, j)] : 0;
  const vector = () => Array.from({ length: size }, () => random() - 0.5);
  const stiffness = square((i, j) => scale * (chain(i, j) + (Math.abs(i - j) === 1 ? skew * (i - j) : 0)));
  const mass = square((i, j) => (i === j ? scale * (1 + random()) : 0));
  const end = square((i, j) => (i === j && i >= size - 2 ? scale : 0));
  const model = defineModel({
    name: "chain",
    parameters: { w: { range: [0.5, 3], accuracy }, c: { range: [1, 4] } },
    inputs: { a: { range: [-3, 5] }, b: { range: [0, 100] } },
    system: {
      stiffness: [
        { matrix: stiffness },
        { matrix: mass, times: "-w^2" },
        { matrix: end, times: isComplex ? "i * w * c" : "sqrt(c)" },
      ],
      load: [
        { vector: vector(), input: "a", times: isComplex ? "exp(i * w)" : "cos(w)" },
        { vector: vector(), input: "b", times: 0.01 },
        { vector: vector() },
      ],
    },
    outputs: { y: { vector: vector() }, z: { vector: vector() } },
  });
  const norm = defineModel({
    name: "norm",
    system: {
      stiffness: [{ matrix: square((i, j) => chain(i, j) + (i === j ? 4 : 0)) }],
      load: [{ vector: vector() }],
    },
    outputs: { y: { vector: vector() } },
  }).system.stiffness[0].matrix;
  const row = (reach = 1) => [
    1.75 + 2.5 * reach * (random() - 0.5),
    1 + 3 * random(),
    8 * random() - 3,
    100 * random(),
  ];
  return { model, norm, row };
}

export const corners = [0.5, 3].flatMap((w) => [1, 4].map((c) => [w, c, 5, 100]));
