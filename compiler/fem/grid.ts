import { InputError } from "../input-error.js";
import type { ElementKind } from "./element.js";
import { interiorOf, type Mesh, type Region, restrict } from "./mesh.js";

const kinds: readonly ElementKind[] = ["line", "quadrilateral", "hexahedron"];
const mostNodes = 2_000_000;

/** Grid lines from `start` to `end` exactly. Each cell is `growth` times as wide as the one before. */
export function gridLines(start: number, end: number, cells: number, growth = 1): number[] {
  if (!Number.isInteger(cells) || cells < 1 || cells >= mostNodes) {
    throw new InputError(`gridLines needs a whole number of cells from 1 to ${mostNodes - 1}, not ${cells}.`);
  }
  const offsets = [0];
  for (let i = 0, width = 1; i < cells; i++, width *= growth) offsets.push(offsets[i] + width);
  const lines = offsets.map((offset, i) => (i === cells ? end : start + ((end - start) * offset) / offsets[cells]));
  if (!ascends(lines)) {
    throw new InputError(
      `${cells} cells from ${start} to ${end} with growth ${growth} do not all have a positive width. ` +
        "Give finite ends in ascending order, and a growth nearer to 1.",
    );
  }
  return lines;
}

function ascends(lines: readonly number[]): boolean {
  return lines.length >= 2 && lines.every((x, i) => Number.isFinite(x) && (i === 0 || lines[i - 1] < x));
}

/** The tensor-product grid on one, two or three lists of grid lines, without the cells that `keep` refuses. */
export function gridMesh(axes: readonly (readonly number[])[], keep: Region = () => true): Mesh {
  const element = kinds[axes.length - 1];
  if (element === undefined) throw new InputError(`a grid has 1, 2 or 3 axes, not ${axes.length}.`);
  const faulty = axes.findIndex((lines) => !ascends(lines));
  if (faulty >= 0) {
    throw new InputError(
      `axis ${faulty + 1} of the grid needs two or more finite numbers that ascend without repeats.`,
    );
  }
  const count = axes.reduce((product, lines) => product * lines.length, 1);
  if (count > mostNodes) throw new InputError(`the grid has ${count} nodes. Coarsen it to at most ${mostNodes}.`);

  let nodes: number[][] = [[]];
  let cells = [[0]];
  for (const lines of axes) {
    const [layer, layerCells] = [nodes, cells];
    const lift = (cell: number[], level: number): number[] => cell.map((node) => node + level * layer.length);
    nodes = lines.flatMap((x) => layer.map((point) => [...point, x]));
    cells = lines
      .slice(1)
      .flatMap((_, level) => layerCells.map((cell) => [...lift(cell, level), ...lift(cell, level + 1)]));
  }

  const kept = restrict(interiorOf({ element, nodes, cells }), keep).cells;
  if (kept.length === 0)
    throw new InputError("no cell of the grid is kept. Check the region, which sees cell centres.");
  const used = [...new Set(kept.flat())].sort((a, b) => a - b);
  const renumbered = new Int32Array(count);
  for (const [index, node] of used.entries()) renumbered[node] = index;
  return {
    element,
    nodes: used.map((node) => nodes[node]),
    cells: kept.map((cell) => cell.map((node) => renumbered[node])),
  };
}

/** Kuhn's simplices, all the same way round. Each runs from a cell's first corner to its last, so neighbours fit. */
const simplicesOf = {
  quadrilateral: { element: "triangle", corners: "013 032" },
  hexahedron: { element: "tetrahedron", corners: "0137 0267 0457 0517 0327 0647" },
} as const;

export function intoSimplices(mesh: Mesh): Mesh {
  if (mesh.element !== "quadrilateral" && mesh.element !== "hexahedron") return mesh;
  const { element, corners } = simplicesOf[mesh.element];
  const simplices = corners.split(" ").map((digits) => [...digits].map(Number));
  return { ...mesh, element, cells: mesh.cells.flatMap((cell) => simplices.map((local) => local.map((k) => cell[k]))) };
}
