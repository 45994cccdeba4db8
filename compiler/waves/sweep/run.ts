import { operatorsOnOnePattern } from "../../affine/operator.js";
import type { Compiled, CompileOptions } from "../../compile.js";
import { compileBy } from "../../compile.js";
import { type Complex, type ComplexVector, conjugate, innerProduct } from "../../complex/vector.js";
import { dot, largest, norm } from "../../dense/vector.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import type { Trained } from "../../reduction/training.js";
import { euclidean } from "../../stability/inner-product.js";
import { constantAt, relativeOf } from "../heuristic.js";
import { checkedNorm, normOf, refuseNorm } from "../norm.js";
import { checkCount, checkKeys, checkPositive } from "../points.js";
import { spreadSnapshots, WindowedBases } from "./bases.js";
import { CheckedSolver, type SweepSolver, vectorFrom } from "./solver.js";
import { tabulate } from "./table.js";
import { type Windows, windowAt } from "./windows.js";

export interface RunOptions {
  /** The largest relative estimate wanted of the state, 1e-3 by default. */
  readonly tolerance?: number;
  /** The most solves, 60 by default. */
  readonly size?: number;
  /** The frequencies to solve at, or their number, in place of the greedy. Each node then gets one block of products. */
  readonly snapshots?: number | readonly number[];
}

/** None of these figures is a bound. */
export interface SweepResult {
  readonly outputs: Readonly<Record<string, Complex & { readonly estimate: number }>>;
  /** Of the reduced state. */
  readonly norm: number;
  readonly residual: number;
  /** Of the state's error. */
  readonly estimate: number;
  readonly relativeEstimate: number;
}

export interface Sweep {
  /** The frequencies that were solved at. */
  readonly snapshots: readonly number[];
  /** The basis size of each window. */
  readonly sizes: readonly number[];
  readonly calls: { readonly solves: number; readonly products: number; readonly blocks: number };
  readonly heuristic: { readonly mean: number; readonly variation: number };
  /** The largest relative error at a snapshot. It is large if the kernels and factors do not describe the matrix. */
  readonly mismatch: number;
  /** Whether the relative estimate meets the tolerance on the whole grid. */
  readonly toleranceMet: boolean;
  at(frequency: number): SweepResult;
  state(frequency: number): ComplexVector;
  /** The outputs over the frequency as a `.romlet` file, with the guarantee `estimate`. */
  compile(options?: CompileOptions): Promise<Compiled>;
}

const mostSnapshots = 200;

/** `interfaceOf` gives the model that holds the readings and these outputs. */
export async function runSweep(
  interfaceOf: (outputs: SweepSolver["outputs"]) => Model,
  plan: Windows,
  grid: number[],
  own: SweepSolver,
  options: RunOptions,
): Promise<Sweep> {
  checkKeys(options, ["tolerance", "size", "snapshots"], "options");
  const { tolerance = 1e-3, size = 60, snapshots } = options;
  checkPositive(tolerance, "tolerance");
  checkCount(size, 1, mostSnapshots, "size");
  const solver = new CheckedSolver(own, grid[0]);
  const model = interfaceOf(own.outputs);
  const [parameter] = model.parameters;
  const inBand = (f: number, path: string): number => {
    if (typeof f === "number" && f >= parameter.range[0] && f <= parameter.range[1]) return f;
    throw new InputError(`${f} is outside the band. Give a number from ${parameter.range.join(" to ")}.`, { path });
  };
  const metric = own.norm && operatorsOnOnePattern([checkedNorm(own.norm, solver.length / 2, true)])[0];
  const inner = metric ? (normOf(metric) ?? refuseNorm()).inner : euclidean(solver.length);
  const outputs = Object.entries(own.outputs ?? {}).map(([name, { vector }]) => {
    const rowAt = (f: number): { row: ComplexVector; size: number } => {
      const given = typeof vector === "function" ? vector(f) : vector;
      const row = conjugate(vectorFrom(given, solver.length, `outputs.${name}.vector`, f));
      return { row, size: Math.sqrt(dot(row, inner.solve(row))) };
    };
    const first = rowAt(grid[0]);
    return { name, rowAt: typeof vector === "function" ? rowAt : () => first };
  });
  const { windows } = plan;
  const chosen = Array.isArray(snapshots)
    ? [...new Set(snapshots.map((f, k) => inBand(f, `snapshots[${k}]`)))]
    : snapshots === undefined
      ? undefined
      : spreadSnapshots(
          windows,
          grid,
          checkCount(snapshots, windows.length, Math.min(mostSnapshots, grid.length), "snapshots"),
        );
  if (chosen) checkCount(chosen.length, 1, mostSnapshots, "snapshots.length");

  const bases = new WindowedBases(parameter, plan, grid, solver, inner);
  await (chosen ? bases.monolithic(chosen) : bases.greedy(tolerance, size));
  const [{ heuristic }, mismatch] = [bases, bases.mismatch()];
  if (!(heuristic.mean > 0)) {
    throw new InputError("the load or the solution is 0 at every snapshot. Check load and solve.");
  }
  const stateFigures = (f: number, part = windowAt(bases.parts, f)) => {
    const reduced = bases.solve(f, part);
    const [size, { residual }] = [norm(reduced.coordinates), reduced];
    const estimate = Math.max(residual / constantAt(heuristic, [f]), mismatch * size);
    return { reduced, figures: { norm: size, residual, estimate, relativeEstimate: relativeOf(estimate, size) } };
  };
  const at = (f: number, part = windowAt(bases.parts, f)): SweepResult => {
    const { reduced, figures } = stateFigures(f, part);
    const state = bases.stateOf(reduced);
    const entries = outputs.map(({ name, rowAt }) => {
      const { row, size } = rowAt(f);
      return [name, { ...innerProduct(row, state), estimate: size * figures.estimate }];
    });
    return { ...figures, outputs: Object.fromEntries(entries) };
  };
  const responses = bases.parts.map((part) => ({
    range: part.range,
    response: (f: number) => {
      const found = Object.values(at(Math.min(part.range[1], Math.max(part.range[0], f)), part).outputs);
      return {
        values: Float64Array.from(found.flatMap(({ re, im }) => [re, im])),
        errors: found.map(({ estimate }) => estimate),
      };
    },
  }));
  const compile = async (settings: CompileOptions = {}): Promise<Compiled> => {
    if (outputs.length === 0) throw new InputError("there is nothing to compile. Give an output.", { path: "outputs" });
    const sized = {
      ...model,
      system: { ...model.system, size: solver.length },
      complex: model.complex && { ...model.complex, size: solver.length / 2 },
    };
    return compileBy(sized, settings, async (_, { target }): Promise<Trained> => {
      const { pieces, ...table } = tabulate(model, responses, target.precision);
      return {
        method: "non-intrusive sweep, tabulated",
        candidate: { size: bases.basis.size, ...table },
        stop: "given",
        guarantees: model.outputs.map(() => ({ guarantee: "estimate" })),
        notes: [`The response is ${pieces} series in "${parameter.name}". Its estimate can miss a resonance.`],
      };
    });
  };
  return {
    snapshots: bases.snapshots.map(({ frequency }) => frequency),
    sizes: bases.parts.map(({ system }) => system.vectors.length / 2),
    calls: solver.calls,
    heuristic: { mean: heuristic.mean, variation: heuristic.variation },
    mismatch,
    toleranceMet: largest(grid.map((f) => stateFigures(f).figures.relativeEstimate)) <= tolerance,
    at: (f) => at(inBand(f, "frequency")),
    state: (f) => bases.stateOf(bases.solve(inBand(f, "frequency"))),
    compile,
  };
}
