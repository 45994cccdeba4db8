import { indexOfLargest, largest } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { Bases } from "./bases.js";
import { constantAt, relativeOf } from "./heuristic.js";
import {
  centreOf,
  checkChoice,
  checkCount,
  checkKeys,
  checkPositive,
  checkRow,
  type Point,
  type Points,
  pointsOf,
} from "./points.js";
import type { Setting } from "./setting.js";
import { type Projection, projections } from "./space.js";
import { certificateOf, type Stability } from "./stability.js";

export interface BasisOptions {
  /** `least-squares` by default, which is solvable wherever the model is. */
  readonly projection?: Projection;
  /** What the greedy lowers: the heuristic `estimate` (the default), the `residual`, or the bound of a stability. */
  readonly measure?: "estimate" | "residual" | Stability;
  /** For the measure, 1e-3 by default. */
  readonly tolerance?: number;
  /** True by default: the measure is taken over the state's norm, or a residual over the load's. */
  readonly relative?: boolean;
  /** The most vectors in a basis, 100 by default. */
  readonly size?: number;
  /** One `shared` basis for all sources (the default), or a `separate` one for each. */
  readonly sources?: "shared" | "separate";
  /** A shared basis takes in each mix of sources whose residual is above the largest over this. 100 by default. */
  readonly cutoff?: number;
  /** Where all sources are solved for first: by default the centre. `adaptive` begins as it goes on, from the loads. */
  readonly start?: Point | "adaptive";
  /** The points to solve at, in place of the greedy. */
  readonly snapshots?: Points;
}

export interface Grown {
  readonly bases: Bases;
  /** The largest measure on the training points. A stability counts only where it gives a bound. */
  readonly reached: number;
  readonly toleranceMet: boolean;
}

const mostVectors = 500;
const optionKeys = "projection measure tolerance relative size sources cutoff start snapshots".split(" ");

/** `rank` picks the next point. It is finite even where a relative `value` is not. */
type Gauge = (point: Point) => { readonly value: number; readonly rank: number };

function gaugeOf(bases: Bases, { measure = "estimate", relative = true }: BasisOptions): Gauge {
  const certificate = typeof measure === "string" ? undefined : certificateOf(measure, bases.setting, "measure");
  const heuristic = measure === "estimate" && bases.points.length > 0 ? bases.samples.heuristic : undefined;
  return (point) => {
    const { floor, represent } = certificate?.(point) ?? { floor: (heuristic && constantAt(heuristic, point)) || 1 };
    if (!(floor > 0)) return { value: 0, rank: 0 };
    const found = bases.assess(point, represent).map(({ residual, state, load }) => {
      const error = residual / floor;
      if (!relative || error === 0 || error === Infinity) return [error, error];
      if (measure === "residual") return [error / load(), error / load()];
      return [relativeOf(error, state), error / (state || 1)];
    });
    return { value: largest(found.map(([value]) => value)), rank: largest(found.map(([, rank]) => rank)) };
  };
}

/**
 * The greedy for one source or many (Edel, "Reduced basis method for parameter-dependent linear equations", algorithms
 * 2.1, 4.1 and 4.2). A point at which the operator is singular, or whose snapshots add nothing, is not taken again.
 */
export function growBases(setting: Setting, training: readonly Point[], options: BasisOptions): Grown {
  checkKeys(options, optionKeys, "options");
  const { projection = "least-squares", measure = "estimate", sources = "shared", snapshots, start } = options;
  const { tolerance = 1e-3, size = 100, cutoff = 100 } = options;
  const { model, problem } = setting;
  checkPositive(tolerance, "tolerance");
  checkCount(size, 1, mostVectors, "size");
  if (!(cutoff >= 1))
    throw new InputError(`${cutoff} is below 1. Give 1 for one direction, or more.`, { path: "cutoff" });
  if (typeof measure === "string") checkChoice(measure, ["estimate", "residual"], "measure");
  else certificateOf(measure, setting, "measure");
  const names = model.parameters.map(({ name }) => name);
  const first = start === "adaptive" ? [] : [checkRow(start ?? centreOf(model.parameters), names, "start")];
  const given = snapshots === undefined ? first : pointsOf(model.parameters, problem.axes, snapshots, "snapshots");
  const bases = new Bases(
    setting,
    checkChoice(projection, projections, "projection"),
    checkChoice(sources, ["shared", "separate"], "sources") === "separate",
  );
  for (const point of given) if (bases.size < size) bases.enrich(point, Infinity, size);

  const spent = new Set<number>();
  const found = training.map(() => ({ value: Infinity, rank: Infinity }));
  // Many sources are dear to assess. A point that was better than the worst so far is then taken to have stayed so.
  const isLazy = problem.sources.length > 4;
  for (let isThorough = true; ; ) {
    const gauge = gaugeOf(bases, options);
    let worst = 0;
    for (const k of [...found.keys()].sort((a, b) => found[b].rank - found[a].rank || 0)) {
      if (!isThorough && found[k].rank < worst) break;
      found[k] = gauge(training[k]);
      if (!spent.has(k)) worst = Math.max(worst, found[k].rank);
    }
    const reached = largest(found.map(({ value }) => value));
    const isSampled = measure !== "estimate" || bases.samples.isTrusted;
    const isMet = reached <= tolerance && isSampled && bases.size > 0;
    const next = indexOfLargest(found.map(({ rank }, k) => (spent.has(k) ? -1 : rank)));
    const isStuck = spent.has(next) || spent.size > bases.points.length + 10;
    if (isMet || isStuck || snapshots !== undefined || bases.size >= size) {
      if (isThorough) return finished(bases, reached, tolerance);
      isThorough = true;
      continue;
    }
    const before = bases.points.length;
    const hasGrown = bases.enrich(training[next], cutoff, size);
    // The solve was sound and the basis held it already, so what is left is rounding or the interpolation's error.
    if (!hasGrown && bases.points.length > before) for (const k of training.keys()) spent.add(k);
    else if (!hasGrown) spent.add(next);
    isThorough = !isLazy || before === 0;
  }
}

function finished(bases: Bases, reached: number, tolerance: number): Grown {
  if (bases.size > 0) return { bases, reached, toleranceMet: reached <= tolerance };
  const fault = bases.points.length > 0 ? "the load is 0" : "the matrix is singular";
  throw new InputError(`${fault} at every point that was tried. Check the model.`, bases.setting.model.place);
}
