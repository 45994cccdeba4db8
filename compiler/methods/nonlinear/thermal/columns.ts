import { apply } from "../../../affine/operator.js";
import {
  addScaled,
  dot,
  largest,
  magnitudes,
  norm,
  padded,
  scaled,
  type Vector,
  vectorOf,
} from "../../../dense/vector.js";
import { Frame } from "../../../reduction/frame.js";
import type { Block, Projection } from "../../../reduction/projection.js";
import { triangular } from "../../../reduction/residual-factor.js";
import { type Enclosed, gamma } from "../../../rounding/offline.js";
import { absolute, longestLine, multiply, multiplyTransposed, transpose } from "../../../sparse/matrix.js";
import { enclosedByStrength, enclosingProduct, rowWeights } from "./operators.js";
import type { Coordinates, Sampled } from "./samples.js";
import type { Setting } from "./setting.js";

/** The columns of one block of the residual, and how large each one's factor is expected to get. */
interface Draft {
  readonly columns: readonly Enclosed[];
  readonly reaches: Vector;
}

/** The coordinates on which a conduction acts. */
export function activeOf({ lengths }: Sampled): number[] {
  return [...lengths.keys()].filter((i) => lengths[i] > 0);
}

/** The force of the constant 1, and of each cardinal function. A conduction has a block for each. */
function draftsOf(sampled: Sampled, sizes: Vector, size: number): Draft[] {
  const { law, stations, operands, reaches } = sampled;
  const { term } = law;
  const functions = [new Float64Array(term.sites).fill(1), ...stations.cardinal];
  const reachOf = (m: number): number => reaches[Math.min(m, 1)];
  if (law.kind === "radiation") {
    const spread = enclosingProduct(transpose(term.locals[0].matrix));
    const columns = functions.map((g) => spread(g.map((value, s) => value * law.areas[s])));
    return [{ columns, reaches: vectorOf(columns.length, reachOf) }];
  }
  const active = activeOf(sampled);
  const rows = rowWeights(law);
  /** The rounding of each coordinate's column, for a function of size 1. */
  const errors = active.map(() => new Float64Array(size));
  for (const [k, { operand, weights }] of term.stiffness.entries()) {
    const sizesOfRows = absolute(operand.matrix);
    const rounding = gamma(longestLine(operand.matrix) + longestLine(weights) + term.stiffness.length + 4);
    for (const [j, i] of active.entries()) {
      const { value, error } = operands[k][i];
      const slack = rows[k].map((weight, r) => weight * (error[r] + rounding * Math.abs(value[r])));
      addScaled(errors[j], multiplyTransposed(sizesOfRows, slack), 1);
    }
  }
  return functions.map((g, m) => {
    const values = active.map(() => new Float64Array(size));
    for (const [k, { operand, weights }] of term.stiffness.entries()) {
      const weighted = multiply(weights, g);
      const flux = new Float64Array(weighted.length);
      for (const [j, i] of active.entries()) {
        const { value } = operands[k][i];
        for (let r = 0; r < flux.length; r++) flux[r] = weighted[r] * value[r];
        addScaled(values[j], multiplyTransposed(operand.matrix, flux), 1);
      }
    }
    const peak = largest(magnitudes(g));
    const columns = values.map((value, j) => ({ value, error: scaled(errors[j], peak) }));
    return { columns, reaches: Float64Array.from(active, (i) => reachOf(m) * sizes[i]) };
  });
}

export function loadsOf({ model: { system } }: Setting, { strengths }: Coordinates): Enclosed[] {
  return enclosedByStrength(strengths, system.size, system.load);
}

/**
 * The negated residual in the dual norm of the lowest level, with each law interpolated. Its blocks are the loads, the
 * parts of the stiffness, the laws, and the mass. They have no part inside, since the bound has no use for that.
 */
export function residualOf(
  setting: Setting,
  coordinates: Coordinates,
  samples: readonly Sampled[],
  allowance: number,
): Projection {
  const { model, operators, ranges, levels } = setting;
  const { vectors, sizes } = coordinates;
  const own = sizes.slice(0, vectors.length);
  const loads = loadsOf(setting, coordinates).map(({ value, error }) => ({ value: scaled(value, -1), error }));
  const drafts: Draft[] = [
    { columns: loads, reaches: sizes.slice(vectors.length) },
    ...operators.stiffness.map(({ operator }, q) => ({
      columns: vectors.map((v) => apply(operator, v)),
      reaches: scaled(own, ranges[q].high),
    })),
    ...samples.flatMap((sampled) => draftsOf(sampled, sizes, model.system.size)),
  ];
  const { mass } = operators;
  if (mass) drafts.push({ columns: vectors.map((v) => apply(mass, v)), reaches: own });

  const frame = new Frame(levels[0].inner);
  frame.extend(new Float64Array(model.system.size).fill(1), 0);
  const represented = drafts.map(({ columns }) => frame.representAll(columns, true));
  const blocks = represented.map(
    (columns): Block => ({
      kind: "dense",
      inside: columns.map(() => new Float64Array(0)),
      outside: columns.map((column) => padded(column.coordinates, frame.size)),
      slack: Float64Array.from(columns, ({ slack }) => slack),
      dropped: new Float64Array(columns.length),
      firstRow: frame.size,
    }),
  );
  const reaches = drafts.map((draft) => draft.reaches);
  if (mass) {
    // The mass balances the other forces, which limits an increment long before the size of the state does.
    const lengths = blocks.map(({ outside }) => Float64Array.from(outside, norm));
    const force = largest(lengths.slice(0, -1).map((block, q) => dot(block, reaches[q])));
    reaches[reaches.length - 1] = own.map((reach, i) => Math.min(reach, force / lengths[lengths.length - 1][i]));
  }
  const projection = { size: 0, basis: [], blocks, rows: frame.size, stretch: 1 + frame.skew, drift: 0, outputs: [] };
  return triangular(projection, { reaches, allowance });
}
