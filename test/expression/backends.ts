import { emitEnclosure } from "../../compiler/expression/device.js";
import { enclose } from "../../compiler/expression/enclosure.js";
import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { float32, float64 } from "../../compiler/program/precision.js";
import { load } from "../../runtime/index.js";

/** A program that reads the ends of x and y, and puts the ends of each expression in its values and errors. */
export function enclosureProgram(precision, list, range = undefined) {
  const p = new Builder(precision, { inputs: 4, outputs: list.length });
  const box = [0, 2].map((k) => ({ low: p.inputs.at(k), high: p.inputs.at(k + 1) }));
  return p.build({
    step() {
      for (const [k, e] of list.entries()) {
        const { low, high } = emitEnclosure(p, e, box, range);
        p.values.at(k).set(low);
        p.errors.at(k).set(high);
      }
    },
  });
}

export function onDevice(precision, list, range = undefined) {
  const metadata = {
    name: "enclosure",
    target: "linux",
    precision: precision.name,
    method: "test",
    parameters: [],
    inputs: ["a", "b", "c", "d"].map((name) => ({ name, range: [0, 1], accuracy: 0 })),
    outputs: list.map((_, k) => ({ name: `e${k}`, guarantee: "none" })),
    truthSize: 0,
    basisSize: 0,
    notes: [],
  };
  const model = load(encodeModel(metadata, enclosureProgram(precision, list, range)));
  return (box) => {
    model.inputs.set(box.flatMap(({ low, high }) => [low, high]));
    model.step();
    return list.map((_, k) => ({ low: model.values[k], high: model.errors[k] }));
  };
}

const device = (precision) => ({
  name: `the device in ${precision.name}`,
  precision,
  encloser(e) {
    const run = onDevice(precision, [e]);
    return (box) => run(box)[0];
  },
});

export const backends = [
  { name: "the host", precision: float64, encloser: (e) => (box) => enclose(e, box) },
  device(float64),
  device(float32),
];

export const between = (a, b = a) => ({ low: Math.min(a, b), high: Math.max(a, b) });
