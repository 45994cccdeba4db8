import { type CellKind, centroid, referenceElements } from "../fem/element.js";
import { gridLines, gridMesh, intoSimplices } from "../fem/grid.js";
import { boundaryOf, boundsOf, type Cell, type Group, type GroupedMesh, interiorOf, type Mesh } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import { quote } from "../readers/text.js";
import type { OwnMesh } from "./mesh-schema.js";

type Grid = NonNullable<OwnMesh["grid"]>;
type Selection = NonNullable<OwnMesh["groups"]>[string];
type Nodes = readonly number[];

const axes = ["x", "y", "z"] as const;
const mostCells = 2_000_000;

const facetKinds: Record<Mesh["element"], CellKind> = {
  line: "point",
  line3: "point",
  triangle: "line",
  triangle6: "line3",
  quadrilateral: "line",
  tetrahedron: "triangle",
  tetrahedron10: "triangle6",
  hexahedron: "quadrilateral",
};

const keyOf = (nodes: Nodes): string => nodes.toSorted((a, b) => a - b).join();

/** Gives a place to the faults that the grid's own functions find. */
function placed<T>(place: Place, make: () => T): T {
  try {
    return make();
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.message.replace("gridLines", "an axis"), place) : error;
  }
}

function linesOf(axis: Grid["x"], place: Place): number[] {
  const lines: number[] = [];
  for (const part of "from" in axis ? [axis] : axis) {
    if (typeof part === "number") {
      if (part <= lines[lines.length - 1]) {
        throw new InputError(
          `the grid line ${part} follows ${lines.at(-1)}. List them in ascending order, each once.`,
          place,
        );
      }
      lines.push(part);
      continue;
    }
    if (lines.length > 0 && lines.at(-1) !== part.from) {
      throw new InputError(
        `a stretch ends at ${lines.at(-1)}, and the next is from ${part.from}. Make them meet.`,
        place,
      );
    }
    lines.pop();
    for (const line of placed(place, () => gridLines(part.from, part.to, part.cells, part.growth))) lines.push(line);
    if (lines.length > mostCells) throw new InputError(`the axis has over ${mostCells} cells. Coarsen it.`, place);
  }
  if (lines.length < 2) throw new InputError("an axis needs two grid lines or more. Add its ends.", place);
  return lines;
}

function meshOfGrid(grid: Grid, at: Locate): Mesh {
  if (grid.z !== undefined && grid.y === undefined)
    throw new InputError('the grid has "z", but no "y". Add it.', at("z"));
  const lines = axes.flatMap((axis) => (grid[axis] === undefined ? [] : [linesOf(grid[axis], at(axis))]));
  const count = lines.reduce((product, { length }, k) => product * (length - 1) * (grid.simplices ? k + 1 : 1), 1);
  if (count > mostCells) throw new InputError(`the grid has ${count} cells. Coarsen it to at most ${mostCells}.`, at());
  const mesh = placed(at(), () => gridMesh(lines));
  return grid.simplices ? intoSimplices(mesh) : mesh;
}

function meshOfLists({ element, nodes, cells }: OwnMesh, at: Locate): Mesh {
  if (element === undefined || !nodes?.length || !cells?.length) {
    const missing = element === undefined ? "element" : nodes?.length ? "cells" : "nodes";
    throw new InputError(`the mesh has no "${missing}". Give "element", "nodes" and "cells" together.`, at());
  }
  const { dimension, nodes: corners } = referenceElements[element];
  const odd = nodes.findIndex(({ length }) => length !== dimension);
  if (odd >= 0) {
    const fault = `node ${odd} has ${nodes[odd].length} coordinates, but a ${element} is ${dimension}-D`;
    throw new InputError(`${fault}. Write [${axes.slice(0, dimension).join(", ")}].`, at("nodes", odd));
  }
  const bad = cells.findIndex((cell) => cell.length !== corners.length || cell.some((node) => node >= nodes.length));
  if (bad < 0) return { element, nodes, cells };
  const cure = `Give ${corners.length} numbers of nodes, from 0 to ${nodes.length - 1}.`;
  throw new InputError(`cell ${bad} is not a ${element} of this mesh. ${cure}`, at("cells", bad));
}

/** The mesh of a grid or of lists, with its own groups and those that every such mesh has. */
export function ownMesh(definition: OwnMesh & { readonly axisymmetric: boolean }, at: Locate): GroupedMesh {
  const mesh = definition.grid
    ? meshOfGrid(definition.grid, (...keys) => at("grid", ...keys))
    : meshOfLists(definition, at);
  const { element, nodes } = mesh;
  const { dimension } = referenceElements[element];
  const bounds = boundsOf(nodes);
  const isOn = (face: Nodes, axis: number, level: number): boolean =>
    face.every((node) => Math.abs(nodes[node][axis] - level) <= 1e-9 * (bounds[axis].high - bounds[axis].low));
  const outer = boundaryOf(interiorOf(mesh)).cells;

  const regions = new Map([["body", [...mesh.cells.keys()]]]);
  const boundaries = new Map([["surface", outer.filter((face) => !(definition.axisymmetric && isOn(face, 0, 0)))]]);
  for (const [axis, { low, high }] of bounds.entries()) {
    for (const [end, level] of Object.entries({ min: low, max: high })) {
      const side = outer.filter((face) => isOn(face, axis, level));
      if (side.length > 0) boundaries.set(`${axes[axis]}${end}`, side);
    }
  }
  for (const [name, selection] of Object.entries(definition.groups ?? {})) {
    const chosen = select(mesh, name, selection, isOn, (...keys) => at("groups", name, ...keys));
    regions.delete(name);
    boundaries.delete(name);
    if ("cells" in chosen) regions.set(name, chosen.cells);
    else boundaries.set(name, chosen.faces);
  }

  const groups: Group[] = [];
  const cells = mesh.cells.map((own, tag) => ({ kind: element, nodes: own, groups: [] as Group[], tag }));
  const faces = new Map<string, Cell & { groups: Group[] }>();
  for (const [name, members] of regions) {
    const group = { dimension, tag: groups.length + 1, name };
    groups.push(group);
    for (const index of members) cells[index].groups.push(group);
  }
  for (const [name, members] of boundaries) {
    const group = { dimension: dimension - 1, tag: groups.length + 1, name };
    groups.push(group);
    for (const own of members) {
      const face = faces.get(keyOf(own)) ?? {
        kind: facetKinds[element],
        nodes: own,
        groups: [],
        tag: cells.length + faces.size,
      };
      face.groups.push(group);
      faces.set(keyOf(own), face);
    }
  }
  return { nodes: nodes.map(([x, y = 0, z = 0]) => [x, y, z]), cells: [...cells, ...faces.values()], groups };
}

function select(
  { element, nodes, cells }: Mesh,
  name: string,
  selection: Selection,
  isOn: (face: Nodes, axis: number, level: number) => boolean,
  at: Locate,
): { cells: number[] } | { faces: Nodes[] } {
  const { dimension, facets } = referenceElements[element];
  const extents = axes.map((axis) => selection[axis]);
  const extra = axes.find((axis, k) => k >= dimension && selection[axis] !== undefined);
  if (extra) throw new InputError(`the mesh is ${dimension}-D, and has no "${extra}". Remove it.`, at(extra));
  const planes = extents.flatMap((level, axis) => (typeof level === "number" ? { axis, level } : []));
  if (planes.length + Number(selection.cells !== undefined) + Number(selection.faces !== undefined) > 1) {
    const cure = 'Give ranges, and at most one plane, list of "cells" or list of "faces".';
    throw new InputError(`group ${quote(name)} is neither a region nor a set of faces. ${cure}`, at());
  }
  const isInside = (own: Nodes): boolean => {
    const centre = centroid(own.map((node) => nodes[node]));
    return extents.every((range, k) => typeof range !== "object" || (centre[k] >= range[0] && centre[k] <= range[1]));
  };
  const checked = <T>(members: T[], pieces: string): T[] => {
    if (members.length > 0) return members;
    const cure = "A range goes upwards and must hold their centres, and a plane must be a grid line.";
    throw new InputError(`group ${quote(name)} holds no ${pieces}. ${cure}`, at());
  };
  if (planes.length === 0 && selection.faces === undefined) {
    const listed = [...new Set(selection.cells ?? cells.keys())];
    const stray = listed.find((index) => index >= cells.length);
    if (stray === undefined)
      return {
        cells: checked(
          listed.filter((index) => isInside(cells[index])),
          "cells",
        ),
      };
    throw new InputError(`there is no cell ${stray}. Count them from 0 to ${cells.length - 1}.`, at("cells"));
  }
  const candidates = cells
    .flatMap((cell) => (facets?.nodes ?? []).map((local) => local.map((k) => cell[k])))
    .filter((face) => planes.every(({ axis, level }) => isOn(face, axis, level)));
  const byKey = new Map(candidates.map((face) => [keyOf(face), face]));
  const listed = selection.faces?.map((face, k) => {
    const own = byKey.get(keyOf(face));
    if (own) return own;
    throw new InputError(`no cell has the face [${face.join(", ")}]. List all its nodes, from 0.`, at("faces", k));
  });
  return { faces: checked([...new Set(listed ?? byKey.values())].filter(isInside), "faces") };
}
