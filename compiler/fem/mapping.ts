import { centroid, type Point, type Shapes } from "./element.js";
import { cornersOf, interpolate, type Patch } from "./mesh.js";

export function dot(a: Point, b: Point): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function cross(a: Point, b: Point): Point {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

function divided(a: Point, divisor: number): Point {
  return [a[0] / divisor, a[1] / divisor, a[2] / divisor];
}

/** The map from the reference element to one cell, at one point. Its directions have three entries in any dimension. */
export interface Mapping {
  /** Length, area or volume per unit of the reference element. */
  readonly measure: number;
  /** −1 if a cell that fills its space is a mirror image of the reference element. */
  readonly orientation: number;
  /** The gradient of each reference coordinate. */
  readonly duals: readonly Point[];
  /** Of unit length on a surface, or on a line in the plane. Its side follows from the order of the nodes. */
  readonly normal: Point;
}

function tangentAlong(direction: number, corners: readonly Point[], gradients: readonly Point[]): Point {
  const tangent = [0, 0, 0];
  const [first] = corners;
  for (let node = 1; node < corners.length; node++) {
    const slope = gradients[node][direction];
    for (let axis = 0; axis < first.length; axis++) tangent[axis] += slope * (corners[node][axis] - first[axis]);
  }
  return tangent;
}

export function mappingAt(corners: readonly Point[], { gradients }: Shapes): Mapping {
  const dimension = gradients[0].length;
  if (dimension === 0) return { measure: 1, orientation: 1, duals: [], normal: [1, 0, 0] };
  const a = tangentAlong(0, corners, gradients);
  if (dimension === 1) {
    const measure = Math.sqrt(dot(a, a));
    const normal = divided([a[1], -a[0], 0], measure);
    return { measure, orientation: Math.sign(a[0]), duals: [divided(a, dot(a, a))], normal };
  }
  const b = tangentAlong(1, corners, gradients);
  const area = cross(a, b);
  const normal = divided(area, Math.sqrt(dot(area, area)));
  // A surface is treated as a solid of unit thickness.
  const c = dimension === 2 ? normal : tangentAlong(2, corners, gradients);
  const volume = dot(area, c);
  const duals = [divided(cross(b, c), volume), divided(cross(c, a), volume)];
  if (dimension === 3) duals.push(divided(area, volume));
  return { measure: Math.abs(volume), orientation: Math.sign(dimension === 2 ? area[2] : volume), duals, normal };
}

/** The gradient in space, with three entries, of a function with this gradient in reference coordinates. */
export function gradientInSpace({ duals }: Mapping, gradient: Point): Point {
  const result = [0, 0, 0];
  for (let k = 0; k < duals.length; k++) {
    for (let axis = 0; axis < 3; axis++) result[axis] += gradient[k] * duals[k][axis];
  }
  return result;
}

const newtonSteps = 12;

/** A curved cell may bulge beyond its nodes, so the test is generous. */
function isNear(corners: readonly Point[], point: Point): boolean {
  return point.every((x, axis) => {
    let [low, high] = [Infinity, -Infinity];
    for (const corner of corners) [low, high] = [Math.min(low, corner[axis]), Math.max(high, corner[axis])];
    return Math.abs(x - (low + high) / 2) <= high - low;
  });
}

export interface Location {
  readonly cell: readonly number[];
  readonly values: readonly number[];
}

/** The cell that best holds the point, and its shape values there. It may lie outside by `margin` of the cell's size. */
export function locate(patches: readonly Patch[], point: Point, margin = 1e-9): Location | undefined {
  let best: Location | undefined;
  let least = margin;
  for (const patch of patches) {
    const { element } = patch;
    for (const cell of patch.cells) {
      const corners = cornersOf(patch, cell);
      if (!isNear(corners, point)) continue;
      let reference = centroid(element.nodes);
      let move: Point = [];
      for (let step = 0; step < newtonSteps; step++) {
        const shapes = element.shapesAt(reference);
        const miss = interpolate(corners, shapes.values).map((x, axis) => point[axis] - x);
        move = mappingAt(corners, shapes).duals.map((dual) => dot(miss, dual));
        reference = reference.map((x, axis) => x + move[axis]);
      }
      const excess = element.excessAt(reference);
      if (!(excess < least && Math.hypot(...move) < 1e-6)) continue;
      [best, least] = [{ cell, values: element.shapesAt(reference).values }, excess];
    }
  }
  return best;
}
