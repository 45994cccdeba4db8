import { componentsOf } from "../../physics/bodies.js";
import { type Cell, rootFaceOf } from "./cells.js";
import type { Problem, Sites } from "./problem.js";
import { type Tables, tablesOf } from "./tables.js";

/** The coordinates of one medium in a strain or a flux: for each component, for each piece, `width` of them. */
export interface Block {
  readonly start: number;
  /** The coordinates of one component. */
  readonly count: number;
  readonly components: number;
  readonly width: number;
  /** Cells, or faces as cell · (d + 1) + f. */
  readonly pieces: readonly number[];
}

/**
 * Numbers what lives on a mesh. The field is continuous, and has the coefficients of the monomials λ^α as unknowns.
 * Strains and fluxes are any polynomials on each piece, in coordinates that are orthonormal in L². Each balance is a
 * moment of the flux's equilibrium, in a cell or on a face.
 */
export class Layout {
  readonly cellTables: Tables;
  readonly faceTables: Tables;
  /** Of a cell. */
  readonly faceCount: number;
  readonly blocks: Block[] = [];
  readonly coordinateCount: number;
  readonly unknownCount: number;
  readonly balanceCount: number;
  /** For each face: the same face in the cell beyond it, or −1. */
  readonly opposite: Int32Array;
  /** The first balance of each cell, and their end. Those of one component stand together. */
  readonly cellBalances: Int32Array;
  /** For each component and face: its first balance, or −1 if it is held. */
  readonly faceBalances: Int32Array[];
  /** The faces that hold each component. */
  readonly heldFaces: number[][];
  private readonly nodes: number[];
  private readonly within: Record<Sites["on"], Map<number, number[]>> = { cells: new Map(), faces: new Map() };

  constructor(
    readonly problem: Problem,
    readonly cells: readonly Cell[],
    readonly degree: number,
  ) {
    const { dimension, components, media } = problem;
    this.cellTables = tablesOf(dimension, degree);
    this.faceTables = tablesOf(dimension - 1, degree);
    this.faceCount = dimension + 1;
    this.opposite = this.pairFaces();
    const [cellWidth, faceWidth] = [this.cellTables, this.faceTables].map(({ powers }) => powers.length);

    let start = 0;
    for (const { sites, stiffness } of media) {
      const [pieces, width] = [this.piecesOf(sites), sites.on === "cells" ? cellWidth : faceWidth];
      const block = { start, pieces, width, count: pieces.length * width, components: stiffness[0].direction.length };
      this.blocks.push(block);
      start += block.count * block.components;
    }
    this.coordinateCount = start;

    const piecesWith = (kind: string, on: Sites["on"]): Set<number> =>
      new Set(media.flatMap((own, m) => (own.kind === kind && own.sites.on === on ? this.blocks[m].pieces : [])));
    const [cuts, exchanging] = [piecesWith("jump", "faces"), piecesWith("value", "cells")];
    const joined = this.opposite.map((other, face) => (cuts.has(face) || cuts.has(other) ? -1 : other));
    this.nodes = componentsOf(cells.length * cellWidth, this.sharedNodes(joined));
    this.unknownCount = components * (this.nodes.reduce((a, b) => Math.max(a, b)) + 1);

    // A divergence lacks the highest degree, but an exchange has it.
    this.cellBalances = new Int32Array(cells.length + 1);
    for (const k of cells.keys()) {
      const count = exchanging.has(k) ? cellWidth : this.cellTables.lowerCount;
      this.cellBalances[k + 1] = this.cellBalances[k] + components * count;
    }
    let next = this.cellBalances[cells.length];
    this.heldFaces = problem.held.map((members) => this.piecesOf({ on: "faces", members }));
    this.faceBalances = this.heldFaces.map((held) => {
      const firsts = new Int32Array(joined.length);
      for (const face of held) firsts[face] = -1;
      for (const [face, other] of joined.entries()) {
        if (firsts[face] < 0) continue;
        const isKnown = other >= 0 && other < face;
        firsts[face] = isKnown ? firsts[other] : next;
        if (!isKnown) next += faceWidth;
      }
      return firsts;
    });
    this.balanceCount = next;
  }

  piecesOf({ on, members }: Sites): number[] {
    return members.flatMap((member) => this.within[on].get(member) ?? []);
  }

  cellOf(on: Sites["on"], piece: number): number {
    return on === "cells" ? piece : Math.floor(piece / this.faceCount);
  }

  /** The unknowns of one component on a piece, in the order of its monomials. */
  unknownsOn(on: Sites["on"], piece: number, component: number): number[] {
    return this.localNodes(on, piece).map((node) => this.nodes[node] * this.problem.components + component);
  }

  /** The balances of one component on a piece, by ascending degree. */
  balancesOn(on: Sites["on"], piece: number, component: number): { first: number; count: number } {
    if (on === "faces") {
      const first = this.faceBalances[component][piece];
      return { first, count: first < 0 ? 0 : this.faceTables.powers.length };
    }
    const count = (this.cellBalances[piece + 1] - this.cellBalances[piece]) / this.problem.components;
    return { first: this.cellBalances[piece] + component * count, count };
  }

  private localNodes(on: Sites["on"], piece: number): number[] {
    const { powers, onFace } = this.cellTables;
    const first = this.cellOf(on, piece) * powers.length;
    return on === "cells" ? powers.map((_, k) => first + k) : onFace[piece % this.faceCount].map((k) => first + k);
  }

  private *sharedNodes(joined: Int32Array): Generator<number[]> {
    for (const [face, other] of joined.entries()) {
      if (other < face) continue;
      const theirs = this.localNodes("faces", other);
      for (const [k, node] of this.localNodes("faces", face).entries()) yield [theirs[k], node];
    }
  }

  private pairFaces(): Int32Array {
    const { cells, faceCount, within } = this;
    const opposite = new Int32Array(cells.length * faceCount).fill(-1);
    const waiting = new Map<number, number>();
    const file = (on: Sites["on"], member: number, piece: number): unknown =>
      within[on].get(member)?.push(piece) ?? within[on].set(member, [piece]);
    for (const [k, cell] of cells.entries()) {
      file("cells", cell.root, k);
      for (let f = 0; f < faceCount; f++) {
        const [face, rootFace] = [k * faceCount + f, rootFaceOf(cell, f)];
        if (rootFace >= 0) file("faces", rootFace, face);
        const key = cell.vertices.reduce((sum, vertex, corner) => (corner === f ? sum : sum * 2 ** 26 + vertex), 0);
        const other = waiting.get(key);
        if (other === undefined) waiting.set(key, face);
        else [opposite[face], opposite[other]] = [other, face];
      }
    }
    return opposite;
  }
}
