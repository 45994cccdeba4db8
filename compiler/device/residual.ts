import { addScaled, largest } from "../dense/vector.js";
import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";
import type { Block, Projection } from "../reduction/projection.js";
import { roundingWeights } from "../reduction/residual.js";
import { Upper } from "../rounding/upper.js";
import type { Ball } from "./readings.js";

/** What one block of a projection acts on. */
export interface Operands {
  readonly vector: Value;
  /** The exact vector lies within 3u times this of `vector`, and this is at least |vector|. */
  readonly magnitude: Upper;
  /** Gives the reduced matrix times `vector`. */
  readonly inside: () => Value;
  /** 1 if absent. */
  readonly coefficient?: Ball;
}

export interface DeviceNorms {
  readonly inside: Upper;
  readonly outside: Upper;
  /** For each block with a coefficient: the dual norm of what its radius adds. */
  readonly unsure: readonly Upper[];
}

function emitOutside(p: Builder, { outside, firstRow }: Block, vector: Value): Value {
  const rows = largest(outside.map(({ length }) => length));
  const above = Math.min(firstRow, rows);
  const result = p.variable(rows);
  const entry = (i: number, j: number): number => outside[j][i] ?? 0;
  if (above > 0) p.productInto(result.slice(0, above), p.constantMatrix("dense", above, vector.length, entry), vector);
  if (rows > above) {
    const stairs = p.constantMatrix("upper", rows - above, vector.length, (i, j) => entry(above + i, j));
    p.productInto(result.slice(above), stairs, vector);
  }
  return result;
}

/** The reduced loads times their strengths. */
export function emitLoad(p: Builder, { blocks, size }: Projection, strengths: Value): Value {
  const { inside } = blocks[blocks.length - 1];
  return p.product(
    p.constantMatrix("dense", size, inside.length, (i, j) => inside[j][i]),
    strengths,
  );
}

/**
 * Bounds the residual Σ coefficient · block · vector. At the centres of the coefficients its dual norm is at most
 * inside + outside, and only `inside` acts on the basis. It is taken from the stored vectors, so it covers the rounding
 * of whatever computed them. Proof: docs/certificates.md, "The residual".
 */
export function emitResidual(p: Builder, projection: Projection, operands: readonly Operands[]): DeviceNorms {
  const { size, rows, blocks, stretch } = projection;
  const longest = Math.max(size, rows, ...operands.map(({ vector }) => vector.length));
  const underflow = 2 * longest ** 2 * p.precision.smallestNormal;
  const totals = [p.variable(size), p.variable(rows)];
  for (const total of totals) total.set(0);
  const unsure: Upper[] = [];
  const roundings = blocks.map((block, q) => {
    const { vector, magnitude, inside, coefficient } = operands[q];
    const weights = roundingWeights(block, blocks.length, p.precision);
    const rounding = magnitude.weighed([weights.inside, addScaled(weights.outside, block.dropped, 1)]).plus(underflow);
    const parts = [inside(), emitOutside(p, block, vector)];
    for (const [k, part] of parts.entries()) {
      p.addScaled(totals[k].slice(0, part.length), part, coefficient?.centre ?? 1);
    }
    if (coefficient === undefined) return rounding;
    const length = Upper.norm(p, parts[0]).plus(Upper.norm(p, parts[1])).plus(rounding.sum());
    unsure.push(length.times(coefficient.radius).times(stretch));
    return rounding.times(Upper.magnitude(p, coefficient.centre));
  });
  const norms = totals.map((total) => Upper.norm(p, total));
  const both = Upper.total(p, [Upper.concat(p, norms), ...roundings]).times(stretch);
  return { inside: both.at(0), outside: both.at(1), unsure };
}
