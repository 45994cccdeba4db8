import { type Point, referenceElements } from "../fem/element.js";
import { boundsOf, type Cell, diameterOf, type GroupedMesh } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";

export const dimensionOfCell = ({ kind }: Cell): number => referenceElements[kind].dimension;

const flatness = 1e-9;

/** In the order of their first use. */
export function nodesOf(cells: readonly Cell[]): Set<number> {
  const used = new Set<number>();
  for (const { nodes } of cells) for (const node of nodes) used.add(node);
  return used;
}

export function pointsOf({ nodes }: { readonly nodes: readonly Point[] }, cells: readonly Cell[]): Point[] {
  return [...nodesOf(cells)].map((node) => nodes[node]);
}

/** The dimension of the body that a mesh fills. Throws if it holds only the skin of one. */
export function dimensionOf(mesh: GroupedMesh, file: string, place: Place): number {
  const dimension = mesh.cells.reduce((highest, cell) => Math.max(highest, dimensionOfCell(cell)), 0);
  const body = mesh.cells.filter((cell) => dimensionOfCell(cell) === dimension);
  const points = pointsOf(mesh, body);
  const diameter = diameterOf(points);
  const spans = boundsOf(points).map(({ low, high }) => high - low > flatness * diameter);
  if (dimension > 0 && !spans.slice(dimension).includes(true)) return dimension;

  if (dimension > 0 && spans.filter(Boolean).length === dimension) {
    const wanted = dimension === 2 ? "parallel to the xy plane" : "along the x axis";
    throw new InputError(`${file} is a ${dimension}-D mesh, but does not lie ${wanted}. Rotate it there.`, place);
  }
  const [missing, group, cells, flag] =
    dimension === 2 || spans[2]
      ? ["volume", "Volume", "tetrahedra or hexahedra", 3]
      : ["surface", "Surface", "triangles or quadrilaterals", 2];
  const held = `${body.length} ${["points", "lines", "surface elements"][dimension]}`;
  throw new InputError(
    `${file} has no ${missing}: it holds ${held}, and no ${cells}. Gmsh saves only what is in a physical group. ` +
      `Add one, as in Physical ${group}("body") = {1}, mesh with "gmsh -${flag}", and save it again.`,
    place,
  );
}
