import { defineModel, finiteElements, gridLines, gridMesh, type Model, type Point } from "romlet/compiler";

export interface FinCase {
  readonly isTransient: boolean;
  /** With 2, the subfins share one conductivity, and the post's is a column of the log. */
  readonly parameters: 2 | 6;
}

export const step = 0.1;
export const steps = 100;

const isPost = ([x]: Point): boolean => Math.abs(x) < 0.5;
const isRoot = ([, y]: Point): boolean => y < 1e-9;

/** A post of 1 by 4 with four pairs of subfins, 2.5 long and 0.25 thick, on squares of side 1 / `cells`. */
export function finModel({ isTransient, parameters }: FinCase, cells: number): Model {
  const axes = [gridLines(-3, 3, 6 * cells), gridLines(0, 4, 4 * cells)];
  const space = finiteElements(gridMesh(axes, (point) => isPost(point) || point[1] % 1 > 0.75));
  const conductivities = parameters === 6 ? ["k0", "k1", "k2", "k3", "k4"] : ["k0", "k", "k", "k", "k"];
  const partOf = (point: Point): number => (isPost(point) ? 0 : Math.ceil(point[1]));
  const root = space.boundaryLoad(1, isRoot);
  return defineModel({
    name: "thermal-fin",
    parameters: {
      ...Object.fromEntries(conductivities.map((name) => [name, { range: [0.1, 10], scale: "log" }] as const)),
      biot: { range: [0.01, 1], scale: "log" },
    },
    inputs: { heat: { range: [-1, 1] } },
    ...(isTransient && { time: { step } }),
    system: {
      ...(isTransient && { mass: [{ matrix: space.mass(1) }] }),
      stiffness: [
        ...conductivities.map((times, i) => ({ matrix: space.diffusion(1, (point) => partOf(point) === i), times })),
        { matrix: space.boundaryMass(1, (point) => !isRoot(point)), times: "biot" },
      ],
      load: [{ vector: root, input: "heat" }],
    },
    outputs: { temperature: { vector: isTransient ? space.source(1) : root } },
  });
}
