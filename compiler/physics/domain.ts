import { centroid, type Point } from "../fem/element.js";
import { type Cell, diameterOf, type Group, type GroupedMesh } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import type { AcousticsDefinition } from "./acoustics-schema.js";
import { dimensionOf, dimensionOfCell, nodesOf } from "./dimension.js";
import { type Catalogue, findGroups } from "./groups.js";
import type { ReactionDefinition } from "./reaction-schema.js";
import { type ElasticityDefinition, type HeatDefinition, type MagnetostaticsDefinition, metresPer } from "./schema.js";

export type MeshDefinition =
  HeatDefinition | ElasticityDefinition | AcousticsDefinition | ReactionDefinition | MagnetostaticsDefinition;

/** What messages call the mesh. */
const labelOf = ({ file, grid }: MeshDefinition["mesh"]): string => file ?? (grid ? "the grid" : "the mesh");

/** A face, edge or point of a group, as some of the nodes of each cell that it touches. */
export interface Piece {
  readonly cell: Omit<Cell, "nodes">;
  readonly sides: readonly { readonly owner: number; readonly local: readonly number[] }[];
}

/** The body that is modelled. Every node belongs to a cell. */
export interface Domain extends Catalogue {
  /** Metres per unit of the mesh. */
  readonly scale: number;
  readonly axisymmetric: boolean;
  /** What the mesh leaves out of a volume: a thickness, an area, or the circumference at a point. */
  depthAt(position: Point): number;
  /** In metres, with `dimension` coordinates. */
  readonly nodes: readonly Point[];
  readonly cells: readonly Cell[];
  readonly pieces: readonly Piece[];
}

export const isIn = (groups: readonly Group[], cell: Pick<Cell, "groups">): boolean =>
  cell.groups.some((group) => groups.includes(group));

export function middleOf({ nodes }: Pick<Domain, "nodes">, cell: Pick<Cell, "nodes">): Point {
  return centroid(cell.nodes.map((node) => nodes[node]));
}

/** A position in metres, as the user would write it. */
export function formatPoint({ scale }: Pick<Domain, "scale">, position: Point): string {
  const noise = 1e-9 * Math.hypot(...position);
  return `(${position.map((x) => (Math.abs(x) < noise ? 0 : Number((x / scale).toPrecision(5)))).join(", ")})`;
}

/** For each node, the cells that it belongs to. */
export function cellsAround({ nodes, cells }: Pick<Domain, "nodes" | "cells">): number[][] {
  const around = nodes.map((): number[] => []);
  for (const [index, cell] of cells.entries()) for (const node of cell.nodes) around[node].push(index);
  return around;
}

export function ownersOf(nodes: readonly number[], cells: readonly Cell[], around: readonly number[][]): number[] {
  return (around[nodes[0]] ?? []).filter((owner) => nodes.every((node) => cells[owner].nodes.includes(node)));
}

export function sideOf({ cells }: Domain, { cell, sides }: Piece, side: number): Cell {
  const { owner, local } = sides[side];
  return { ...cell, nodes: local.map((k) => cells[owner].nodes[k]) };
}

export function buildDomain(mesh: GroupedMesh, definition: MeshDefinition, locate: Locate): Domain {
  const { unit, axisymmetric } = definition.mesh;
  const file = labelOf(definition.mesh);
  const dimension = dimensionOf(mesh, file, locate("mesh", "file"));
  const catalogue = { file, dimension, groups: mesh.groups };
  const omitted = Object.entries("regions" in definition ? definition.regions : {}).flatMap(([name, { omit }]) =>
    omit ? findGroups(catalogue, name, "region", locate("regions", name)) : [],
  );
  const kept = mesh.cells.filter((cell) => dimensionOfCell(cell) === dimension && !isIn(omitted, cell));
  if (kept.length === 0) throw new InputError("every region is omitted. Keep one.", locate("regions"));

  const used = nodesOf(kept);
  const scale = metresPer[unit];
  const nodes: Point[] = [];
  const numbers = mesh.nodes.map((point, node) =>
    used.has(node) ? nodes.push(point.slice(0, dimension).map((x) => x * scale)) - 1 : -1,
  );
  const renumbered = (cell: Cell): Cell => ({ ...cell, nodes: cell.nodes.map((node) => numbers[node]) });
  const cells = nodes.length === mesh.nodes.length ? kept : kept.map(renumbered);
  const around = cellsAround({ nodes, cells });
  const pieces = mesh.cells
    .filter((cell) => dimensionOfCell(cell) < dimension && cell.groups.length > 0)
    .map((cell): Piece => {
      const own = cell.nodes.map((node) => numbers[node]);
      const side = (owner: number): number[] => own.map((node) => cells[owner].nodes.indexOf(node));
      return { cell, sides: ownersOf(own, cells, around).map((owner) => ({ owner, local: side(owner) })) };
    })
    .filter(({ sides }) => sides.length > 0 || omitted.length === 0);
  const depthAt = depthOf(definition, { dimension, nodes, scale }, locate);
  return { ...catalogue, scale, axisymmetric, depthAt, nodes, cells, pieces };
}

function depthOf(
  { mesh }: MeshDefinition,
  { dimension, nodes, scale }: Pick<Domain, "dimension" | "nodes" | "scale">,
  locate: Locate,
): Domain["depthAt"] {
  const { axisymmetric, thickness } = mesh;
  const area = "area" in mesh ? mesh.area : undefined;
  const refuse = (key: string, fault: string): never => {
    throw new InputError(`${fault}. Remove "${key}".`, locate("mesh", key));
  };
  if (axisymmetric && dimension === 3) refuse("axisymmetric", `${labelOf(mesh)} is 3-D already`);
  // A line that is turned about the axis is a disc, which has a thickness.
  const covered = dimension + Number(axisymmetric);
  if (thickness !== undefined && covered !== 2) refuse("thickness", "only a plane mesh has a thickness");
  if (area !== undefined && covered !== 1) refuse("area", "only a rod of lines has an area");
  const depth = thickness ?? area ?? 1;
  if (!axisymmetric) return () => depth;
  const least = -1e-9 * diameterOf(nodes);
  const beyond = nodes.find(([radius]) => radius < least);
  if (beyond !== undefined) {
    const fault = `x is the radius of an axisymmetric mesh, but ${labelOf(mesh)} has a node at ${formatPoint({ scale }, beyond)}`;
    throw new InputError(`${fault}. Mesh only the half with x ≥ 0.`, locate("mesh", "axisymmetric"));
  }
  return ([radius]) => 2 * Math.PI * Math.max(radius, 0) * depth;
}
