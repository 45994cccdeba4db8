import { solverOf } from "../../dense/lu.js";
import { pod } from "../../dense/pod.js";
import { crossProduct } from "../../dense/products.js";
import { addScaled, type Columns, dot, indexOfLargest, norm, scaled, sum, transposed } from "../../dense/vector.js";
import type { Stage } from "./inference.js";
import { meanOf } from "./runs.js";
import type { ResidualFeature } from "./settings.js";

/** What a regressor reads of a residual. Its mean is left in, as every feature is standardised afterwards. */
export interface ResidualMap {
  /** The entries that it needs, in the order in which `stage` takes them. */
  readonly rows: readonly number[];
  readonly count: number;
  readonly stage: Stage;
  readonly description: string;
}

/** Without a number of components, they hold this share of the variance, and are at most so many. */
const [heldShare, mostComponents] = [0.99, 50];
/** The components come from an even selection of the steps, of at most so many steps and entries. */
const [mostSnapshots, mostEntries] = [4096, 2 ** 25];
/** A direction with less of the variance than this is lost in the rounding of float32. */
const noiseShare = 1e-11;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function principalComponents(residuals: Columns, count?: number): Columns {
  const size = residuals[0].length;
  const kept = Math.min(residuals.length, mostSnapshots, Math.ceil(mostEntries / size));
  const some = Array.from({ length: kept }, (_, k) => residuals[Math.floor((k * residuals.length) / kept)]);
  const mean = meanOf(some);
  const centred = some.map((r) => addScaled(r.slice(), mean, -1));
  const total = sum(centred.map((r) => dot(r, r)));
  if (!(total > 0)) return [];
  const modes = pod(centred, count ?? mostComponents, undefined, Math.sqrt(noiseShare * total));
  let held = 0;
  return crossProduct(centred, modes).flatMap((weights, k) => {
    const variance = dot(weights, weights);
    const isNeeded = count === undefined ? held < heldShare * total : variance > noiseShare * total;
    held += variance;
    return isNeeded ? [modes[k]] : [];
  });
}

/** Q-sampling (Drmač and Gugercin): the pivots of the column-pivoted QR factorisation of Φᵀ. */
function pivotRows(modes: Columns): number[] {
  const rows = transposed(modes, modes[0]?.length ?? 0);
  return modes.map(() => {
    const pivot = indexOfLargest(rows.map(norm));
    const direction = scaled(rows[pivot], 1 / norm(rows[pivot]));
    for (const row of rows) addScaled(row, direction, -dot(row, direction));
    return pivot;
  });
}

/** Learns from the residuals of the training runs: ‖r‖, r, Φᵀr, (PΦ)⁻¹Pr or Pr. */
export function fitResidualMap(kind: ResidualFeature, residuals: Columns, components?: number): ResidualMap {
  const all = [...residuals[0].keys()];
  if (kind === "norm")
    return { rows: all, count: 1, stage: (_, r) => r.dot(r).sqrt(), description: "the residual's norm" };
  if (kind === "whole") return { rows: all, count: all.length, stage: (_, r) => r, description: "the whole residual" };
  const modes = principalComponents(residuals, components);
  const count = modes.length;
  if (count === 0)
    return { rows: [], count, stage: (_, r) => r, description: "nothing of a residual that never changes" };
  const ofResidual = (noun: string): string => `${counted(count, noun)} of the residual`;
  const times =
    (entry: (i: number, j: number) => number): Stage =>
    (p, r) =>
      p.product(p.constantMatrix("dense", count, r.length, entry), r);
  if (kind === "principal") {
    const description = ofResidual("principal component");
    return { rows: all, count, stage: times((i, j) => modes[i][j]), description };
  }
  const rows = pivotRows(modes).sort((a, b) => a - b);
  if (kind === "samples") return { rows, count, stage: (_, r) => r, description: ofResidual("sample") };
  const solve = solverOf(modes.map((mode) => Float64Array.from(rows, (i) => mode[i])));
  const inverse = rows.map((_, j) => solve(new Float64Array(count).fill(1, j, j + 1)));
  return {
    rows,
    count,
    stage: times((i, j) => inverse[j][i]),
    description: ofResidual("gappy component"),
  };
}

export function describeFeatures(count: number, map?: ResidualMap): string {
  return `${counted(count, "feature")}${map ? `, including ${map.description}` : ""}`;
}
