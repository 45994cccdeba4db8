import { expect, test } from "vitest";
import { compile, defineModel, inspect, truthModel, verify } from "../../compiler/index.js";
import { standInMachine, tilts } from "../../models/stand-in-machine/machine.js";
import { machineMesh } from "../../models/stand-in-machine/mesh.js";

const mu0 = 1.25663706212e-6;

/** Two layers between walls at the potential 0. The field is along y, and depends on x alone. */
const slab = (regions, more = {}) =>
  defineModel({
    name: "slab",
    mesh: {
      thickness: 0.5,
      grid: { x: { from: 0, to: 2, cells: 8 }, y: [0, 1] },
      groups: { left: { x: [0, 1] }, right: { x: [1, 2] } },
    },
    physics: "magnetostatics",
    parameters: { size: { range: [0.5, 1.5] } },
    regions,
    boundaries: { xmin: { potential: 0 }, xmax: { potential: 0 } },
    outputs: { middle: { at: [1, 0] }, back: { flux_density: "y", mean: "right" }, coil: { linkage: { right: 10 } } },
    ...more,
  } as never);

test("a magnet of any width drives its flux back through the layer beside it", () => {
  const regions = { left: { permeability: 1.1, remanence: [0, 1.2] }, right: { permeability: 4 } };
  const truth = truthModel(slab(regions, { maps: { left: { x: "1 + size * (x - 1)" } } }));
  for (const size of [0.5, 1.3]) {
    // H is the same in both, and no net flux passes.
    const back = (-4 * 1.2 * size) / (1.1 * size + 4);
    const [middle, density, coil] = truth.step([size]);
    expect([middle / back, density / back, coil / (10 * 0.5 * (back / 2))]).toEqual(
      Array(3).fill(expect.closeTo(1, 10)),
    );
  }
});

test("a current gives the potential of Ampère's law", () => {
  const [middle] = truthModel(slab({ body: { permeability: 3, current: 8 } })).step([1]);
  expect(middle / (3 * mu0 * (8 / 2) * 0.5)).toBeCloseTo(1, 10);
});

test("a rotor that has turned equals a mesh that is drawn so", () => {
  const { maps: _, ...mesh } = machineMesh(1);
  const magnets = tilts.map((_, k) => [`magnet${k + 1}`, { permeability: 1 }]);
  const machine = (shown, rotor, remanence) =>
    truthModel(
      defineModel({
        name: "machine",
        mesh: { unit: "mm", element: "triangle", ...shown },
        physics: "magnetostatics",
        parameters: { angle: { range: [-20, 20] } },
        rotor,
        regions: {
          iron: { permeability: 500 },
          air: { permeability: 1 },
          ...Object.fromEntries(magnets),
          magnet1: { permeability: 1, remanence },
        },
        boundaries: { surface: { potential: 0 } },
        outputs: { a: { linkage: { belt0: 1 } }, b: { at: [50, 7] } },
      } as never),
    );
  const turning = machine(mesh, { interface: "gap", angle: "angle" }, [1, 0]);
  for (const angle of [-20, 10]) {
    const [cos, sin] = [Math.cos, Math.sin].map((f) => f((angle * Math.PI) / 180));
    const turned = mesh.nodes.map(([x, y]) => [cos * x - sin * y, sin * x + cos * y]);
    const isInner = (node) => Math.hypot(...mesh.nodes[node]) < 44.45;
    const nearest = (node) =>
      mesh.nodes.findIndex(([x, y]) => Math.hypot(x - turned[node][0], y - turned[node][1]) < 1e-6);
    const cells = mesh.cells.map((cell) =>
      cell.some(isInner) ? cell.map((node) => (isInner(node) ? node : nearest(node))) : cell,
    );
    const nodes = mesh.nodes.map((point, node) => (isInner(node) ? turned[node] : point));
    const expected = machine({ ...mesh, nodes, cells }, undefined, [cos, sin]).step([0]);
    for (const [o, value] of turning.step([angle]).entries()) expect(value / expected[o]).toBeCloseTo(1, 8);
  }
  expect(() => machine(mesh, { interface: "surface", angle: 0 }, [1, 0])).toThrow(/not a circle/);
});

test("the machine compiles with its angle and its magnets' shape as parameters", async () => {
  const fixed = Object.fromEntries(tilts.map((name) => [name, [90, 90] as const]));
  const model = standInMachine(1, {
    ...fixed,
    phase: [0, 0],
    angle: [0, 10],
    width: [18.7, 19.3],
    height: [6.7, 7.3],
    depth: [7, 7],
  });
  const { bytes, toleranceMet } = await compile(model, { jobs: 1 });
  expect(inspect(bytes).basisSize).toBeGreaterThan(3);
  expect(toleranceMet).toBe(true);
  expect(verify(model, bytes, { steps: 200 }).passed).toBe(true);
});

test("a potential that nothing holds, and a time, are refused", () => {
  expect(() => slab({ body: { permeability: 1 } }, { boundaries: {} })).toThrow(/nothing holds the potential/);
  expect(() => slab({ body: { permeability: 1 } }, { time: { step: 1 } })).toThrow(/magnetostatics is static/);
});
