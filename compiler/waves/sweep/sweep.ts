import type { Complex } from "../../complex/vector.js";
import { InputError } from "../../input-error.js";
import { defineModel } from "../../model/define.js";
import type { Model } from "../../model/model.js";
import { checkCount, checkKeys, checkPositive, pointsOf } from "../points.js";
import { type RunOptions, runSweep, type Sweep } from "./run.js";
import type { SweepSolver } from "./solver.js";
import { type Kernel, signatureOf, windowsOf } from "./windows.js";

/** How a matrix depends on the frequency: it is a linear function of the kernels' values and of the factors. */
export interface SweepDefinition {
  /** Of the compiled model. */
  readonly name?: string;
  /** As a parameter of the model file. It may be a wavenumber: the callbacks get it as it is. */
  readonly frequency: {
    readonly name: string;
    readonly range: readonly [number, number];
    readonly scale?: "linear" | "log";
    readonly accuracy?: number;
    readonly unit?: string;
  };
  readonly kernels?: readonly Kernel[];
  readonly factors?: readonly ((frequency: number) => Complex)[];
  /** The nodes in a window, 8 by default. */
  readonly window?: number;
  /** For the fit of the matrix by a window's nodes, relative. 1e-5 by default. */
  readonly tolerance?: number;
  /** So many frequencies train every step, 400 by default. */
  readonly grid?: number;
}

export interface SweepPlan {
  /** The number of terms that interpolate each kernel. */
  readonly kernelTerms: readonly number[];
  /** The frequencies at which the matrix will be applied. */
  readonly nodes: readonly number[];
  readonly windows: readonly (readonly [number, number])[];
  run(solver: SweepSolver, options?: RunOptions): Promise<Sweep>;
}

/** The readings and outputs of a sweep. Its matrices are the user's secret, so a single unknown stands for them. */
function interfaceOf({ name = "sweep", frequency }: SweepDefinition, outputs: SweepSolver["outputs"] = {}): Model {
  if (typeof frequency?.name !== "string") {
    throw new InputError("this needs { name, range: [lowest, highest] }.", { path: "frequency" });
  }
  if (!(frequency.range?.[0] < frequency.range?.[1])) {
    throw new InputError("this is no band. Give [lowest, highest], in that order.", { path: "frequency.range" });
  }
  const { name: key, ...parameter } = frequency;
  const listed = Object.entries(outputs).map(([name, output]) => [name, { ...output, vector: [1] }]);
  return defineModel({
    name,
    parameters: { [key]: parameter },
    system: { stiffness: [{ matrix: [[1]], times: "i" }], load: [{ vector: [1] }] },
    outputs: Object.fromEntries(listed.length > 0 ? listed : [[`${key}_state`, { vector: [1] }]]),
  });
}

/**
 * Plans a frequency sweep that needs only a solver's standard solves and products (Edel, "Reduced basis method for
 * parameter-dependent linear equations", chapter 6). The plan needs no mesh. See docs/waves.md.
 */
export function planSweep(definition: SweepDefinition): SweepPlan {
  checkKeys(definition, ["name", "frequency", "kernels", "factors", "window", "tolerance", "grid"], "definition");
  const { kernels = [], factors = [], window = 8, tolerance = 1e-5, grid: count = 400 } = definition;
  const { parameters } = interfaceOf(definition);
  if (kernels.length + factors.length === 0) {
    throw new InputError('nothing says how the matrix depends on the frequency. Give "kernels" or "factors".');
  }
  const grid = pointsOf(parameters, [0], { grid: checkCount(count, 8, 10_000, "grid") }, "").flat();
  checkCount(window, 1, 32, "window");
  checkPositive(tolerance, "tolerance");
  const { signature, kernelTerms } = signatureOf(kernels, factors, grid);
  const plan = windowsOf(signature, grid, window, tolerance);
  return {
    kernelTerms,
    nodes: plan.nodes,
    windows: plan.windows.map(({ range }) => range),
    run: (solver, options = {}) => runSweep((outputs) => interfaceOf(definition, outputs), plan, grid, solver, options),
  };
}
