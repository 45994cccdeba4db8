import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { defineModel, InputError, readModel, truthModel } from "../../compiler/index.js";
import { parseGmsh, readGmsh } from "../../compiler/readers/gmsh.js";
import { hasSharedData, sharedPath } from "../shared-data.js";

const folder = fileURLToPath(new URL("../fixtures/gmsh/", import.meta.url));
const bytesOf = (name) => readFileSync(folder + name);
const squares = readdirSync(folder).filter((name) => name.endsWith(".msh") && name !== "square-2.2-save-all.msh");

/** Free of the order of nodes and cells, and of what is in no group. */
function contentsOf({ nodes, cells }) {
  const describe = ({ kind, nodes: own, groups }) =>
    [
      kind,
      own.map((node) => nodes[node].map((x) => x.toFixed(12)).join()).sort(),
      groups.map(({ name, tag }) => `${name} ${tag}`).sort(),
    ].join(" ");
  return cells
    .filter(({ groups }) => groups.length > 0)
    .map(describe)
    .sort();
}

test.each(squares)("%s is the same square, with the same operators", (file) => {
  expect(contentsOf(readGmsh(folder + file))).toEqual(contentsOf(readGmsh(`${folder}square-4.1.msh`)));
  const model = defineModel({
    name: "square",
    mesh: { file: folder + file },
    physics: "heat",
    regions: { 7: { conductivity: 2 } },
    boundaries: { "left side": { temperature: 10 }, right: { flux: 6 } },
    outputs: { ends: { mean: "ends" }, inside: { at: [0.3, 0.9] } },
  });
  expect(model.system.size).toBe(9);
  expect([...truthModel(model).step([])].map((t) => t.toFixed(10))).toEqual(["11.5000000000", "10.9000000000"]);
});

describe.each(["square-2.2.msh", "square-4.1.msh"])("%s", (name) => {
  const text = bytesOf(name).toString();
  test.each([
    ["CRLF", Buffer.from(text.replaceAll("\n", "\r\n"))],
    ["CR", Buffer.from(text.replaceAll("\n", "\r"))],
    ["a byte-order mark", Buffer.from(`\ufeff${text}`)],
    ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["blank lines and tabs", Buffer.from(text.replaceAll("\n", "\t\n\n  "))],
    ["other sections", Buffer.from(`$Comments\nhello\n$EndComments\n${text}$NodeData\n$Nodes 1\n$EndNodeData`)],
  ])("reads the same with %s", (_, bytes) => {
    expect(parseGmsh(bytes, name)).toEqual(readGmsh(folder + name));
  });
});

test("a binary file of the other byte order reads the same", () => {
  const ints = (...values) => Buffer.from(Int32Array.from(values).buffer).swap32();
  const reals = (...values) => Buffer.from(Float64Array.from(values).buffer).swap64();
  const parts = [
    ["$MeshFormat\n2.2 1 8\n", ints(1), "\n$EndMeshFormat\n"],
    ["$Nodes\n2\n", ints(10), reals(0.5, 0, 0), ints(32), reals(2, 0, 0), "\n$EndNodes\n"],
    ["$Elements\n1\n", ints(1, 1, 2, 1, 0, 6, 32, 10), "\n$EndElements\n"],
  ];
  expect(parseGmsh(Buffer.concat(parts.flat().map((part) => Buffer.from(part))), "rod.msh")).toMatchObject({
    nodes: [
      [0.5, 0, 0],
      [2, 0, 0],
    ],
    cells: [{ kind: "line", nodes: [1, 0], groups: [{ dimension: 1, tag: 6 }] }],
  });
});

test.each([
  ["square-2.2-save-all.msh", "", "", /Save All in format 2.2/],
  ["square-4.1.msh", /.*/s, "", /is empty/],
  ["square.geo", "", "", /Mesh the script/],
  ["square-4.1.msh", "4.1 0 8", "4 0 8", /:2: Gmsh's format "4" is not supported/],
  ["square-2.2.msh", "$Nodes\n12", "$Nodes\n99999999999", /claims 99999999999 nodes/],
  ["square-2.2.msh", "\n2 1 0 0", "\n2 1,5 0 0", /:14: .*Decimals need a point/],
  ["square-2.2.msh", "\n2 1 0 0", "\n1 1 0 0", /two nodes with the tag 1/],
  ["square-2.2.msh", "\n2 1 0 0", "\n77 1 0 0", /the node 2, which \$Nodes lacks/],
  ["square-2.2.msh", "\n1 1 2 ", "\n1 6 2 ", /prisms/],
  ["square-2.2.msh", "\n1 1 2 ", "\n1 21 2 ", /above second order/],
  ["square-2.2.msh", /\$Elements.*/s, "", /no elements/],
  ["square-4.1.msh", "$EndElements", "", /cut short/],
])("%s with %j as %j is refused", (name, from, to, message) => {
  expect(() =>
    parseGmsh(
      Buffer.from(
        bytesOf(name)
          .toString()
          .replace(from, () => to),
      ),
      name,
    ),
  ).toThrow(message);
});

test("a damaged file is read or refused, and never crashes the reader", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 10, 32, 45, 48, 57, 101, 127, 255)), { maxLength: 3 });
  const property = fc.property(
    fc.constantFrom(...squares.map(bytesOf)),
    damage,
    fc.nat(4000),
    (whole, changes, kept) => {
      const bytes = Buffer.from(whole.subarray(0, kept + 1));
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      try {
        const { nodes, cells } = parseGmsh(bytes, "damaged.msh");
        return cells.every((cell) => cell.nodes.every((node) => nodes[node].every(Number.isFinite)));
      } catch (error) {
        return error instanceof InputError;
      }
    },
  );
  fc.assert(property, { seed: 5, numRuns: 2000 });
});

describe.skipIf(!hasSharedData)("public meshes", () => {
  const path = (name) => sharedPath("data", "gmsh", `${name}.msh`);
  const heated = (name, region, boundaries, outputs) =>
    defineModel({
      name: "m",
      mesh: { file: path(name) },
      physics: "heat",
      regions: { [region]: { conductivity: 1, source: 4 } },
      boundaries,
      outputs,
    });

  test.each([
    ["two-squares-bin", 21, 32],
    ["motor-rotor", 1041, 2080],
    ["cpw-bin22", 2734, 17900],
    ["cavity-tri6-bin22", 8633, 4406],
  ])("%s has %i nodes and %i elements", (name, nodeCount, cellCount) => {
    const { nodes, cells } = readGmsh(path(name));
    expect([nodes.length, cells.length]).toEqual([nodeCount, cellCount]);
  });

  test.each(["2.2", "4.1"])("the insulated wire in format %s is within 1%% of its closed form", (version) => {
    const model = readModel(
      fileURLToPath(new URL(`../../bench/public/insulated-wire-${version}.yaml`, import.meta.url)),
    );
    const exact = (5 / 101) * (202 / 21 + (202 / 11) * Math.log(1.5) + 1);
    expect(truthModel(model).step([7, 11, 5])[0] / exact).toBeCloseTo(1, 2);
  });

  test("curved tetrahedra give the parabola of a heated cylinder", () => {
    const model = heated(
      "cylinder-tet10-bin22",
      "cylinder",
      { exterior: { temperature: 0 } },
      { t: { at: [0, 0, 2] } },
    );
    expect(truthModel(model).step([])[0] / 2.74 ** 2).toBeCloseTo(1, 2);
  });

  test("a heat sink without tetrahedra is told how to save them", () => {
    expect(() => heated("heatsink-surface-only", "1", {}, { t: { mean: 1 } })).toThrow(
      /has no volume: it holds 1148 surface elements.*Physical Volume/,
    );
  });
});
