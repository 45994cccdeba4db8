import { interpreted } from "../../../runtime/engine.js";
import { compiled } from "../../../runtime/wasm/engine.js";
import { type Vector, zeros } from "../../dense/vector.js";
import { Builder } from "../../program/builder.js";
import { denseMatrix } from "../../program/matrix.js";
import { float64, type Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import { type Algebra, lambert, type Network } from "./networks.js";

/** Emits one step of a map from rows to rows. It keeps its memory in `p.state`. */
export type Stage = (p: Builder, row: Value) => Value;

/** Runs a stage on the desktop, from a reset, as the very program that a device gets. */
export function replay(
  stage: Stage,
  inputs: number,
  outputs: number,
  precision: Precision = float64,
): (rows: readonly ArrayLike<number>[]) => Vector[] {
  const p = new Builder(precision, { inputs, outputs });
  const program = p.build({ step: () => p.values.set(stage(p, p.inputs)) });
  const { memory, starts, entries, handle } = compiled(program) ?? interpreted(program);
  return (rows) => {
    entries.reset(handle);
    return rows.map((row) => {
      memory.set(row, starts.inputs);
      entries.step(handle);
      const result = zeros(outputs);
      for (let o = 0; o < outputs; o++) result[o] = memory[starts.values + o];
      return result;
    });
  };
}

export const column = (rows: readonly Vector[], index = 0): Vector => Float64Array.from(rows, (row) => row[index]);

/** Counts the steps since a reset, this one included. In float32 it stops at 2²⁴. */
export function emitCount(p: Builder): Value {
  const count = p.state("steps of the error model");
  count.set(count.plus(1));
  return count;
}

function emitTanh(x: Value): Value {
  const z = x.max(-lambert.reach).min(lambert.reach);
  const s = z.squared();
  const cubic = ([c0, c1, c2, c3]: readonly number[]): Value =>
    s.times(c3).plus(c2).times(s).plus(c1).times(s).plus(c0);
  return z.times(cubic(lambert.numerator)).over(cubic(lambert.denominator));
}

export function networkStage(network: Network, weights: Vector): Stage {
  return (p, features) => {
    let used = 0;
    const take = (count: number): Value => {
      used += count;
      return p.constant(weights.subarray(used - count, used));
    };
    const algebra: Algebra<Value> = {
      affine: (size, inputs) => {
        const matrices = inputs.map(({ length }) => denseMatrix(size, length, take(size * length)));
        const y = p.variable(size);
        y.set(take(size));
        for (const [k, x] of inputs.entries()) p.addProduct(y, matrices[k], x);
        return y;
      },
      plus: (a, b) => a.plus(b),
      times: (a, b) => a.times(b),
      tanh: emitTanh,
      sigmoid: (x) => emitTanh(x.times(0.5)).times(0.5).plus(0.5),
      clamp: (x, low, high) => (high < Infinity ? x.max(low).min(high) : x.max(low)),
    };
    const states = network.memory.map((size, k) => p.state(`memory ${k} of the error model`, size));
    const { error, memory } = network.step(algebra, features, states);
    for (const [k, state] of states.entries()) state.set(memory[k]);
    return error;
  };
}
