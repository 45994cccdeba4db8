import { addScaled, largest, norm, type Vector, vectorOf } from "../../dense/vector.js";
import { emitOutside } from "../../device/residual.js";
import type { Builder } from "../../program/builder.js";
import { denseMatrix } from "../../program/matrix.js";
import type { Value } from "../../program/value.js";
import type { Analysis } from "../../reduction/analysis.js";
import type { Block, Projection } from "../../reduction/projection.js";
import { roundingWeights } from "../../reduction/residual.js";
import { gamma } from "../../rounding/offline.js";
import { Upper } from "../../rounding/upper.js";

/*
 * In float64, the defect of a symmetric solve and the rounding of exact readings are too small to be worth measuring.
 * A step that bounds both in advance needs no product with a reduced matrix. Proof: docs/certificates.md, "Steady models".
 */

/** The radius of a coefficient that is known but for rounding. */
const largestRadius = 2 ** -44;
/** With entries and pivots within these, all that underflows in a solve adds less than `underflow` to its defect. */
const largestEntry = 2 ** 100;
const largestPivot = 2 ** 200;
const underflow = 2 ** -600;

const peakOf = ({ inside }: Block): number => largest(inside.map((column, j) => Math.abs(column[j])));

/** The projection with both bounds added to its slack. Undefined for a model that the shortcut does not serve. */
export function withShortcut({ model, precision }: Analysis, projection: Projection): Projection | undefined {
  const { size, blocks } = projection;
  const operators = blocks.slice(0, -1);
  const kinds = operators.map(({ kind }) => kind);
  if (precision.name !== "float64" || model.parameters.some(({ accuracy }) => accuracy > 0)) return undefined;
  if (kinds.includes("dense") || !kinds.includes("symmetric")) return undefined;
  if (!operators.every((block) => peakOf(block) < largestEntry)) return undefined;

  const lengthsOf = ({ inside, outside, slack, dropped }: Block): Vector =>
    vectorOf(size, (j) => norm(inside[j]) + norm(outside[j]) + slack[j] + dropped[j]);
  const widened = operators.map((block) => {
    const defect = gamma(4 * size + blocks.length + 8) * Math.sqrt(size) * peakOf(block);
    return { ...block, slack: block.slack.map((slack) => slack + defect + underflow) };
  });
  // The first block is the base, whose coefficient is 1.
  for (const term of operators.slice(1)) addScaled(widened[0].slack, lengthsOf(term), largestRadius);
  return { ...projection, blocks: [...widened, blocks[blocks.length - 1]] };
}

/** Nonzero unless the shortcut holds for these radii and for a factorisation with these reciprocal pivots. */
export function emitObstacles(radii: Value, reciprocals: Value): Value {
  const clamped = reciprocals.max(1 / largestPivot).min(largestPivot);
  return clamped.equals(reciprocals).not().sum().plus(radii.atMost(largestRadius).not().sum());
}

/** The norms inside and outside the basis, for the `solution` of the reduced system with these `weights` on its loads. */
export function emitShortResidual(
  p: Builder,
  { size, rows, blocks, stretch }: Projection,
  { centres, weights, solution }: Record<"centres" | "weights" | "solution", Value>,
): Upper {
  const last = blocks.length - 1;
  const factors = p.concat([1, centres, -1]);
  const total = p.variable(rows);
  total.set(0);
  for (const [q, block] of blocks.entries()) {
    const part = emitOutside(p, block, q === last ? weights : solution);
    p.addScaled(total.slice(0, part.length), part, factors.at(q));
  }
  const all = blocks.map((block) => {
    const { inside, outside } = roundingWeights(block, blocks.length, p.precision);
    return [inside, addScaled(outside, block.dropped, 1)];
  });
  const bySide = [0, 1].flatMap((side) => all.slice(0, last).map((pair) => pair[side]));
  const longest = Math.max(size, rows, weights.length);
  const floor = 2 * longest ** 2 * p.precision.smallestNormal;
  const ofTerms = Upper.magnitude(p, solution).weighed(bySide).plus(floor);
  const sizes = denseMatrix(1, last, factors.slice(0, last).abs());
  const inside = ofTerms.slice(0, last).weighedBy(sizes);
  const outside = ofTerms.slice(last).weighedBy(sizes).plus(Upper.norm(p, total));
  const ofLoads = Upper.magnitude(p, weights).weighed(all[last]).plus(underflow);
  return Upper.concat(p, [inside, outside]).plus(ofLoads).times(stretch);
}
