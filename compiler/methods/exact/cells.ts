import { type Ball, exactBall, minus, negated, over, plus, rootOf, times, total } from "./ball.js";
import type { Problem } from "./problem.js";

type Mesh = Pick<Problem, "nodes" | "simplices">;

/**
 * A simplex within one of the problem's own, its root. Its corners are binary fractions in the root's barycentric
 * coordinates, so refining never moves a boundary by a rounding.
 */
export interface Cell {
  readonly root: number;
  /** Ascending. Neighbours share them. */
  readonly vertices: readonly number[];
  readonly corners: readonly (readonly number[])[];
}

export interface Geometry {
  readonly points: readonly (readonly Ball[])[];
  /** Of the barycentric coordinates, by axis and then by corner. */
  readonly gradients: readonly (readonly Ball[])[];
  /** The square roots of the cell's measure and of each face's. */
  readonly cellRoot: Ball;
  readonly faceRoots: readonly Ball[];
}

const units = [2, 3].map((count) => Array.from({ length: count }, (_, k) => Array(count).fill(0).with(k, 1)));

export function coarsest({ simplices }: Mesh, root: number): Cell {
  return { root, vertices: simplices[root], corners: units[simplices[root].length - 2] };
}

export function geometryOf({ nodes, simplices }: Mesh, { root, corners }: Cell): Geometry {
  const [origin, ...others] = simplices[root].map((node) => nodes[node].map(exactBall));
  const spans = others.map((point) => point.map((x, axis) => minus(x, origin[axis])));
  const between = (from: readonly number[], to: readonly number[]): Ball[] =>
    origin.map((_, axis) => total(spans.map((span, k) => times(span[axis], exactBall(to[k + 1] - from[k + 1])))));
  const points = corners.map((corner) => between([1, 0, 0], corner).map((x, axis) => plus(x, origin[axis])));
  if (corners.length === 2) {
    const [length] = between(corners[0], corners[1]);
    const slope = over(exactBall(1), length);
    return { points, gradients: [[negated(slope), slope]], cellRoot: rootOf(length), faceRoots: [1, 1].map(exactBall) };
  }
  const sides = corners.map((_, k) => between(corners[(k + 1) % 3], corners[(k + 2) % 3]));
  const twice = minus(times(sides[1][0], sides[2][1]), times(sides[1][1], sides[2][0]));
  return {
    points,
    gradients: [sides.map(([, y]) => over(negated(y), twice)), sides.map(([x]) => over(x, twice))],
    cellRoot: rootOf(times(twice, exactBall(0.5))),
    faceRoots: sides.map(([x, y]) => rootOf(rootOf(plus(times(x, x), times(y, y))))),
  };
}

/** The problem's face on which a cell's face lies, or −1. */
export function rootFaceOf({ root, corners }: Cell, face: number): number {
  const own = corners.findIndex((_, r) => corners.every((corner, k) => k === face || corner[r] === 0));
  return own < 0 ? -1 : root * corners.length + own;
}

/** The cell with one corner replaced by a vertex that is newer than its others, or put in its place among them. */
function withCorner({ root, vertices, corners }: Cell, k: number, vertex: number, corner: number[]): Cell {
  const kept = vertices.toSpliced(k, 1);
  const place = kept.filter((other) => other < vertex).length;
  return {
    root,
    vertices: kept.toSpliced(place, 0, vertex),
    corners: corners.toSpliced(k, 1).toSpliced(place, 0, corner),
  };
}

const vertexCount = (cells: readonly Cell[]): number =>
  cells.reduce((count, { vertices }) => Math.max(count, vertices[vertices.length - 1] + 1), 0);

/** Each triangle as three. On those, stresses that are polynomials and symmetric can balance any load. */
export function splitInThree(cells: readonly Cell[]): Cell[] {
  const first = vertexCount(cells);
  return cells.flatMap((cell, index) => {
    const [a, b, c] = cell.corners;
    const inner = a.map((_, r) => (11 * a[r] + 11 * b[r] + 10 * c[r]) / 32);
    return cell.corners.map((_, k) => withCorner(cell, k, first + index, inner));
  });
}

/** Halves every edge of the marked cells, and as many longest edges as keep the mesh conforming (Rivara). */
export function bisected({ nodes, simplices }: Mesh, cells: readonly Cell[], marked: Iterable<number>): Cell[] {
  const count = vertexCount(cells);
  const pairs = cells[0].vertices.flatMap((_, a, all) => all.slice(a + 1).map((_, k) => [a, a + 1 + k]));
  const edgesOf = ({ root, vertices, corners }: Cell): { key: number; a: number; b: number; length: number }[] =>
    pairs
      .map(([a, b]) => {
        const along = (axis: number): number =>
          simplices[root].reduce((sum, node, r) => sum + nodes[node][axis] * (corners[a][r] - corners[b][r]), 0);
        const key = vertices[b] < count ? vertices[a] * count + vertices[b] : -1;
        return { key, a, b, length: Math.hypot(...nodes[0].map((_, axis) => along(axis))) };
      })
      .sort((first, second) => second.length - first.length);
  const keys = cells.map((cell) => edgesOf(cell).map(({ key }) => key));
  const middles = new Map<number, number>();
  const mark = (key: number): unknown => middles.has(key) || middles.set(key, count + middles.size);
  for (const index of marked) keys[index].forEach(mark);
  for (let known = -1; known < middles.size; ) {
    known = middles.size;
    for (const own of keys) if (own.some((key) => middles.has(key))) mark(own[0]);
  }
  const split = (cell: Cell): Cell[] => {
    const edge = edgesOf(cell).find(({ key }) => middles.has(key));
    if (edge === undefined) return [cell];
    const middle = cell.corners[edge.a].map((x, r) => (x + cell.corners[edge.b][r]) / 2);
    return [edge.a, edge.b].flatMap((k) => split(withCorner(cell, k, middles.get(edge.key) as number, middle)));
  };
  return cells.flatMap(split);
}
