import { getHeapStatistics } from "node:v8";
import { expect, test, vi } from "vitest";
import { scaleFiles } from "../../bench/speed/scale-model.js";
import { assembleMatrix } from "../../compiler/fem/assemble.js";
import { ruleFor } from "../../compiler/fem/element.js";
import { patchesOf } from "../../compiler/fem/mesh.js";
import { PackedMesh } from "../../compiler/fem/packed-mesh.js";
import { parseGmsh } from "../../compiler/readers/gmsh.js";
import { isSymmetric } from "../../compiler/sparse/matrix.js";

vi.mock("node:v8", { spy: true });

const bytes = Buffer.from(scaleFiles(4000, "steady")["die.msh"]);
const mesh = parseGmsh(bytes, "die.msh");
const keysOfMesh = ["nodes", "cells", "groups", "kind", "tag", "name", "dimension"];

test("no cell of a large mesh is taken for a repeat, and packing loses nothing", () => {
  expect(mesh.cells.length).toBe(Number(/\$Elements\n(\d+)/.exec(bytes.toString())[1]));
  expect(JSON.stringify(new PackedMesh(mesh).unpacked(), keysOfMesh)).toBe(JSON.stringify(mesh, keysOfMesh));
});

test("a matrix that is summed in batches is exactly symmetric, and misses no cell", () => {
  const solids = mesh.cells.filter(({ kind }) => kind === "tetrahedron");
  const copies = Math.ceil((3.5 * 2 ** 20) / (16 * solids.length));
  const patches = new Array(copies).fill(patchesOf(mesh.nodes, solids)[0]);
  const space = { size: mesh.nodes.length, unknownsOf: (cell) => cell, ruleOf: (element) => ruleFor(element, 1) };
  const mass = assembleMatrix(space, patches, () => () => 1 / 16);
  expect(isSymmetric(mass)).toBe(true);
  expect(mass.values.reduce((sum, value) => sum + value) / copies).toBeCloseTo(40 * 40 * 24, 6);
});

test("a mesh that cannot fit in the heap is refused with the cure", () => {
  getHeapStatistics.mockReturnValueOnce({ heap_size_limit: 2 ** 22 });
  expect(() => parseGmsh(bytes, "die.msh")).toThrow(/^die.msh:\d+: .* heap of 4 MB.*max-old-space-size/);
});
