import { defineModel } from "../../compiler/model/define.js";
import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { findTarget } from "../../compiler/program/target.js";
import { Status } from "../../runtime/index.js";

export const diagonalOf = (values) => values.map((value, i) => values.map((_, j) => (i === j ? value : 0)));

/** A broad mode at ω = 2, and a faint one at ω = 5 that is 1e-6 wide. y = Σ gain · u / (ω₀² − ω² + i·damping·ω). */
export const modes = [
  { square: 4, damping: 0.2, gain: 1 },
  { square: 25, damping: 2e-6, gain: 1e-7 },
];

export function oscillatorModel(own = modes, range = [1, 10]) {
  return defineModel({
    name: "ring",
    parameters: { w: { range, scale: range[0] > 0 ? "log" : "linear" } },
    inputs: { u: { range: [0, 1] } },
    frequency: { parameter: "w", angular: true },
    "second-order": {
      M: diagonalOf(own.map(() => 1)),
      D: diagonalOf(own.map(({ damping }) => damping)),
      K: diagonalOf(own.map(({ square }) => square)),
      B: own.map(({ gain }) => [gain]),
      C: [own.map(() => 1)],
    },
    outputs: { y: { unit: "m" } },
  });
}

/** The same sum as a program written out. It is moved by `bias` in both parts, and has no bound within `hole`. */
export function oscillatorFile(options = {}): Uint8Array {
  const { own = modes, target = "linux", radius = 1e-3, bias = 0, hole = [-2, -1], range = [1, 10] } = options;
  const { guarantee = "certified" } = options;
  const { precision } = findTarget(target);
  const p = new Builder(precision, { inputs: 2, outputs: 2 });
  const step = () => {
    const [w, u] = [p.inputs.at(0), p.inputs.at(1)];
    p.values.set(bias);
    for (const { square, damping, gain } of own) {
      const [re, im] = [w.times(w).times(-1).plus(square), w.times(damping)];
      const scale = u.times(gain).over(re.times(re).plus(im.times(im)));
      p.values.at(0).set(p.values.at(0).plus(re.times(scale)));
      p.values.at(1).set(p.values.at(1).minus(im.times(scale)));
    }
    const isThere = w.equals(w).and(u.equals(u));
    const isProven = isThere.and(w.below(hole[0]).or(p.constant(hole[1]).below(w)));
    p.raise(Status.failed, isProven.not());
    p.when(isProven, () => (guarantee === "certified" ? p.bounds : p.errors).set(radius));
  };
  const expectedBound = { reduction: radius, rounding: 0, sensors: 0, start: 0 };
  const metadata = {
    name: "ring",
    target,
    precision: precision.name,
    method: "exact",
    parameters: [{ name: "w", range, accuracy: 0, scale: "log" }],
    inputs: [{ name: "u", range: [0, 1], accuracy: 0 }],
    outputs: ["re", "im"].map((part) => ({ name: `y_${part}`, part, guarantee, unit: "m", expectedBound })),
    truthSize: 2,
    basisSize: own.length,
    notes: [],
  };
  return encodeModel(metadata, p.build({ step }));
}
