import { type Point, referenceElements } from "../../../fem/element.js";
import type { Cell } from "../../../fem/mesh.js";
import { InputError, type Place } from "../../../input-error.js";
import { dimensionOfCell } from "../../../physics/dimension.js";
import { type Domain, formatPoint, middleOf } from "../../../physics/domain.js";
import { type Ball, times, total } from "../ball.js";
import { coarsest, geometryOf } from "../cells.js";
import type { Sites } from "../problem.js";

/** A middle node this near the middle of its side, as a share of the side, leaves it straight. */
const straightness = 1e-9;

const ascending = (nodes: readonly number[]): number[] => nodes.toSorted((a, b) => a - b);

/** A domain cut into lines or triangles. */
export class Body {
  readonly nodes: Point[];
  readonly simplices: number[][] = [];
  private readonly within = new Map<Cell, number[]>();
  /** By their nodes. A face between two simplices has a number in each. */
  private readonly faces = new Map<string, number[]>();

  /** On a line, each of `points` becomes a node. */
  constructor(
    readonly domain: Domain,
    points: readonly number[],
    place: Place,
  ) {
    this.nodes = [...domain.nodes];
    for (const cell of domain.cells) {
      const parts = domain.dimension === 1 ? this.linesOf(cell, points) : this.trianglesOf(cell, place);
      this.within.set(
        cell,
        parts.map((part) => this.simplices.push(ascending(part)) - 1),
      );
    }
    for (const [k, simplex] of this.simplices.entries()) {
      for (const f of simplex.keys()) {
        const key = simplex.toSpliced(f, 1).join();
        this.faces.set(key, [...(this.faces.get(key) ?? []), k * simplex.length + f]);
      }
    }
  }

  /** A face counts once, from its first side, unless `bothSides`. */
  sitesOf(cells: readonly Cell[], place: Place, bothSides = false): Sites {
    const { dimension } = this.domain;
    if (cells.every((cell) => this.within.has(cell))) {
      return { on: "cells", members: cells.flatMap((cell) => this.within.get(cell) ?? []) };
    }
    if (cells.some((cell) => dimensionOfCell(cell) !== dimension - 1)) {
      const fault = "a single point of a plane can neither hold nor load the exact solution, nor bound its value";
      throw new InputError(`${fault}. Use a short edge in its place, or remove "exact".`, place);
    }
    const members = cells.flatMap(({ nodes }) => {
      const sides = this.faces.get(ascending(nodes.slice(0, dimension)).join());
      if (sides) return bothSides ? sides : sides[0];
      throw new InputError("this boundary crosses a cell. Embed it in the mesh, along the cells' sides.", place);
    });
    return { on: "faces", members: [...new Set(members)] };
  }

  /** One of the `points`. */
  pointAt(x: number, place: Place): Sites {
    const sides = this.faces.get(`${this.nodes.findIndex(([own]) => isSame(own, x))}`);
    if (sides) return { on: "faces", members: [sides[0]] };
    throw new InputError(`the point lies just outside ${this.domain.file}. Move it into the body.`, place);
  }

  /** The length, area or count. */
  measureOf({ on, members }: Sites): Ball {
    const { dimension } = this.domain;
    let measures = members.map((member) => {
      const root = on === "cells" ? member : Math.floor(member / (dimension + 1));
      const { cellRoot, faceRoots } = geometryOf(this, coarsest(this, root));
      const own = on === "cells" ? cellRoot : faceRoots[member % (dimension + 1)];
      return times(own, own);
    });
    // Adding in pairs keeps the radius small.
    while (measures.length > 1) {
      const all = measures;
      measures = Array.from({ length: Math.ceil(all.length / 2) }, (_, k) => total(all.slice(2 * k, 2 * k + 2)));
    }
    return measures[0];
  }

  private linesOf({ nodes: ends }: Cell, points: readonly number[]): number[][] {
    const [first, last] = ends.slice(0, 2).sort((a, b) => this.nodes[a][0] - this.nodes[b][0]);
    const chain = [first];
    for (const x of points.toSorted((a, b) => a - b)) {
      const [[low], [high]] = [this.nodes[chain[chain.length - 1]], this.nodes[last]];
      if (low < x && x < high && !isSame(low, x) && !isSame(high, x)) chain.push(this.nodes.push([x]) - 1);
    }
    return chain.map((node, k) => [node, chain[k + 1] ?? last]);
  }

  private trianglesOf(cell: Cell, place: Place): number[][] {
    const corners = cell.nodes.map((node) => this.nodes[node]);
    if (cell.kind === "quadrilateral") {
      const [[x0, y0], , , [x3, y3]] = corners;
      const [left, right] = corners.slice(1, 3).map(([x, y]) => (x3 - x0) * (y - y0) - (y3 - y0) * (x - x0));
      const isInside = left * right < 0 && Math.max(-left / right, -right / left) < 100;
      return (isInside ? ["013", "032"] : ["012", "132"]).map((digits) => [...digits].map((k) => cell.nodes[+k]));
    }
    for (const [a, b, middle] of referenceElements[cell.kind].facets?.nodes ?? []) {
      if (middle === undefined) continue;
      const sag = Math.hypot(...corners[middle].map((x, axis) => x - (corners[a][axis] + corners[b][axis]) / 2));
      if (sag <= straightness * Math.hypot(...corners[a].map((x, axis) => x - corners[b][axis]))) continue;
      const where = `element ${cell.tag} of ${this.domain.file}, at ${formatPoint(this.domain, middleOf(this.domain, cell))},`;
      const cure = "Mesh in first order, or set Mesh.SecondOrderLinear = 1: the bound then holds for that polygon.";
      throw new InputError(`"exact" needs straight sides, but ${where} is curved. ${cure}`, place);
    }
    return [cell.nodes.slice(0, 3)];
  }
}

function isSame(a: number, b: number): boolean {
  return Math.abs(a - b) <= 16 * Number.EPSILON * Math.abs(a);
}
