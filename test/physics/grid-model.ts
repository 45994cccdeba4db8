import { join } from "node:path";
import { aroundFaces, centroid, type ElementKind, type Point, referenceElements } from "../../compiler/fem/element.js";
import { gridLines, gridMesh } from "../../compiler/fem/grid.js";
import { boundaryOf, type Cell, type GroupedMesh, type Region } from "../../compiler/fem/mesh.js";
import { withOrder } from "../../compiler/fem/remesh.js";
import { defineModel, type Model, type ModelDefinition, truthModel } from "../../compiler/index.js";
import { scratchFolder } from "../scratch-folder.js";

export const elementKinds = Object.keys(referenceElements).filter((kind) => kind !== "point") as ElementKind[];

const gmshTypes = {
  point: 15,
  line: 1,
  line3: 8,
  triangle: 2,
  triangle6: 9,
  quadrilateral: 3,
  tetrahedron: 4,
  tetrahedron10: 11,
  hexahedron: 5,
};
/** Kuhn's simplices of a cube. Half of them are mirror images. */
const simplices = ["", "01", "013 023", "0137 0157 0237 0267 0457 0467"];

export interface GridOptions {
  /** Along each axis of the unit cube. */
  readonly cells?: number | readonly number[];
  /** Chosen by centres in the unit cube. There are always "body", and the sides "x0" to "z1". */
  readonly regions?: Record<string, Region>;
  readonly faces?: Record<string, Region>;
  readonly warp?: (point: Point) => Point;
}

export function gridOf(
  kind: ElementKind,
  { cells = 2, regions = {}, faces = {}, warp = (p) => p }: GridOptions = {},
): GroupedMesh {
  const { dimension, shape, order } = referenceElements[kind];
  const axes = ["x", "y", "z"].slice(0, dimension);
  const grid = gridMesh(axes.map((_, axis) => gridLines(0, 1, typeof cells === "number" ? cells : cells[axis])));
  const [bodyKind, faceKind] = (
    shape === "cube" ? ["point", "line", "quadrilateral", "hexahedron"] : ["point", "line", "triangle", "tetrahedron"]
  )
    .slice(dimension - 1, dimension + 1)
    .reverse() as Cell["kind"][];
  const body = grid.cells.flatMap((cell) =>
    shape === "cube"
      ? [cell]
      : simplices[dimension].split(" ").map((digits) => [...digits].map((k) => cell[Number(k)])),
  );
  const skin = body.flatMap(
    (cell) => boundaryOf({ element: referenceElements[bodyKind], nodes: grid.nodes, cells: [cell] }).cells,
  );
  const sides = axes.flatMap((name, axis) =>
    [0, 1].map((end): [string, Region] => [name + end, (p) => p[axis] === end]),
  );
  const groups = [
    ...Object.entries({ body: () => true, ...regions }).map(([name, holds]) => ({ name, holds, dimension })),
    ...[...sides, ...Object.entries(faces)].map(([name, holds]) => ({ name, holds, dimension: dimension - 1 })),
  ].map((group, index) => ({ ...group, tag: index + 1 }));
  const tagged = (kind: Cell["kind"], list: readonly (readonly number[])[]): Cell[] =>
    list.map((nodes, tag) => {
      const centre = centroid(nodes.map((node) => grid.nodes[node]));
      return {
        kind,
        nodes,
        tag,
        groups: groups.filter((group) => group.dimension === referenceElements[kind].dimension && group.holds(centre)),
      };
    });
  const linear = { nodes: grid.nodes, cells: [...tagged(bodyKind, body), ...tagged(faceKind, skin)], groups };
  const mesh = order === 1 ? linear : withOrder(linear, 2);
  return { ...mesh, nodes: mesh.nodes.map((point) => [...warp(point), 0, 0].slice(0, 3)) };
}

/** Format 2.2, as text. */
export function gmshText({ nodes, cells, groups }: GroupedMesh): string {
  const section = (name: string, lines: string[]): string =>
    `$${name}\n${lines.length}\n${lines.join("\n")}\n$End${name}\n`;
  const elements = cells.flatMap(({ kind, nodes: own, groups: among }) => {
    const order = kind === "tetrahedron10" ? [...own.slice(0, 8), own[9], own[8]] : aroundFaces(kind, own);
    return among.map(({ tag }) => `${gmshTypes[kind]} 2 ${tag} 1 ${order.map((node) => node + 1).join(" ")}`);
  });
  return [
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n",
    section(
      "PhysicalNames",
      groups.map(({ dimension, tag, name }) => `${dimension} ${tag} "${name}"`),
    ),
    section(
      "Nodes",
      nodes.map((point, i) => `${i + 1} ${point.join(" ")}`),
    ),
    section(
      "Elements",
      elements.map((line, i) => `${i + 1} ${line}`),
    ),
  ].join("");
}

export function modelOn(mesh: GroupedMesh, definition: { mesh?: object; [key: string]: unknown }): Model {
  const file = join(scratchFolder({ "grid.msh": gmshText(mesh) }), "grid.msh");
  return defineModel({
    name: "grid",
    physics: "heat",
    ...definition,
    mesh: { file, ...definition.mesh },
  } as ModelDefinition);
}

export const solve = (model: Model, row: number[] = []): number[] => [...truthModel(model).step(row)];

/** The root mean square, over the unknowns, of the steady field's distance from `exact`. */
export function fieldError(model: Model, exact: (point: Point) => number | number[], row: number[] = []): number {
  const truth = truthModel(model);
  truth.step(row);
  const wanted = model.geometry?.nodes.flatMap(exact) ?? [];
  const field = model.geometry?.fieldOf(truth.state, row) ?? [];
  return Math.sqrt(wanted.reduce((sum, value, i) => sum + (field[i] - value) ** 2, 0) / model.system.size);
}

/** Moves the inner nodes, and leaves the sides of the unit cube flat. */
export function distort(point: Point): Point {
  const bump = point.reduce((product, x) => product * 4 * x * (1 - x), 0.04);
  return point.map((x, axis) => x + bump * (1 - 0.7 * axis));
}
