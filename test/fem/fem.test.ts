import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { finiteElements, gridLines, gridMesh } from "../../compiler/fem/index.js";
import { InputError } from "../../compiler/input-error.js";
import { diagonal, entry, isSymmetric, multiply } from "../../compiler/sparse/matrix.js";
import { Pencil } from "../../compiler/sparse/pencil.js";
import { SparseSolver } from "../../compiler/sparse/solver.js";

const dot = (a, b) => a.reduce((total, x, i) => total + x * b[i], 0);
const sample = (space, f) => Float64Array.from(space.positions, f);
const form = (matrix, v, u) => dot(v, multiply(matrix, u));

function solve(terms, load) {
  const pencil = new Pencil(terms);
  return new SparseSolver(pencil.pattern).factor(pencil.combine(terms.map(() => 1))).solve(load);
}

test("one line element has the textbook matrices", () => {
  const space = finiteElements(gridMesh([[1, 4]]));
  const entries = (a) => [0, 1].flatMap((i) => [0, 1].map((j) => Number(entry(a, i, j).toFixed(13))));
  expect(entries(space.mass(2))).toEqual([2, 1, 1, 2]);
  expect(entries(space.diffusion(3))).toEqual([1, -1, -1, 1]);
  expect(entries(space.convection(() => [2]))).toEqual([-1, 1, -1, 1]);
  expect(entries(space.boundaryMass(5, ([x]) => x === 4))).toEqual([0, 0, 0, 5]);
});

test("graded lines grow by the given factor, and hit their ends", () => {
  expect(gridLines(1, 8, 3, 2)).toEqual([1, 2, 4, 8]);
  expect(gridLines(0.1, 0.3, 7, 0.9).at(-1)).toBe(0.3);
});

test("an L-shaped prism has the right volume, surface and centroid", () => {
  const mesh = gridMesh([[0, 0.3, 1, 2], [0, 1, 1.5, 2], gridLines(0, 3, 3, 1.5)], ([x, y]) => x < 1 || y < 1);
  const space = finiteElements(mesh);
  const ones = sample(space, () => 1);
  expect(space.positions).toHaveLength(14 * 4);
  expect(form(space.mass(1), ones, ones)).toBeCloseTo(9, 12);
  expect(form(space.boundaryMass(1), ones, ones)).toBeCloseTo(2 * 3 + 8 * 3, 12);
  expect(
    dot(
      space.boundaryLoad(
        ([x]) => x,
        ([, , z]) => z === 3,
      ),
      ones,
    ),
  ).toBeCloseTo(2.5, 12);
  expect(
    dot(
      space.mean(),
      sample(space, ([x]) => x),
    ),
  ).toBeCloseTo(2.5 / 3, 12);
  expect(
    dot(
      space.valueAt([0.7, 1.9, 2]),
      sample(space, ([x, y, z]) => x * y * z),
    ),
  ).toBeCloseTo(2.66, 12);
  expect(() => space.valueAt([1.5, 1.5, 1])).toThrow(/lies in no cell/);
});

test("distorted cells reproduce linear fields", () => {
  const grid = gridMesh([gridLines(0, 1, 3), gridLines(0, 1, 3)]);
  const warp = ([x, y]) => [x * (1 + y) + 0.3 * y, y];
  const space = finiteElements({ ...grid, nodes: grid.nodes.map(warp) });
  const u = sample(space, ([x, y]) => 2 * x - 3 * y);
  expect(form(space.diffusion(1), u, u)).toBeCloseTo(13 * 1.5, 12);
  expect(
    form(
      space.convection(() => [1, 2]),
      sample(space, () => 1),
      u,
    ),
  ).toBeCloseTo(-4 * 1.5, 12);
  expect(dot(space.valueAt([1.1, 0.45]), u)).toBeCloseTo(2.2 - 1.35, 12);
});

test("a wall of two layers with a film has the temperature of resistances in series", () => {
  const space = finiteElements(
    gridMesh([
      [0, 0.1, 0.3, 0.45, 0.8],
      [0, 1, 2],
    ]),
  );
  const terms = [
    space.diffusion(2, ([x]) => x < 0.3),
    space.diffusion(0.5, ([x]) => x > 0.3),
    space.boundaryMass(4, ([x]) => x === 0.8),
  ];
  const u = solve(
    terms,
    space.boundaryLoad(10, ([x]) => x === 0),
  );
  expect(dot(space.valueAt([0, 0.7]), u)).toBeCloseTo(10 * (0.3 / 2 + 0.5 / 0.5 + 1 / 4), 11);
});

describe.each(["gauss", "nodal"])("with %s quadrature", (quadrature) => {
  test.each([1, 2, 3])("convection, diffusion and reaction converge at second order in %i-D", (dimension) => {
    const velocity = [3, -2, 1].slice(0, dimension);
    const mode = (point, derived = -1) =>
      point.reduce(
        (product, x, axis) => product * (axis === derived ? Math.PI * Math.cos(Math.PI * x) : Math.sin(Math.PI * x)),
        1,
      );
    const source = (point) =>
      (dimension * Math.PI ** 2 + 2) * mode(point) +
      dot(
        velocity,
        velocity.map((_, axis) => mode(point, axis)),
      );
    const error = (cells) => {
      const lines = gridLines(0, 1, cells, 2 ** (1 / cells));
      const space = finiteElements(gridMesh(velocity.map(() => lines)), { heldAtZero: () => true, quadrature });
      const mass = space.mass(2);
      const u = solve([space.diffusion(1), space.convection(() => velocity), mass], space.source(source));
      const miss = u.map((value, i) => value - mode(space.positions[i]));
      return Math.sqrt(form(mass, miss, miss));
    };
    const cells = dimension === 3 ? 6 : 16;
    expect(Math.abs(Math.log2(error(cells) / error(2 * cells)) - 2)).toBeLessThan(0.15);
  });

  test("symmetric operators are exactly symmetric on any grid", () => {
    const axis = fc.uniqueArray(fc.integer({ min: 0, max: 999 }), { minLength: 2, maxLength: 4 });
    fc.assert(
      fc.property(fc.array(axis, { minLength: 1, maxLength: 3 }), (axes) => {
        const mesh = gridMesh(axes.map((lines) => lines.toSorted((a, b) => a - b).map((x) => x / 7)));
        const space = finiteElements(mesh, { quadrature });
        const c = ([x]) => 1 + Math.sqrt(x);
        return [space.mass(c), space.diffusion(c), space.boundaryMass(c)].every(isSymmetric);
      }),
      { seed: 6, numRuns: 50 },
    );
  });
});

test("nodal quadrature gives a diagonal mass and a seven-point stencil", () => {
  const lines = [0, 0.1, 0.3];
  const space = finiteElements(gridMesh([lines, lines, lines]), { quadrature: "nodal" });
  expect(space.mass(1).values).toEqual(diagonal(space.mass(1)));
  expect(space.diffusion(1).values).toHaveLength(27 + 2 * 54);
});

test("bad input is refused with its cure", () => {
  const space = finiteElements(
    gridMesh([
      [0, 1],
      [0, 1],
    ]),
  );
  for (const [call, message] of [
    [() => gridLines(0, 1, 2.5), /whole number/],
    [() => gridLines(1, 0, 2), /ascending order/],
    [() => gridMesh([]), /1, 2 or 3 axes/],
    [
      () =>
        gridMesh([
          [0, 1],
          [0, 1, 1],
        ]),
      /axis 2/,
    ],
    [() => gridMesh([[0, 1]], () => false), /no cell/],
    [() => gridMesh([0, 1, 2].map(() => gridLines(0, 1, 200))), /Coarsen/],
    [() => space.mean(([x]) => x > 2), /holds no cells/],
    [() => space.boundaryMass(1, ([x]) => x === 0.9), /holds no boundary facets/],
    [() => space.mass(Number.NaN), /not finite/],
    [() => space.valueAt([0.5]), /needs 2 coordinates/],
    [() => space.convection(() => [1]), /needs 2 coordinates/],
  ]) {
    expect(call).toThrow(InputError);
    expect(call).toThrow(message);
  }
});
