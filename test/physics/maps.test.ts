import { describe, expect, test } from "vitest";
import { compile, defineModel, gridLines, gridMesh, truthModel, verify } from "../../compiler/index.js";

const lines = gridLines(0, 2, 4);

/** The half with x > 1 is stretched and sheared. With `at`, the mesh itself is moved there instead. */
function body(dimension, at?) {
  const axes = ["x", "y", "z"].slice(0, dimension);
  const drawn = gridMesh(axes.map(() => lines));
  const facesAt = (x) =>
    drawn.cells.map((cell) => cell.filter((node) => drawn.nodes[node][0] === x)).filter(({ length }) => length > 0);
  const cellsWhere = (is) => [...drawn.cells.keys()].filter((k) => is(drawn.nodes[drawn.cells[k][0]][0]));
  const groups = {
    base: { cells: cellsWhere((x) => x < 1) },
    arm: { cells: cellsWhere((x) => x >= 1) },
    joint: { faces: facesAt(1) },
    tip: { faces: facesAt(2) },
  };
  const moved = ([x, y, ...z]) => (x <= 1 ? [x, y, ...z] : [1 + at[0] * (x - 1), y + at[1] * (x - 1), ...z]);
  const tensor = [
    [3, 1, 0.5],
    [1, 2, 0],
    [0.5, 0, 4],
  ];
  const material = { density: 2, heat_capacity: 3 };
  return {
    name: "arm",
    mesh: { ...drawn, nodes: at ? drawn.nodes.map(moved) : drawn.nodes, groups },
    physics: "heat",
    parameters: { reach: { range: [0.5, 2] }, droop: { range: [-0.3, 0.3] } },
    inputs: { load: { range: [0, 5] } },
    maps: at ? undefined : { arm: { x: "1 + reach * (x - 1)", y: "y + droop * (x - 1)" } },
    time: { step: 0.5 },
    regions: {
      base: { conductivity: 2, ...material },
      arm: { conductivity: tensor.slice(0, dimension).map((row) => row.slice(0, dimension)), source: 2, ...material },
      body: { power: "load" },
    },
    boundaries: { surface: { convection: 3, ambient: 1, power: 2 }, joint: { resistance: 0.2 }, tip: { flux: 4 } },
    outputs: { end: { mean: "tip" }, inside: { mean: "arm" }, root: { mean: "base" } },
  } as never;
}

describe("maps", () => {
  test.each([2, 3])("give the model of the moved mesh, in %i-D", (dimension) => {
    const mapped = defineModel(body(dimension));
    for (const at of [
      [0.5, 0.3],
      [1.7, -0.2],
    ]) {
      const [ours, theirs] = [mapped, defineModel(body(dimension, at))].map((model) => truthModel(model));
      for (let step = 0; step < 3; step++) {
        const expected = theirs.step([...at, 4]);
        for (const [o, value] of ours.step([...at, 4]).entries()) expect(value).toBeCloseTo(expected[o], 10);
      }
    }
  });

  test("compile to a file whose bounds hold", async () => {
    const parameters = { reach: { range: [0.8, 1.25] }, droop: { range: [-0.1, 0.1] } };
    const model = defineModel({ ...(body(2) as object), parameters, time: undefined } as never);
    const { bytes, toleranceMet } = await compile(model, { jobs: 1 });
    expect(toleranceMet).toBe(true);
    expect(verify(model, bytes, { steps: 300 }).passed).toBe(true);
  });

  test.each([
    [{ maps: { arm: { x: "reach * x" } } }, /tear the mesh at \(1, 0\)/],
    [{ maps: { arm: { x: "1 + droop * (x - 1)" } } }, /flattens or mirrors/],
    [{ maps: { arm: { x: "x ^ reach" } } }, /not affine in "x"/],
    [{ maps: { arm: { x: "x * load" } } }, /cannot depend on "load"/],
    [{ maps: { arm: { z: "z" } } }, /has no "z"/],
    [{ maps: { arm: {}, body: {} } }, /overlap/],
    [{ outputs: { all: { mean: "body" } } }, /stretch the parts of this mean differently/],
    [{ boundaries: { surface: { convection: "3 + T" } } }, /no value may depend on the time or the field/],
  ])("refuse %j", (change, message) => {
    expect(() => defineModel({ ...(body(2) as object), ...change } as never)).toThrow(message);
  });
});
