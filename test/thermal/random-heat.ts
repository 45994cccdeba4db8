import { seededRandom } from "../../compiler/verify/random.js";
import { distort, gridOf, modelOn } from "../physics/grid-model.js";

const clamped = "min(max(T, 100), 1300)";
const conductivities = [
  30,
  `25 + 0.01 * ${clamped}`,
  `k * (1 - 2e-4 * ${clamped})`,
  `k + 8 * tanh(T / 900)`,
  `40 * (300 / ${clamped})^0.3`,
  `max(24, min(36, 20 + 0.02 * T))`,
];

/** A unit body that radiates, or whose conductivity depends on its temperature, with a basis too small to hide errors. */
export function randomHeat(seed) {
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const kind = pick(["line", "line3", "triangle", "triangle6", "quadrilateral", "tetrahedron"]);
  const conductivity = conductivities[seed % conductivities.length];
  const radiates = conductivity === 30 || random() < 0.6;
  const cooling = pick(radiates ? ["none", "film", "held"] : ["film", "held"]);
  const accuracy = (size) => (random() < 0.4 ? size : 0);
  const emissivity = pick([0.8, "e", "0.5 + e / 2"]);
  const isTransient = random() < 0.65;
  const cells = kind.startsWith("line") ? pick([1, 6]) : kind === "tetrahedron" ? 2 : 3;
  return modelOn(gridOf(kind, { cells, warp: distort }), {
    temperature_unit: "K",
    parameters: {
      ...(`${conductivity}`.includes("k") && { k: { range: [20, 40], accuracy: accuracy(0.5) } }),
      ...(cooling === "film" && { h: { range: [15, 60], accuracy: accuracy(1) } }),
      ...(radiates && emissivity !== 0.8 && { e: { range: [0.4, 0.9], accuracy: accuracy(0.02) } }),
    },
    inputs: {
      q: { range: [pick([0, 3000]), 5000], accuracy: accuracy(50) },
      air: { range: [280, 330], accuracy: accuracy(1) },
    },
    ...(isTransient && {
      time: { step: pick([100, 3000, 1e5]) },
      initial: { value: pick([350, "air", "steady"]), within: accuracy(5) },
    }),
    regions: { body: { conductivity, density: 1000, heat_capacity: 500 } },
    boundaries: {
      x0:
        cooling === "none"
          ? { flux: "q" }
          : cooling === "held"
            ? { temperature: "air" }
            : { convection: "h", ambient: "air" },
      x1: { ...(cooling !== "none" && { flux: "q" }), ...(radiates && { emissivity, ambient: pick(["air", 200]) }) },
    },
    outputs: { mean: { mean: "body" }, face: { mean: "x1" } },
    method: { basis: pick([1, 2, 4, 7]), guarantee: "energy", runs: 3 },
  });
}
