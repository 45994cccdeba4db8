import { defineModel } from "romlet/compiler";
import { randomSource } from "../sparse/matrices.js";

/** A small dense system with a random mix of all that the method allows, in wild units. */
export function randomModel(seed) {
  const random = randomSource(seed * 7919 + 1);
  const chance = (share) => random() < share;
  const pick = (list) => list[Math.floor(random() * list.length)];
  const size = pick([1, 2, 3, 6, 10, 16, 24]);
  const [isComplex, isSymmetric, isSaddle] = [chance(0.5), chance(0.6), size > 5 && chance(0.3)];
  const units = Array.from({ length: size }, () => 10 ** (4 * random() - 2));
  const vector = (scale = 1) => units.map((unit) => scale * unit * (2 * random() - 1));
  const isConstraint = (i) => isSaddle && i % 5 === 4;
  const matrix = (middle, coupling, holdsConstraints = false) => {
    const noise = units.map(() => units.map(() => (coupling * (2 * random() - 1)) / Math.sqrt(size)));
    const entry = (i, j) => {
      if (isConstraint(i) || isConstraint(j)) {
        return holdsConstraints && isConstraint(i) !== isConstraint(j) ? 5 * noise[Math.min(i, j)][Math.max(i, j)] : 0;
      }
      return i === j ? middle(i) : isSymmetric ? noise[Math.min(i, j)][Math.max(i, j)] : noise[i][j];
    };
    return units.map((a, i) => units.map((b, j) => a * b * entry(i, j)));
  };
  const accuracy = (width) => (chance(0.3) ? { accuracy: width * 10 ** (-3 - 2 * random()) } : {});
  const parameters = chance(0.1)
    ? {}
    : {
        w: { range: [0.3, 2], scale: pick(["linear", "log"]), ...accuracy(1) },
        ...(chance(0.7) && { g: { range: [-1, 1], ...accuracy(1) } }),
      };
  const [w, g] = [parameters.w ? "w" : "1.3", parameters.g ? "g" : "0.5"];
  const stiffness = [
    { matrix: matrix((i) => (i + 1) ** 2, 0.5, true) },
    { matrix: matrix(() => 1, 0.2), times: `-${w}^2` },
    { matrix: matrix(() => 0.3 * random(), 0.2), times: pick([g, `sin(2 * ${g})`, `${g} / ${w}`]) },
    ...(isComplex ? [{ matrix: matrix(() => 1, 0.1), times: `i * ${pick([0.002, 0.05, 0.5])} * sqrt(${w})` }] : []),
  ];
  const load = [
    { vector: vector(), input: "a", times: pick([1, w]) },
    ...(chance(0.5) ? [{ vector: vector(), input: "b", times: isComplex ? `exp(i * ${g})` : 1 }] : []),
    ...(chance(0.3) ? [{ vector: vector() }] : []),
  ];
  const outputs = { y: { vector: vector() }, ...(chance(0.4) && { z: { vector: vector(1e-6) } }) };
  const method = {
    projection: pick([undefined, "galerkin", "least-squares"]),
    moments: pick([0, 0, 1]),
    // A basis that is too small has errors large enough to hold each term of the bound to account.
    basis: chance(0.6) ? Math.max(4, Math.round(size * (0.3 + 0.4 * random()))) : undefined,
  };
  const inputs = { a: { range: [-3, 1], ...accuracy(10) }, ...(load[1]?.input && { b: { range: [0, 2] } }) };
  return defineModel({ name: "random", parameters, inputs, outputs, system: { stiffness, load }, method });
}
