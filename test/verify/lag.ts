import { defineModel } from "../../compiler/model/define.js";
import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { findTarget } from "../../compiler/program/target.js";
import { Status } from "../../runtime/index.js";

/** x' + k x = u in one unknown, as a model file would give it. */
export function lagDefinition({ accuracy = 0, within = 0, output = {}, k = {} } = {}) {
  return {
    name: "lag",
    parameters: { k: { range: [1, 2], ...k } },
    inputs: { u: { range: [0, 1], accuracy } },
    time: { step: 0.1 },
    initial: { within },
    system: {
      mass: [{ matrix: [[1]] }],
      stiffness: [{ matrix: [[1]], times: "k" }],
      load: [{ vector: [1], input: "u" }],
    },
    outputs: { y: { vector: [1], unit: "K", ...output } },
  };
}

export const lagModel = (options = {}) => defineModel(lagDefinition(options));

/** The same model as a program written out, with a bound that its options can spoil in one way each. */
export function lagFile(options = {}): Uint8Array {
  const { target = "linux", accuracy = 0, within = 0, margin = 1e-5, gapRadius = 0.5, bias = 0, output = {} } = options;
  const { precision } = findTarget(target);
  const p = new Builder(precision, { inputs: output.measured ? 3 : 2, outputs: 1 });
  const [x, radius] = [p.state("x"), p.state("radius", 1, within)];
  const reading = (index, middle, spread) => {
    const value = p.inputs.at(index);
    const isThere = value.equals(value);
    p.raise(Status.gap, isThere.not());
    return [p.select(isThere, value, middle), p.select(isThere, spread, gapRadius)];
  };
  const step = () => {
    const [k, kSpread] = reading(0, 1.5, 0);
    const [u, uSpread] = reading(1, 0.5, accuracy);
    x.set(x.plus(u.times(0.1)).over(k.times(0.1).plus(1)));
    radius.set(radius.plus(uSpread.plus(kSpread.times(x.abs())).times(0.1)).over(1.1));
    p.values.set(x.plus(bias));
    p.bounds.set(radius.plus(margin));
    p.errors.set(0.25);
    if (!output.measured) return;
    p.raise(Status.mismatch, p.bounds.plus(output.measured.accuracy).below(p.inputs.at(2).minus(x).abs()));
  };
  const program = p.build({ step, resume: (elapsed) => radius.set(radius.plus(elapsed)) });
  const expectedBound = { reduction: 0.25, rounding: margin, sensors: accuracy, start: within };
  const metadata = {
    name: "lag",
    target,
    precision: precision.name,
    method: "exact",
    time: options.steady ? undefined : { step: 0.1, scheme: "backward-euler" },
    parameters: [{ name: "k", range: [1, 2], accuracy: 0, scale: "linear" }],
    inputs: [{ name: "u", range: [0, 1], accuracy }],
    outputs: [{ name: "y", guarantee: "certified", unit: "K", expectedBound, ...output }],
    truthSize: 1,
    basisSize: 1,
    notes: ["Nothing was reduced."],
  };
  return encodeModel(metadata, program);
}
