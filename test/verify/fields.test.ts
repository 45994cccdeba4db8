import { inflateSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { surfaceOf } from "../../compiler/verify/surface.js";
import { vtkFile } from "../../compiler/verify/vtk.js";
import { cellNodes, oneCell } from "./shapes.js";

function measuresOf(geometry) {
  const { nodes, triangles, outline } = surfaceOf(geometry);
  const side = (a, b) => Math.hypot(...geometry.nodes[nodes[a]].map((x, i) => x - geometry.nodes[nodes[b]][i]));
  let [area, length] = [0, 0];
  for (let t = 0; t < triangles.length; t += 3) {
    const sides = [0, 1, 2].map((k) => side(triangles[t + k], triangles[t + ((k + 1) % 3)]));
    const half = (sides[0] + sides[1] + sides[2]) / 2;
    area += Math.sqrt(sides.reduce((product, s) => product * (half - s), half));
  }
  for (let e = 0; e < outline.length; e += 2) length += side(outline[e], outline[e + 1]);
  return [area, length];
}

describe("the surface of a mesh", () => {
  const root = Math.SQRT2;
  it.each([
    ["line", 0, 1],
    ["line3", 0, 1],
    ["triangle", 0.5, 2 + root],
    ["triangle6", 0.5, 2 + root],
    ["quadrilateral", 1, 4],
    ["tetrahedron", 1.5 + Math.sqrt(3) / 2, 3 + 3 * root],
    ["tetrahedron10", 1.5 + Math.sqrt(3) / 2, 3 + 3 * root],
    ["hexahedron", 6, 12],
  ])("has the area and the outline of a %s", (element, area, length) => {
    expect(measuresOf(oneCell(element))).toEqual([expect.closeTo(area), expect.closeTo(length)]);
  });

  it.each([
    ["body", 16],
    ["lid", 20],
  ])("hides the face between two cubes, and outlines it only between regions: %s", (region, length) => {
    const cube = oneCell("hexahedron");
    const nodes = [...cube.nodes, ...cube.nodes.slice(4).map(([x, y]) => [x, y, 2])];
    const blocks = [...cube.blocks, { element: "hexahedron", region, cells: [[4, 5, 6, 7, 8, 9, 10, 11]] }];
    expect(measuresOf({ ...cube, nodes, blocks })).toEqual([expect.closeTo(10), expect.closeTo(length)]);
  });
});

describe("a VTK file", () => {
  function arraysOf(text) {
    const entries = [...text.matchAll(/type="(\w+)" Name="(\w+)"[^>]*>(.{24})([^<]*)</g)].map(
      ([, type, name, head, body]) => {
        const [header, packed] = [head, body].map((part) => Buffer.from(part, "base64"));
        const raw = Uint8Array.from(inflateSync(packed));
        expect([0, 4, 8, 12].map((at) => header.readUInt32LE(at))).toEqual([1, raw.length, raw.length, packed.length]);
        return [name, [...new { Float64: Float64Array, Int32: Int32Array, UInt8: Uint8Array }[type](raw.buffer)]];
      },
    );
    return Object.fromEntries(entries);
  }

  it("holds mixed cells, their regions and a plane displacement in three dimensions", () => {
    const geometry = {
      ...oneCell("quadrilateral", "<steel>"),
      nodes: [...cellNodes.quadrilateral, [2, 0]],
      field: { name: "displacement", components: 2 },
    };
    geometry.blocks.push({ element: "triangle", region: "glue", cells: [[1, 4, 2]] });
    const text = vtkFile(geometry, Float64Array.of(1, 2, 3, 4, 5, 6, 7, 8, 9, 0.1));
    expect(text).toContain('NumberOfPoints="5" NumberOfCells="2"');
    expect(arraysOf(text)).toEqual({
      displacement: [1, 2, 0, 3, 4, 0, 5, 6, 0, 7, 8, 0, 9, 0.1, 0],
      region: [1, 2],
      points: [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 2, 0, 0],
      connectivity: [0, 1, 2, 3, 1, 4, 2],
      offsets: [4, 7],
      types: [9, 5],
    });
  });
});
