import { InputError, studySurrogate, type Trajectory } from "romlet/compiler";
import { atLeast, atMost, type Figure, type Size } from "../figures.js";
import { largest } from "../variant.js";
import { advectionModel, galerkinSurrogate } from "./advection.js";

/** The recursive bound needs a diffusion below about 0.65. */
const corners = [
  [-2, 0.1],
  [-0.1, 0.1],
  [-2, 0.6],
  [-0.1, 0.6],
];
const stiff = [-1, 0.7];

type Figures = { readonly state: Float64Array; readonly outputs: readonly Float64Array[] };

const flat = ({ state, outputs }: Figures): number[] => [...state, ...outputs[0]];

/** The bounds and the dual-weighted residual, on the advection problem. */
export function classicalFigures(size: Size, report: (message: string) => void): Figure[] {
  report("holding the classical estimates against the truth model");
  const model = advectionModel();
  const [study, surrogate] = [studySurrogate(model), galerkinSurrogate(model)];
  const runs = corners.slice(0, size === "small" ? 1 : undefined).map((point) => study.examine(surrogate(point)));
  const errors = runs.flatMap((run) => flat(run.errors()));
  const [recursive, energy, dual] = (["recursiveBound", "energyBound", "dualWeightedResidual"] as const).map((figure) =>
    runs.flatMap((run) => flat(run[figure]())),
  );
  const violations = (bounds: readonly number[]): number =>
    errors.filter((error, k) => !(Math.abs(error) <= bounds[k])).length;
  const refuses = (trajectory: Trajectory): boolean => {
    try {
      study.examine(trajectory).recursiveBound();
      return false;
    } catch (error) {
      return error instanceof InputError && error.message.includes("h is -");
    }
  };
  return [
    atMost("steps at which the recursive bound is below the error", null, violations(recursive), 0),
    atLeast("steps at which it is finite", null, recursive.filter(Number.isFinite).length, 1000),
    atLeast("refusals of it where h < 0", null, Number(refuses(surrogate(stiff))), 1),
    atMost("steps at which the energy bound is below the error", null, violations(energy), 0),
    atMost("largest energy bound over largest error", null, largest(energy) / largest(errors), 100),
    atMost(
      "dual-weighted residual less the error",
      null,
      largest(errors.map((error, k) => Math.abs(error - dual[k]))),
      1e-8,
    ),
  ];
}
