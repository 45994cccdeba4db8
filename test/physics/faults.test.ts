import { join } from "node:path";
import { expect, test } from "vitest";
import { InputError, readModel } from "../../compiler/index.js";
import { meshTemplate } from "../../compiler/physics/template.js";
import { scratchFolder } from "../scratch-folder.js";
import { gmshText, gridOf, modelOn, solve } from "./grid-model.js";

const mesh = gridOf("triangle", {
  regions: { die: ([x]) => x < 0.5, lid: ([x]) => x > 0.5 },
  faces: { joint: ([x]) => x === 0.5 },
});

const heat = `name: part
mesh: { file: part.msh, unit: mm }
physics: heat
parameters: { h: { range: [1, 9] } }
inputs: { load: { range: [0, 1] } }
regions:
  die: { conductivity: 120, power: load }
  lid: { conductivity: 3 }
boundaries:
  x1: { convection: h, ambient: 20 }
outputs:
  t: { at: [0.5, 0.5] }
`;

const elasticity = `name: part
mesh: { file: part.msh, plane: stress }
physics: elasticity
regions:
  body: { youngs_modulus: 1e9, poisson_ratio: 0.3 }
boundaries:
  x0: { displacement: 0 }
outputs:
  u: { displacement: x, mean: x1 }
`;

const read = (text, on = mesh) =>
  readModel(join(scratchFolder({ "model.yaml": text, "part.msh": gmshText(on) }), "model.yaml"));

function expectFault(call, line, message) {
  expect(call).toThrow(
    expect.objectContaining({
      name: InputError.name,
      place: expect.objectContaining({ line }),
      message: expect.stringMatching(message),
    }),
  );
}

test.each([
  ["x1:", "x2:", 10, /boundary "x2" is not in part.msh. It has: x0, x1, y0, y1, joint\.$/],
  ["die:", "Die:", 7, /region "Die" is not in part.msh. Did you mean "die"/],
  ["x1:", "lid:", 10, /"lid" is a region of part.msh, not a boundary/],
  ["  lid: { conductivity: 3 }\n", "", 6, /"regions" lacks these of part.msh: body, lid/],
  ["conductivity: 3", "source: 3", 8, /region "lid" has no "conductivity"/],
  ["lid:", "body:", 8, /"die" and "body" overlap/],
  ["lid:", "2:", 7, /are the same group/],
  ["regions:", "time: { step: 1 }\nregions:", 8, /region "die" has no "density"/],
  ["conductivity: 3", "conductivty: 3", 8, /Did you mean "conductivity"/],
  ["conductivity: 3", "conductivity: h - 2", 8, /must be above 0, but spans -1 to 7/],
  ["conductivity: 3", "conductivity: 3 W/mK", 8, /without its unit/],
  ["conductivity: 3", "conductivity: [1, 2, 3]", 8, /has 3 entries, but the mesh is 2-D/],
  ["conductivity: 3", "conductivity: [[1, 2], [2, 1]]", 8, /not positive definite/],
  ["conductivity: 3", "conductivity: [[1, 0.1], [0, 1]]", 8, /not symmetric/],
  ["conductivity: 3", "conductivity: 3, velocity: [1, 0]", 8, /needs "conductivity", "density" and "heat_capacity"/],
  ["convection: h", "convection: load", 10, /"load" is an input, and inputs may enter loads only/],
  ["power: load", "power: 2 * load^2", 7, /"load\^2" is not linear in them. Move "load" to "parameters"/],
  ["power: load", "power: load * load", 7, /not linear/],
  ["power: load", "power: lod", 7, /Did you mean "load"/],
  ["power: load", "power: 1 / (h - 2)", 7, /undefined or unbounded near h = 2/],
  ["power: load", "density: 2 + sin(h * x)", 7, /mixes parameters with position/],
  ["power: load", "source: log(x - 0.2)", 7, /not finite/],
  ["convection: h, ambient: 20", "flux: 1", 9, /the body is insulated all round/],
  ["convection: h", "convection: 0", 9, /insulated all round/],
  ["convection: h, ", "", 10, /has "ambient", but no "convection"/],
  ["convection: h", "temperature: 5", 10, /both "temperature" and "ambient"/],
  ["convection: h, ambient: 20", "resistance: 1", 10, /needs cells on both sides/],
  ["[0.5, 0.5]", "[5, 0.5]", 12, /\(5, 0.5\) lies in no cell of part.msh, which spans \(0, 0\) to \(1, 1\)/],
  ["[0.5, 0.5]", "[0.5, 0.5, 1]", 12, /3 coordinates/],
  ["at: [0.5, 0.5]", "mean: [die, x0]", 12, /different dimensions/],
  ["at: [0.5, 0.5]", "unit: K", 12, /either "mean"/],
  ["physics: heat\n", "", 2, /Add "physics: heat"/],
  ["physics: heat", "physics: thermal", 3, /must be heat, elasticity, acoustics, magnetostatics or reaction-diffusion/],
  ["mesh:", "mseh:", 2, /Did you mean "mesh"/],
  ["part.msh", "gone.msh", 2, /no such file/],
  ["unit: mm", "axisymmetric: true, thickness: 1", 2, /only a plane mesh/],
])("heat: %j as %j is a fault at line %i", (from, to, line, message) => {
  expectFault(() => read(heat.replace(from, to)), line, message);
});

test.each([
  ["displacement: 0", "pressure: 1", 6, /the body is held by nothing/],
  ["displacement: 0", "displacement: [0, free]", 6, /free to move along y/],
  ["displacement: 0 }", "displacement: [free, 0] }\n  y0: { displacement: [0, free] }", 6, /free to turn about z/],
  ["0.3", "0.5", 5, /below 0.5, but is 0.5/],
  [", plane: stress", "", 2, /Add "plane: stress"/],
  ["regions:", "time: { step: 1 }\nregions:", 4, /elasticity is static/],
  ["displacement: x,", "displacement: z,", 9, /no z component/],
  ["displacement: x,", "stress: xx,", 9, /"x1" is a boundary/],
  ["outputs:", "  joint: { pressure: 1 }\noutputs:", 8, /inside the body/],
])("elasticity: %j as %j is a fault at line %i", (from, to, line, message) => {
  expectFault(() => read(elasticity.replace(from, to)), line, message);
});

const moved = (to) => ({ ...mesh, nodes: mesh.nodes.map((point, node) => (node === 4 ? to : point)) });

test.each([
  ["a flat cell", moved([0.5, 0, 0]), /element \d+ of part.msh, at .* is degenerate: it has no area/],
  ["a cell folded over its neighbours", moved([0.9, 0.1, 0]), /is inverted.* overlaps element/],
  [
    "a tangled cell",
    gridOf("triangle6", {
      cells: 1,
      regions: { die: () => true, lid: () => true },
      warp: ([x, y]) => [x, x === 0.5 && y === 0 ? 0.9 : y],
    }),
    /folds over itself/,
  ],
  ["the skin of a body", moved([0.5, 0.5, 1]), /has no volume.*Physical Volume/],
  ["another plane", { ...mesh, nodes: mesh.nodes.map(([x, y]) => [x, 0, y]) }, /xy plane/],
])("%s is refused", (_, faulty, message) => {
  expectFault(() => read(heat, faulty), 2, message);
});

test("parts that share no nodes are named", () => {
  const isDie = ({ groups }) => groups.some(({ name }) => name === "die");
  const cells = mesh.cells.map((cell) => (isDie(cell) ? { ...cell, nodes: cell.nodes.map((node) => node + 9) } : cell));
  expectFault(
    () => read(heat, { ...mesh, nodes: [...mesh.nodes, ...mesh.nodes], cells }),
    9,
    /separate body .* die, is insulated.*Coherence/,
  );
});

test("an unused node changes nothing, and is mentioned", () => {
  const model = read(heat, { ...mesh, nodes: [...mesh.nodes, [7, 8, 9]] });
  expect(solve(model, [3, 1])).toEqual(solve(read(heat), [3, 1]));
  expect(model.warnings).toEqual([
    expect.stringMatching(/model.yaml:2: part.msh has 1 node in no cell, as at \(7, 8, 9\)/),
  ]);
});

test("an input whose name is no identifier can stand alone", () => {
  const model = modelOn(mesh, {
    inputs: { "t-wall (K)": { range: [280, 300] } },
    regions: { 1: { conductivity: 1 } },
    boundaries: { x0: { temperature: "t-wall (K)" } },
    outputs: { t: { mean: 1 } },
  });
  expect(solve(model, [281])[0]).toBeCloseTo(281, 10);
});

test("the template is a model that balances its heat, whatever the groups are called", () => {
  const names = ["true", "a: b # c", "1e3", "{x}", "null", "it's", "- y", "Kühler"];
  const odd = { ...mesh, groups: mesh.groups.map((group, k) => ({ ...group, name: names[k] })) };
  const folder = scratchFolder({ "my mesh #1.msh": gmshText(odd) });
  const text = meshTemplate(join(folder, "my mesh #1.msh"), folder);
  const steady = text
    .replace(/^(time|initial):.*\n/gm, "")
    .replace(/mean: "true"/, 'mean: "{x}"')
    .replace(/file: .*/, "file: part.msh");
  expect(text).toContain('file: "my mesh #1.msh"');
  expect(solve(read(steady, odd), [10, 5, 20])[0]).toBeCloseTo(20.5, 9);
});
