import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { stringify } from "yaml";
import { compile, readModel } from "../../compiler/index.js";
import { estimateDiscretisation } from "../../compiler/verify/discretisation.js";
import { fieldsOf } from "../../compiler/verify/fields.js";
import { verify } from "../../compiler/verify/verify.js";
import { romlet } from "../cli/romlet.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagDefinition, lagFile } from "./lag.js";

const cells = 8;
const lines = (count, line) => Array.from({ length: count }, (_, k) => line(k + 1)).join("\n");

/** −k T″ = q on [0, 1] with 300 at both ends, so that T = 300 + q x (1 − x) / 2k, with the mean 300 + q / 12k. */
const rod = {
  "rod.msh": `$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n2\n0 1 "ends"\n1 2 "rod"\n$EndPhysicalNames
$Nodes\n${cells + 1}\n${lines(cells + 1, (k) => `${k} ${(k - 1) / cells} 0 0`)}\n$EndNodes
$Elements\n${cells + 2}\n${lines(cells, (k) => `${k} 1 2 2 1 ${k} ${k + 1}`)}
${cells + 1} 15 2 1 1 1\n${cells + 2} 15 2 1 2 ${cells + 1}\n$EndElements\n`,
  "rod.yaml": stringify({
    name: "rod",
    mesh: { file: "rod.msh" },
    physics: "heat",
    parameters: { k: { range: [1, 2] } },
    inputs: { q: { range: [0, 120] } },
    regions: { rod: { conductivity: "k", source: "q" } },
    boundaries: { ends: { temperature: 300 } },
    outputs: { mean: { mean: "rod" } },
  }),
};

const model = () => readModel(join(scratchFolder(rod), "rod.yaml"));

it("estimates the mesh error of a rod as its closed form gives it", () => {
  // Linear elements are exact at the nodes, so the mean errs as the trapezoidal rule does: by h² q / 12k.
  expect(estimateDiscretisation(model()).mesh.errors[0]).toBeCloseTo(120 / 12 / cells ** 2, 8);
});

it("gives the closed form's field at the peak of the first output", async () => {
  const of = model();
  const [peak] = fieldsOf(of, verify(of, (await compile(of)).bytes, { steps: 100 }));
  expect(peak.readings).toBe("k = 1, q = 120");
  expect([...peak.values]).toEqual(of.geometry.nodes.map(([x]) => expect.closeTo(300 + 60 * x * (1 - x), 8)));
});

it("writes a report and fields from the command line", async () => {
  const folder = scratchFolder({ ...rod, "rod.romlet": (await compile(model())).bytes });
  const command = "verify rod.yaml rod.romlet --steps 100 --report r.html";
  const { code, stdout } = await romlet(folder, `${command} --vtk out/fields`);
  expect([code, stdout]).toEqual([0, expect.stringContaining("mesh error (estimate)")]);
  expect(readdirSync(join(folder, "out/fields")).sort()).toEqual(["peak.vtu", "worst-case.vtu"]);
  expect((await romlet(folder, `${command} --no-discretisation`)).stdout).not.toContain("mesh error");
  expect(readFileSync(join(folder, "r.html"), "utf8")).toContain("They were not estimated.");
});

it("refuses --vtk for a model of matrices, and makes no folder", async () => {
  const folder = scratchFolder({ "lag.yaml": stringify(lagDefinition()), "lag.romlet": lagFile() });
  const { code, stderr } = await romlet(folder, "verify lag.yaml lag.romlet --vtk out");
  expect([code, stderr]).toEqual([2, expect.stringContaining("no mesh for --vtk")]);
  expect(readdirSync(folder)).not.toContain("out");
});
