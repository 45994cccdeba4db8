import { expect, it } from "vitest";
import { defineModel, gridMesh, truthModel } from "../../compiler/index.js";

const x = [
  { from: 0, to: 1, cells: 3, growth: 0.5 },
  { from: 1, to: 3, cells: 2, growth: 2 },
];
const groups = { left: { x: [0, 1] }, right: { x: [1, 3] }, joint: { x: 1 } };
const wall = (mesh) =>
  defineModel({
    name: "wall",
    mesh,
    physics: "heat",
    regions: { left: { conductivity: 1 }, right: { conductivity: 4 } },
    boundaries: { xmin: { temperature: 0 }, joint: { resistance: 0.25 }, xmax: { flux: 2 } },
    outputs: { hot: { mean: "xmax" }, middle: { mean: "left" } },
  });
const lists = {
  element: "line",
  nodes: [[0], [1], [3]],
  cells: [
    [0, 1],
    [1, 2],
  ],
};

it.each([
  { grid: { x }, groups },
  { grid: { x, y: [0, 1, 5] }, groups },
  { grid: { x, y: [0, 1, 5], simplices: true }, groups },
  { grid: { x, y: [0, 1, 5], z: { from: -1, to: 0, cells: 2 } }, groups },
  { grid: { x, y: [0, 1, 5], z: { from: -1, to: 0, cells: 2 }, simplices: true }, groups },
  {
    ...gridMesh([
      [0, 1, 2, 3],
      [0, 1],
    ]),
    groups,
  },
  { ...lists, groups: { left: { cells: [0] }, right: { cells: [1] }, joint: { faces: [[1]] } } },
])("layers and a contact are in series on mesh %#", (mesh) => {
  expect([...truthModel(wall(mesh)).step([])]).toEqual([expect.closeTo(3.5, 10), expect.closeTo(1, 10)]);
});

it("leaves the axis out of the surface of a body of revolution", () => {
  const model = defineModel({
    name: "disc",
    mesh: { grid: { x: { from: 0, to: 1, cells: 100 } }, axisymmetric: true },
    physics: "heat",
    regions: { body: { conductivity: 1, source: 4 } },
    boundaries: { surface: { temperature: 0 } },
    outputs: { centre: { at: [0] } },
  });
  expect(truthModel(model).step([])[0]).toBeCloseTo(1, 3);
});

it.each([
  [{}, /mesh has no "file". Add it, or a "grid"/],
  [{ grid: { x }, file: "a.msh" }, /both "file" and "grid"/],
  [{ file: "a.msh", groups }, /brings its own groups/],
  [{ grid: { x: [0, 2, 1] } }, /mesh.grid.x: the grid line 1 follows 2/],
  [{ grid: { x: [] } }, /needs two grid lines/],
  [{ grid: { x: [x[1], x[0]] } }, /Make them meet/],
  [{ grid: { x: { from: 1, to: 0, cells: 2 } } }, /mesh.grid.x: .*ascending/],
  [{ grid: { x, z: [0, 1] } }, /no "y"/],
  [{ grid: { x: { from: 0, to: 1, cells: 2000 }, y: { from: 0, to: 1, cells: 2000 } } }, /4000000 cells/],
  [{ grid: { x }, groups: { joint: { x: 0.9 } } }, /groups.joint: group "joint" holds no faces/],
  [{ grid: { x }, groups: { left: { x: [1, 0] } } }, /holds no cells/],
  [{ grid: { x }, groups: { left: { y: [0, 1] } } }, /is 1-D, and has no "y"/],
  [{ grid: { x } }, /region "left" is not in the grid. It has: body/],
  [{ ...lists, element: undefined }, /has no "element"/],
  [{ ...lists, cells: [[0, 3]] }, /mesh.cells\[0\]: .*from 0 to 2/],
  [{ ...lists, nodes: [[0, 0]] }, /node 0 has 2 coordinates/],
  [{ ...lists, groups: { left: { cells: [2] } } }, /no cell 2/],
  [{ ...lists, groups: { joint: { faces: [[0, 2]] } } }, /no cell has the face/],
])("the mesh %j is refused", (mesh, message) => {
  expect(() => wall(mesh)).toThrow(message);
});
