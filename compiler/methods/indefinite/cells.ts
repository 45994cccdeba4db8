import { coefficientOver } from "../../affine/split.js";
import { indexOfLargest, sum } from "../../dense/vector.js";
import { enclose, type Interval } from "../../expression/enclosure.js";
import { variablesOf } from "../../expression/expression.js";
import type { Setting } from "./setting.js";

/** A side for each parameter. */
export type Box = readonly Interval[];

/** An enclosure is taken over at most this many pieces of a box, since a variable that occurs twice widens it. */
const mostPieces = 16;

/** On each parameter's own scale. */
export function middleOf({ model }: Setting, box: Box): number[] {
  return box.map(({ low, high }, i) => {
    const isLog = model.parameters[i].scale === "log" && low > 0;
    return Math.min(high, Math.max(low, isLog ? Math.sqrt(low) * Math.sqrt(high) : low / 2 + high / 2));
  });
}

function cut(setting: Setting, box: Box, axis: number): Box[] {
  const middle = middleOf(setting, box)[axis];
  return [box.with(axis, { ...box[axis], high: middle }), box.with(axis, { ...box[axis], low: middle })];
}

/** Encloses each coefficient of the stiffness over a box. */
export function coefficientsOver(setting: Setting, box: Box, pieces = mostPieces): Interval[] {
  return setting.stiffness.deviations.map((deviation) => {
    const { expression } = setting.system.atoms[deviation.atom];
    const axes = variablesOf(expression);
    let parts = [box];
    for (let k = 0; parts.length < pieces; k++)
      parts = parts.flatMap((part) => cut(setting, part, axes[k % axes.length]));
    const ends = parts.map((part) => coefficientOver(deviation, enclose(expression, part)));
    const [low, high] = [Math.min(...ends.map((end) => end.low)), Math.max(...ends.map((end) => end.high))];
    const { range } = deviation;
    return Number.isNaN(low) ? range : { low: Math.max(low, range.low), high: Math.min(high, range.high) };
  });
}

/** Cuts across the parameter that narrows the coefficients most, each weighed by the size of its term. */
export function halvesOf(setting: Setting, box: Box, sizes: readonly number[]): Box[] {
  const cuts = box.map((_, axis) => cut(setting, box, axis));
  const spreadOf = (half: Box): number =>
    sum(coefficientsOver(setting, half, 4).map(({ low, high }, q) => (high - low) * sizes[q]));
  return cuts[indexOfLargest(cuts.map((halves) => -sum(halves.map(spreadOf))))];
}
