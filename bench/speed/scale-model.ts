import { seededRandom } from "../../compiler/verify/random.js";

export type Kind = "transient" | "steady" | "constant";

/** In mm. A nearly cubic body is the hardest kind for a direct solver. */
const sides = [40, 40, 24];
const groups = ["cooled", "sink", "ceramic", "die", "mould"];
/** The six tetrahedra of a cell, by their corners, whose bits are the steps along each axis. */
const tetrahedra = [
  [0, 1, 3, 7],
  [0, 3, 2, 7],
  [0, 2, 6, 7],
  [0, 6, 4, 7],
  [0, 4, 5, 7],
  [0, 5, 1, 7],
];

/** By a position in shares of each side. */
function regionAt([x, y, z]: readonly number[]): string {
  if (z < 0.6) return "sink";
  if (z < 0.7) return "ceramic";
  return z < 0.8 && x > 0.2 && x < 0.5 && y > 0.3 && y < 0.6 ? "die" : "mould";
}

/** A Gmsh file with about this many nodes. They are shaken, so that its matrices have positive couplings, as a mesher's do. */
function meshOf(unknowns: number): string {
  const width = Math.cbrt((sides[0] * sides[1] * sides[2]) / unknowns);
  const [nx, nz] = [Math.round(sides[0] / width), Math.round(sides[2] / width)];
  const counts = [nx, Math.ceil(unknowns / nx / nz), nz];
  const random = seededRandom(1);
  const [nodes, faces, cells]: string[][] = [[], [], []];
  for (let node = 0; node < counts[0] * counts[1] * counts[2]; node++) {
    const index = [node % nx, Math.floor(node / nx) % counts[1], Math.floor(node / nx / counts[1])];
    const point = index.map((i, axis) => {
      const shake = i > 0 && i < counts[axis] - 1 ? 0.3 * (random() - 0.5) : 0;
      return (((i + shake) * sides[axis]) / (counts[axis] - 1)).toFixed(6);
    });
    nodes.push(`${node + 1} ${point.join(" ")}`);
    if (index.some((i, axis) => i === counts[axis] - 1)) continue;
    const element = (type: number, group: string, corners: readonly number[]): string => {
      const tags = corners.map((bits) => node + 1 + (bits & 1) + nx * (((bits >> 1) & 1) + counts[1] * (bits >> 2)));
      return `${type} 2 ${groups.indexOf(group) + 1} ${groups.indexOf(group) + 1} ${tags.join(" ")}`;
    };
    const region = regionAt(index.map((i, axis) => (i + 0.5) / (counts[axis] - 1)));
    for (const corners of tetrahedra) cells.push(element(4, region, corners));
    if (index[2] === 0) faces.push(element(2, "cooled", [0, 1, 3]), element(2, "cooled", [0, 3, 2]));
  }
  const section = (name: string, lines: readonly string[]): string =>
    `$${name}\n${lines.length}\n${lines.join("\n")}\n$End${name}\n`;
  const names = groups.map((group, g) => `${g === 0 ? 2 : 3} ${g + 1} "${group}"`);
  const elements = faces.concat(cells).map((element, e) => `${e + 1} ${element}`);
  const sections = [section("PhysicalNames", names), section("Nodes", nodes), section("Elements", elements)];
  return `$MeshFormat\n2.2 0 8\n$EndMeshFormat\n${sections.join("")}`;
}

/** A moulded die on a cooled block: four materials, a film coefficient that moves tenfold, and two outputs. */
export function scaleFiles(unknowns: number, kind: Kind): Record<string, string> {
  const model = {
    name: "moulded-die",
    mesh: { file: "die.msh", unit: "mm" },
    physics: "heat",
    ...(kind !== "constant" && { parameters: { h: { range: [500, 5000], scale: "log" } } }),
    inputs: { power: { range: [0, 50] }, coolant: { range: [10, 60] } },
    ...(kind !== "steady" && { time: { step: 0.1 }, initial: { value: "coolant" } }),
    regions: {
      sink: { conductivity: 200, density: 2700, heat_capacity: 900 },
      ceramic: { conductivity: 25, density: 3900, heat_capacity: 880 },
      die: { conductivity: 120, density: 2330, heat_capacity: 700, power: "power" },
      mould: { conductivity: 1, density: 1900, heat_capacity: 900 },
    },
    boundaries: { cooled: { convection: kind === "constant" ? 1500 : "h", ambient: "coolant" } },
    outputs: {
      junction: { mean: "die", tolerance: kind === "transient" ? 0.5 : 0.05 },
      base: { at: [20, 20, 0], tolerance: kind === "transient" ? 0.5 : 0.05 },
    },
  };
  return { "die.msh": meshOf(unknowns), "model.yaml": JSON.stringify(model, undefined, 2) };
}
