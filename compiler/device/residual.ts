import { addScaled, largest, type Vector } from "../dense/vector.js";
import type { Builder } from "../program/builder.js";
import { denseMatrix } from "../program/matrix.js";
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
  /** The part outside the basis, in an orthonormal frame. */
  readonly coordinates: Value;
}

export function emitOutside(p: Builder, { outside, firstRow }: Block, vector: Value): Value {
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

/** By block: what rounding can add inside the basis, and outside it. Blocks that share a magnitude share a product. */
function emitRoundings(p: Builder, { blocks }: Projection, operands: readonly Operands[]): Upper {
  const runs: { magnitude: Upper; inside: Vector[]; outside: Vector[] }[] = [];
  for (const [q, block] of blocks.entries()) {
    const { magnitude } = operands[q];
    if (runs.at(-1)?.magnitude !== magnitude) runs.push({ magnitude, inside: [], outside: [] });
    const { inside, outside } = roundingWeights(block, blocks.length, p.precision);
    runs[runs.length - 1].inside.push(inside);
    runs[runs.length - 1].outside.push(addScaled(outside, block.dropped, 1));
  }
  const sides = (["inside", "outside"] as const).flatMap((side) => runs.map((run) => run.magnitude.weighed(run[side])));
  return Upper.concat(p, sides);
}

/**
 * Bounds the residual Σ coefficient · block · vector. At the centres of the coefficients its dual norm is at most
 * inside + outside, and only `inside` acts on the basis. It is taken from the stored vectors, so it covers the rounding
 * of whatever computed them. Proof: docs/certificates.md, "The residual".
 */
export function emitResidual(p: Builder, projection: Projection, operands: readonly Operands[]): DeviceNorms {
  const { size, rows, blocks, stretch } = projection;
  const longest = Math.max(size, rows, ...operands.map(({ vector }) => vector.length));
  const { smallestNormal } = p.precision;
  const uncertain = operands.flatMap(({ coefficient }, q) => (coefficient ? [{ q, radius: coefficient.radius }] : []));
  const count = uncertain.length;
  /** Of each uncertain block inside the basis, then outside it, and then of the two totals. */
  const squares = p.variable(2 * count + 2);
  const totals = [p.variable(size), p.variable(rows)];
  for (const total of totals) total.set(0);
  for (const [q, block] of blocks.entries()) {
    const { vector, inside, coefficient } = operands[q];
    const place = uncertain.findIndex((term) => term.q === q);
    for (const [side, emitPart] of [inside, () => emitOutside(p, block, vector)].entries()) {
      const part = emitPart();
      const total = totals[side].slice(0, part.length);
      if (coefficient) p.addScaled(total, part, coefficient.centre);
      else total.set(total.plus(part));
      if (place >= 0) squares.at(side * count + place).set(part.dot(part));
    }
  }
  for (const [side, total] of totals.entries()) squares.at(2 * count + side).set(total.dot(total));
  const norms = new Upper(p, squares, longest).plus(longest * smallestNormal).sqrt();

  const roundings = emitRoundings(p, projection, operands).plus(2 * longest ** 2 * smallestNormal);
  const [inside, outside] = [roundings.slice(0, blocks.length), roundings.slice(blocks.length)];
  const sizes = denseMatrix(
    1,
    blocks.length,
    p.concat(operands.map(({ coefficient }) => coefficient?.centre ?? 1)).abs(),
  );
  const both = Upper.concat(p, [inside.weighedBy(sizes), outside.weighedBy(sizes)])
    .plus(norms.slice(2 * count))
    .times(stretch);
  const byBlock = inside.plus(outside);
  const unsure = Upper.concat(
    p,
    uncertain.map(({ q }) => byBlock.at(q)),
  )
    .plus(norms.slice(0, count))
    .plus(norms.slice(count, 2 * count))
    .times(
      Upper.concat(
        p,
        uncertain.map(({ radius }) => radius),
      ),
    )
    .times(stretch);
  return {
    inside: both.at(0),
    outside: both.at(1),
    unsure: uncertain.map((_, k) => unsure.at(k)),
    coordinates: totals[1],
  };
}
