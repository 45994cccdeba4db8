import { describe, expect, it } from "vitest";
import { solverOf } from "../../compiler/dense/lu.js";
import { derivative } from "../../compiler/expression/derivative.js";
import { emitValues } from "../../compiler/expression/emit.js";
import { evaluate } from "../../compiler/expression/evaluate.js";
import { functionNames } from "../../compiler/expression/expression.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { emitNewton } from "../../compiler/newton/device.js";
import { Newton } from "../../compiler/newton/host.js";
import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { float32, float64 } from "../../compiler/program/precision.js";
import { load, Status } from "../../runtime/index.js";

const parse = (text) => parseExpression(text, ["x", "y"]);

function run(precision, inputs, emit) {
  const p = new Builder(precision, { inputs: 2, outputs: 2 });
  const metadata = {
    name: "root",
    target: "linux",
    precision: precision.name,
    method: "test",
    parameters: [],
    inputs: ["x", "y"].map((name) => ({ name, range: [0, 1], accuracy: 0 })),
    outputs: ["a", "b"].map((name) => ({ name, guarantee: "none" })),
    truthSize: 0,
    basisSize: 0,
    notes: [],
  };
  const model = load(encodeModel(metadata, p.build({ step: () => p.values.set(emit(p)) })));
  model.inputs.set(inputs);
  return { status: model.step(), values: [...model.values] };
}

function onHost(equations, start) {
  const x = Float64Array.from(start);
  const problem = {
    residual: (at, out) => out.set(equations.map((e) => evaluate(e, at))),
    linearise() {
      const solve = solverOf([0, 1].map((j) => Float64Array.from(equations, (e) => evaluate(derivative(e, j), x))));
      return (r, out) => out.set(solve(r));
    },
  };
  return new Newton(2).solve(problem, x) ? [...x] : undefined;
}

const onDevice = (precision) => (equations, start) => {
  const { status, values } = run(precision, start, (p) => {
    const x = p.variable(2);
    x.set(p.inputs);
    const at = (list) => p.concat(emitValues(p, list, [x.at(0), x.at(1)]));
    const slopes = equations.flatMap((e) => [derivative(e, 0), derivative(e, 1)]);
    emitNewton(p, x, () => ({ residual: at(equations), jacobian: (into) => into.entries.set(at(slopes)) }), {
      limit: 60,
    });
    return x;
  });
  expect([Status.ok, Status.failed]).toContain(status);
  return status === Status.ok ? values : undefined;
};

describe.each([
  ["the host", onHost, 12],
  ["a device in float64", onDevice(float64), 12],
  ["a device in float32", onDevice(float32), 5],
])("Newton's method on %s", (_, solve, digits) => {
  it.each([
    ["needs a row exchange", ["y - 2", "x^2 - y"], [1, 0], [Math.SQRT2, 2]],
    ["diverges undamped", ["atan(x - 1)", "y - x"], [9, 0], [1, 1]],
    ["leaves its domain undamped", ["log(x)", "y - 1"], [20, 0], [1, 1]],
    ["overflows undamped", ["exp(x) - 2", "y"], [-8, 0], [Math.LN2, 0]],
    ["starts at its root", ["x", "y + y^3"], [0, 0], [0, 0]],
  ])("solves a system that %s", (_, texts, start, root) => {
    expect(solve(texts.map(parse), start)).toEqual(root.map((x) => expect.closeTo(x, digits)));
  });

  it.each([
    ["has no root", ["x^2 + 1", "y"], [0.3, 0]],
    ["is singular", ["x + y - 1", "x + y"], [0, 0]],
    ["is undefined at its start", ["log(x)", "y"], [-1, 0]],
    ["falls to 0 only at infinity", ["exp(-x)", "y"], [0, 0]],
  ])("fails on a system that %s", (_, texts, start) => {
    expect(solve(texts.map(parse), start)).toBeUndefined();
  });
});

it.each([...functionNames.map((name) => (/^m/.test(name) ? `${name}(x, y)` : `${name}(x * y)`)), "x^y", "y^x - x^-2"])(
  "a device evaluates %s over a vector",
  (text) => {
    const { values } = run(float64, [0.3, 0.9], (p) => emitValues(p, [parse(text)], [p.inputs, 0.7])[0]);
    expect(values).toEqual([0.3, 0.9].map((x) => expect.closeTo(evaluate(parse(text), [x, 0.7]), 13)));
  },
);
