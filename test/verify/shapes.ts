const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((k) => [Number(k % 4 === 1 || k % 4 === 2), Number(k % 4 > 1), k >> 2]);
const tetrahedron = [
  [0, 0, 0],
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];
const withMidpoints = (points, edges) => [
  ...points,
  ...edges.map(([a, b]) => points[a].map((x, i) => (x + points[b][i]) / 2)),
];
const triangle = [
  [0, 0],
  [1, 0],
  [0, 1],
];

/** One cell of each kind, with its nodes as VTK's documentation numbers them. */
export const cellNodes = {
  line: [[0], [1]],
  line3: [[0], [1], [0.5]],
  triangle,
  triangle6: withMidpoints(triangle, [
    [0, 1],
    [1, 2],
    [2, 0],
  ]),
  quadrilateral: corners.slice(0, 4).map(([x, y]) => [x, y]),
  tetrahedron,
  tetrahedron10: withMidpoints(tetrahedron, [
    [0, 1],
    [1, 2],
    [2, 0],
    [0, 3],
    [1, 3],
    [2, 3],
  ]),
  hexahedron: corners,
};

/** A mesh of one cell, whose field is the first unknown times x. */
export function oneCell(element, region = "body") {
  const nodes = cellNodes[element];
  return {
    physics: "heat",
    nodes,
    unit: "mm",
    blocks: [{ element, region, cells: [nodes.map((_, k) => k)] }],
    field: { name: "temperature", components: 1 },
    fieldOf: (state) => Float64Array.from(nodes, ([x]) => state[0] * x),
    refined: () => undefined,
  };
}
