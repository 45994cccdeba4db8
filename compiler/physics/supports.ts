import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { centroid, type Point } from "../fem/element.js";
import { diameterOf } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Assembly } from "./assembly.js";
import { bodiesOf, describeBody } from "./bodies.js";
import type { Domain } from "./domain.js";
import { axisNames } from "./values.js";

interface Motion {
  readonly name: string;
  at(offset: Point, component: number): number;
}

function rigidMotionsOf({ dimension, axisymmetric }: Domain): Motion[] {
  const slide = (axis: number): Motion => ({
    name: `move along ${axisNames[axis]}`,
    at: (_, component) => Number(component === axis),
  });
  const turn = (axis: number): Motion => {
    const [a, b] = [(axis + 1) % 3, (axis + 2) % 3];
    return {
      name: `turn about ${axisNames[axis]}`,
      at: (offset, component) => (component === a ? -offset[b] : component === b ? offset[a] : 0),
    };
  };
  if (axisymmetric) return [slide(1)];
  return dimension === 2 ? [slide(0), slide(1), turn(2)] : [...[0, 1, 2].map(slide), ...[0, 1, 2].map(turn)];
}

/** Throws if some rigid motion of a body is zero at all of its held displacements. */
export function checkSupports({ domain, held, components }: Assembly, place: Place): void {
  const motions = rigidMotionsOf(domain);
  for (const body of bodiesOf(domain)) {
    const refuse = (fault: string, cure: string): never => {
      const { subject, joining } = describeBody(domain, body);
      throw new InputError(`${subject} ${fault}. ${cure}.${joining}`, place);
    };
    const supports = body.flatMap((node) =>
      domain.nodes[node].flatMap((_, component) =>
        held.has(node * components + component) ? { point: domain.nodes[node], component } : [],
      ),
    );
    if (supports.length === 0) refuse("is held by nothing", 'Give one of its boundaries a "displacement"');
    const centre = centroid(supports.map(({ point }) => point));
    const size = diameterOf(body.map((node) => domain.nodes[node]));
    const rows = supports.map(({ point, component }) => {
      const offset = point.map((x, axis) => (x - centre[axis]) / size);
      return motions.map((motion) => motion.at(offset, component));
    });
    const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(new Matrix(rows).gram(), {
      assumeSymmetric: true,
    });
    if (realEigenvalues[0] > 1e-13 * supports.length) continue;
    const shares = eigenvectorMatrix.getColumn(0).map(Math.abs);
    refuse(
      `is free to ${motions[shares.indexOf(Math.max(...shares))].name}`,
      'Hold it against that with a "displacement"',
    );
  }
}
