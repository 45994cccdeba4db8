/**
 * `npm run bench:assembly`: holds our nodal fields against scikit-fem's, on meshes that Gmsh makes. It installs both in a
 * throw-away environment, unless PYTHON names an interpreter that has gmsh, meshio and scikit-fem.
 */
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { defineModel, type ModelDefinition, truthModel } from "../../compiler/index.js";
import { formatTable } from "../../compiler/verify/table.js";
import { pythonWith } from "../python.js";

interface Case {
  readonly problem: string;
  readonly model: ModelDefinition;
  readonly nodes: number[][];
  readonly field: number[][];
}

/** On distorted quadrilaterals and hexahedra no rule is exact, and the peer's has more points than ours. */
const toleranceFor = (kind: string): number => (/quadrilateral|hexahedron/.test(kind) ? 1e-4 : 1e-10);

/** The largest difference, over the spread of the field. */
function differenceOf({ model: definition, nodes, field }: Case, directory: string): number {
  const model = defineModel(definition, { directory });
  const truth = truthModel(model);
  truth.step([]);
  const ours = model.geometry?.fieldOf(truth.state, []) ?? [];
  const theirs = (model.geometry?.nodes ?? []).flatMap(
    (point) => field[nodes.findIndex((other) => other.every((x, axis) => Math.abs(x - point[axis]) < 1e-9))],
  );
  return Math.max(...theirs.map((value, i) => Math.abs(value - ours[i]))) / (Math.max(...theirs) - Math.min(...theirs));
}

const folder = mkdtempSync(join(tmpdir(), "romlet-"));
try {
  execFileSync(
    pythonWith(["gmsh", "meshio", "scikit-fem"], folder),
    [fileURLToPath(new URL("peer.py", import.meta.url)), folder],
    {
      stdio: "inherit",
    },
  );
  const cases: Case[] = JSON.parse(readFileSync(join(folder, "cases.json"), "utf8"));
  const rows = cases.map((each) => {
    const difference = differenceOf(each, folder);
    const agrees = difference < toleranceFor(each.model.name);
    if (!agrees) process.exitCode = 1;
    return [
      each.model.name,
      each.problem,
      String(each.nodes.length),
      difference.toExponential(1),
      agrees ? "yes" : "NO",
    ];
  });
  console.log(formatTable([["cells", "problem", "nodes", "difference", "agrees"], ...rows]));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
