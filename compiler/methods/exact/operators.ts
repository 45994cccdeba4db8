import { gamma } from "../../rounding/offline.js";
import { fromTriplets, longestLine, type SparseMatrix, withValues } from "../../sparse/matrix.js";
import { type Ball, exactBall, negated, over, times } from "./ball.js";
import { type Geometry, geometryOf } from "./cells.js";
import type { Block, Layout } from "./layout.js";
import type { Medium } from "./problem.js";
import { tableRoundings } from "./tables.js";

/** A matrix with a column for each coordinate of a strain. */
export interface EnclosedMatrix {
  readonly matrix: SparseMatrix;
  /** Times |x|, it bounds how far a computed product with x, from either side, lies from that with the exact matrix. */
  readonly error: SparseMatrix;
}

export interface Operators {
  /** Bᵀ, where B takes the unknowns to their strain. */
  readonly strain: EnclosedMatrix;
  /** C, which takes a flux to the loads that it balances. */
  readonly balance: EnclosedMatrix;
}

/** Bounds the rounding of a sum of up to 32 products of table entries. */
export const tableError = gamma(tableRoundings + 36);

class Entries {
  private lists = [0, 1, 2, 3].map(() => new Float64Array(1024));
  private count = 0;

  /** The entry Σ factors[i] · tabulated[i]. */
  add(row: number, column: number, factors: readonly Ball[], tabulated: readonly number[]): void {
    let [value, error] = [0, 0];
    for (let i = 0; i < factors.length; i++) {
      value += factors[i].centre * tabulated[i];
      error += (factors[i].radius + gamma(tableRoundings + 6) * Math.abs(factors[i].centre)) * Math.abs(tabulated[i]);
    }
    if (error === 0) return;
    if (this.count === this.lists[0].length) {
      this.lists = this.lists.map((list) => {
        const longer = new Float64Array(2 * list.length);
        longer.set(list);
        return longer;
      });
    }
    const { lists } = this;
    const k = this.count++;
    lists[0][k] = row;
    lists[1][k] = column;
    lists[2][k] = value;
    lists[3][k] = error;
  }

  finished(rows: number, columns: number): EnclosedMatrix {
    const [is, js, values, errors] = this.lists.map((list) => list.subarray(0, this.count));
    const matrix = fromTriplets(rows, columns, is, js, values);
    const rounding = gamma(longestLine(matrix) + 2);
    const own = fromTriplets(rows, columns, is, js, errors).values;
    const error = own.map((entry, k) => entry + rounding * Math.abs(matrix.values[k]));
    return { matrix, error: withValues(matrix, error) };
  }
}

/** Each derivative in a strain: the strain's component, the field's component, and the axis. */
function derivativesOf({ problem }: Layout): number[][] {
  const words = problem.components === 2 ? ["000", "111", "201", "210"] : ["000", "101"].slice(0, problem.dimension);
  return words.map((word) => [...word].map(Number));
}

/** n·|F| = −d·|K|·∇λ, so this is the outward normal of face f times √|F| / √|K|. */
export function scaledNormal({ gradients, cellRoot, faceRoots }: Geometry, f: number, axis: number): Ball {
  return over(times(times(gradients[axis][f], cellRoot), exactBall(-gradients.length)), faceRoots[f]);
}

function addGradient(layout: Layout, { start, count, width, pieces }: Block, strain: Entries, balance: Entries): void {
  const { slopes, divergences, traces } = layout.cellTables;
  const derivatives = derivativesOf(layout);
  for (const [k, cell] of pieces.entries()) {
    const geometry = geometryOf(layout.problem, layout.cells[cell]);
    for (const [c, component, axis] of derivatives) {
      const first = start + c * count + k * width;
      const gradient = geometry.gradients[axis];
      const [weighted, opposed] = [gradient.map((slope) => times(slope, geometry.cellRoot)), gradient.map(negated)];
      const unknowns = layout.unknownsOn("cells", cell, component);
      const inside = layout.balancesOn("cells", cell, component);
      for (let a = 0; a < width; a++) {
        for (let j = 0; j < width; j++) strain.add(unknowns[j], first + a, weighted, slopes[a][j]);
        for (let b = 0; b < inside.count; b++) balance.add(inside.first + b, first + a, opposed, divergences[a][b]);
      }
      for (const [f, trace] of traces.entries()) {
        const across = layout.balancesOn("faces", cell * layout.faceCount + f, component);
        const normal = [scaledNormal(geometry, f, axis)];
        for (let a = 0; a < width; a++) {
          for (let b = 0; b < across.count; b++) balance.add(across.first + b, first + a, normal, [trace[a][b]]);
        }
      }
    }
  }
}

function addValue(
  layout: Layout,
  { kind, sites: { on } }: Medium,
  block: Block,
  strain: Entries,
  balance: Entries,
): void {
  const { values } = on === "cells" ? layout.cellTables : layout.faceTables;
  for (const [k, piece] of block.pieces.entries()) {
    const { cellRoot, faceRoots } = geometryOf(layout.problem, layout.cells[layout.cellOf(on, piece)]);
    const root = on === "cells" ? cellRoot : faceRoots[piece % layout.faceCount];
    for (const [side, own] of (kind === "jump" ? [piece, layout.opposite[piece]] : [piece]).entries()) {
      const sign = exactBall(1 - 2 * side);
      const [unknowns, { first, count }] = [layout.unknownsOn(on, own, 0), layout.balancesOn(on, own, 0)];
      const signed = [times(sign, root)];
      for (const [a, row] of values.entries()) {
        const column = block.start + k * block.width + a;
        for (const [j, value] of row.entries()) strain.add(unknowns[j], column, signed, [value]);
        if (a < count) balance.add(first + a, column, [sign], [1]);
      }
    }
  }
}

/** Every integral is exact, and every rounding is in `error`. */
export function operatorsOf(layout: Layout): Operators {
  const [strain, balance] = [new Entries(), new Entries()];
  for (const [m, medium] of layout.problem.media.entries()) {
    if (medium.kind === "gradient") addGradient(layout, layout.blocks[m], strain, balance);
    else addValue(layout, medium, layout.blocks[m], strain, balance);
  }
  return {
    strain: strain.finished(layout.unknownCount, layout.coordinateCount),
    balance: balance.finished(layout.balanceCount, layout.coordinateCount),
  };
}
