import { basename, relative, resolve, sep } from "node:path";
import { stringify } from "yaml";
import { boundsOf, type Group } from "../fem/mesh.js";
import { readGmsh } from "../readers/gmsh.js";
import { dimensionOf, dimensionOfCell, pointsOf } from "./dimension.js";
import { buildDomain, isIn } from "./domain.js";
import { groupsAs, labelOf } from "./groups.js";

const plain = (text: string): string =>
  /^[A-Za-z_.][\w./-]*$/.test(text) ? stringify(text).trim() : JSON.stringify(text);
const keyOf = (group: Group): string => (group.name === undefined ? labelOf(group) : plain(group.name));
const distinct = (groups: Group[]): Group[] =>
  [...new Map(groups.toReversed().map((group) => [labelOf(group), group])).values()].sort(
    (a, b) => groups.indexOf(a) - groups.indexOf(b),
  );

/** A commented model file for heat on this mesh. It compiles as it is, if the mesh has a boundary to cool it by. */
export function meshTemplate(path: string, modelDirectory: string): string {
  const mesh = readGmsh(path);
  const dimension = dimensionOf(mesh, path, {});
  const file = relative(resolve(modelDirectory), resolve(path)).replaceAll(sep, "/");
  const name = basename(path)
    .replace(/\.[^.]*$/, "")
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[^A-Za-z0-9]+/, "")
    .slice(0, 100);
  const definition = {
    mesh: { file, unit: "m", axisymmetric: false },
    physics: "heat",
    regions: {},
    outputs: {},
  } as const;
  const domain = buildDomain(mesh, definition, () => ({}));
  const body = mesh.cells.filter((cell) => dimensionOfCell(cell) === dimension);
  const extent = boundsOf(pointsOf(mesh, body)).slice(0, dimension);
  const corner = (end: "low" | "high"): string =>
    `[${extent.map((range) => Number(range[end].toPrecision(5))).join(", ")}]`;
  const countOf = (group: Group): number => mesh.cells.filter((cell) => isIn([group], cell)).length;

  const regions = distinct(groupsAs(domain, "region"));
  const covered = new Set<unknown>();
  const regionLines = regions.map((group, index) => {
    const cells = body.filter((cell) => isIn([group], cell));
    if (cells.some((cell) => covered.has(cell))) return `  # ${keyOf(group)}: { power: 0 } # overlaps a region above`;
    for (const cell of cells) covered.add(cell);
    const power = index === 0 ? ", power: power" : "";
    return `  ${keyOf(group)}: { conductivity: 200, density: 2700, heat_capacity: 900${power} } # ${cells.length} cells`;
  });

  const boundaries = distinct(groupsAs(domain, "boundary"));
  const sidesOf = (group: Group): number[] =>
    domain.pieces.filter(({ cell }) => isIn([group], cell)).map(({ sides }) => sides.length);
  const isFace = (group: Group, sides: number): boolean =>
    group.dimension === dimension - 1 && sidesOf(group).every((count) => count === sides);
  const [cooled] = boundaries.filter((group) => isFace(group, 1)).sort((a, b) => countOf(b) - countOf(a));
  const boundaryLines = boundaries.map((group) => {
    const pieces = `${countOf(group)} ${["points", "edges", "faces"][group.dimension]}`;
    if (group === cooled) return `  ${keyOf(group)}: { convection: h, ambient: t_air } # ${pieces}`;
    if (isFace(group, 2)) return `  # ${keyOf(group)}: { resistance: 1e-4 } # ${pieces} between cells`;
    return `  # ${keyOf(group)}: { temperature: 20 } # ${pieces}`;
  });
  if (cooled === undefined)
    boundaryLines.push("  # No group lies on the outside. Add one in Gmsh: heat needs a way out.");

  return `# Every number below is a placeholder: put in your own. The keys are described in docs/meshes.md.
name: ${plain(name || "model")}
mesh: # ${dimension}-D, ${domain.nodes.length} nodes, from ${corner("low")} to ${corner("high")}
  file: ${plain(file)}
  unit: m # of those coordinates: m, cm, mm, um or in. Everything else is SI
${dimension === 2 ? "  # thickness: 0.01 # in m, 1 by default. Or axisymmetric: true, with x as the radius\n" : ""}physics: heat # or elasticity
parameters: # readings that may enter any value, in any way
  h: { range: [5, 100], scale: log, unit: W/(m² K) }
inputs: # readings that enter loads and temperatures, linearly
  power: { range: [0, 10], unit: W }
  t_air: { range: [0, 40], unit: °C }
time: { step: 1 } # in s. Remove it and "initial" for a steady model
initial: { value: t_air } # a number, an input's first reading, or steady
regions: # W/(m K), kg/m³ and J/(kg K). Also: power in W, source in W/m³, velocity in m/s, omit: true
${regionLines.join("\n")}
boundaries: # insulated unless listed. Also: temperature, flux in W/m², power in W, resistance in m² K/W
${boundaryLines.join("\n")}
outputs: # the mean over a group, or { at: [${["x", "y", "z"].slice(0, dimension).join(", ")}] }. A tolerance is the largest bound wanted
  temperature: { mean: ${keyOf(regions[0])}, unit: °C }
`;
}
