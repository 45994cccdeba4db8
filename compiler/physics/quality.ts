import { centroid, type Point, referenceElements, ruleFor } from "../fem/element.js";
import { dot, gradientInSpace, mappingAt } from "../fem/mapping.js";
import type { Cell } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import { dimensionOfCell } from "./dimension.js";
import { cellsAround, type Domain, formatPoint, middleOf, ownersOf } from "./domain.js";

/** A cell with less volume than this share of a cube of its size is flat to within rounding. */
const leastVolume = 1e-13;

/** Points out of a cell, at the middle of the facet with these local nodes. */
export function outwardOf({ nodes }: Domain, cell: Cell, local: readonly number[]): Point {
  const element = referenceElements[cell.kind];
  const shapes = element.shapesAt(centroid(local.map((k) => element.nodes[k])));
  const mapping = mappingAt(
    cell.nodes.map((node) => nodes[node]),
    shapes,
  );
  // The facet's own shape functions sum to 1 on it, and to less inside.
  return gradientInSpace(mapping, centroid(local.map((k) => shapes.gradients[k])));
}

/** Refuses flat, tangled and overlapping cells. A cell whose nodes merely run the other way round is sound. */
export function checkCells(domain: Domain, place: Place): void {
  const { cells, nodes, dimension, file } = domain;
  const refuse = (cell: Cell, fault: string, cure: string): never => {
    const where = `element ${cell.tag} of ${file}, at ${formatPoint(domain, middleOf(domain, cell))},`;
    throw new InputError(`${where} is ${fault}. ${cure}.`, place);
  };
  const kinds = [...new Set(cells.map(({ kind }) => kind))];
  const orders = [...kinds, ...domain.pieces.map(({ cell }) => cell.kind)].flatMap((kind) =>
    kind === "point" ? [] : referenceElements[kind].order,
  );
  if (new Set(orders).size > 1) {
    throw new InputError(`${file} mixes elements of first and second order. Mesh all of it in one order.`, place);
  }
  if (dimension === 3 && kinds.length > 1) {
    throw new InputError(`${file} mixes tetrahedra and hexahedra, whose faces do not fit. Use one kind.`, place);
  }

  const probes = new Map(
    kinds.map((kind) => {
      const element = referenceElements[kind];
      const points = ruleFor(element, element.order === 1 ? 0 : 2).map(({ point }) => point);
      return [kind, points.map(element.shapesAt)];
    }),
  );
  const orientations = cells.map((cell) => {
    const corners = cell.nodes.map((node) => nodes[node]);
    const size = Math.max(...corners.map((corner) => Math.hypot(...corner.map((x, axis) => x - corners[0][axis]))));
    const mappings = (probes.get(cell.kind) ?? []).map((shapes) => mappingAt(corners, shapes));
    if (!mappings.every(({ measure }) => measure > leastVolume * size ** dimension)) {
      const extent = ["length", "area", "volume"][dimensionOfCell(cell) - 1];
      refuse(
        cell,
        `degenerate: it has no ${extent}`,
        "Remove slivers and doubled points from the geometry, and mesh it again",
      );
    }
    if (mappings.some(({ orientation }) => orientation !== mappings[0].orientation)) {
      refuse(cell, "inverted: it folds over itself", "Refine the mesh there, or set Mesh.HighOrderOptimize = 2");
    }
    return mappings[0].orientation;
  });

  // A mesher numbers its cells one way round, so a fold shows as a change of orientation. So does a mirrored part.
  if (new Set(orientations).size === 1) return;
  const around = cellsAround(domain);
  for (const [index, cell] of cells.entries()) {
    for (const local of referenceElements[cell.kind].facets?.nodes ?? []) {
      const facet = local.map((k) => cell.nodes[k]);
      for (const owner of ownersOf(facet, cells, around).filter((other) => other > index)) {
        const theirs = facet.map((node) => cells[owner].nodes.indexOf(node));
        if (dot(outwardOf(domain, cell, local), outwardOf(domain, cells[owner], theirs)) < 0) continue;
        refuse(cell, `inverted, or its neighbour is: it overlaps element ${cells[owner].tag}`, "Mesh that part again");
      }
    }
  }
}
