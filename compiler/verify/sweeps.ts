import { evaluate } from "../expression/evaluate.js";
import { variablesOf } from "../expression/expression.js";
import { isDear } from "../iterative/cost.js";
import type { Model } from "../model/model.js";
import { symmetricPart } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../sparse/solver.js";
import type { Case } from "./cases.js";
import type { Effort } from "./effort.js";
import { clamp, corners, pointOf } from "./history.js";
import type { Random } from "./random.js";
import { type Line, type Resonance, ResonanceFinder, solvesPerShift } from "./resonances.js";

export const sweepCase = "sweeps";
export const resonanceCase = "resonances";

const mostDrives = 4;
const mostLines = 5;
/** The points that are wanted on a line, before another line is worth its cost. */
const pointsPerLine = 60;

/** Whether the model is complex, or is steady and indefinite at a corner of its box. */
export function mayResonate({ complex, time, nonaffine, parameters, system }: Model, random: Random): boolean {
  if (time !== undefined || nonaffine !== undefined || parameters.length === 0) return false;
  if (complex !== undefined) return true;
  const pencil = new Pencil(system.stiffness.map(({ matrix }) => symmetricPart(matrix)));
  const solver = new SparseSolver(pencil.pattern);
  if (isDear(solver)) return false;
  return corners(parameters, 4, random).some((point) =>
    isBreakdown(solver.cholesky(pencil.combine(system.stiffness.map(({ times }) => evaluate(times, point))))),
  );
}

/** Along the frequency, or else along each parameter of the matrices: through the middle of the box, then its corners. */
function linesOf({ complex, parameters, system }: Model, random: Random): Line[] {
  const moving = [...new Set(system.stiffness.flatMap(({ times }) => variablesOf(times)))].sort((a, b) => a - b);
  const axes = complex?.frequency ? [complex.frequency.parameter] : moving;
  const points = [parameters.map((parameter) => pointOf(parameter, 0.5)), ...corners(parameters, 2, random)];
  points.push(...corners(parameters, mostLines + 2, random));
  const lines = points.flatMap((point) =>
    axes
      .filter((axis) => parameters[axis].range[0] < parameters[axis].range[1])
      .map((axis) => ({ axis, point: point.with(axis, 0) })),
  );
  return [...new Map(lines.map((line) => [JSON.stringify(line), line])).values()];
}

/** Each input by itself, at its largest, with the others as near to zero as they go. Of very many, the last drive has the rest. */
function drivesOf({ inputs }: Model): number[][] {
  const count = clamp(inputs.length, 1, mostDrives);
  return Array.from({ length: count }, (_, drive) =>
    inputs.map(({ range: [low, high] }, j) =>
      Math.min(j, count - 1) === drive ? (-low > high ? low : high) : clamp(0, low, high),
    ),
  );
}

/** The peaks first, the sharpest of them first, and then their flanks. */
function pointsNear(resonances: readonly Resonance[], random: Random): number[] {
  const ranked = resonances.toSorted((a, b) => a.width / Math.abs(a.centre) - b.width / Math.abs(b.centre));
  const beside = ({ centre, width }: Resonance, offset: number): number =>
    centre + offset * Math.max(width, Math.abs(centre) * 10 ** (-2 - 5 * random()));
  return [
    ...ranked.map(({ centre }) => centre),
    ...[-1, 1, -0.4, 0.4, -3, 3].flatMap((offset) => ranked.map((resonance) => beside(resonance, offset))),
  ];
}

/** Sweeps, and the resonances on them, at the cost of about `steps` steps that each factorise. */
export function sweepCases(model: Model, steps: number, effort: Effort, random: Random): Case[] {
  const lines = linesOf(model, random).slice(0, clamp(Math.floor(steps / pointsPerLine), 1, mostLines));
  const drives = drivesOf(model);
  const costOf = (solves: number): number => (effort.change + solves * effort.step) / (effort.change + effort.step);
  const points = Math.max(6, Math.ceil(steps / lines.length / costOf(drives.length)));
  // An unrefined solve is about a quarter of a step.
  const shifts = clamp(Math.ceil(steps / lines.length / costOf(solvesPerShift / 4)), 6, 150);
  const finder = new ResonanceFinder(model, random);
  const runsAt = ({ axis, point }: Line, values: readonly number[]): Case["runs"] => {
    const [low, high] = model.parameters[axis].range;
    const sorted = values.filter((value) => value >= low && value <= high).sort((a, b) => a - b);
    const rows = sorted.flatMap((value) => drives.map((drive) => [...point.with(axis, value), ...drive]));
    return rows.length > 0 ? [{ rows }] : [];
  };
  const runs = lines.map((line) => {
    const near = pointsNear(finder.along(line, shifts), random).slice(0, Math.ceil(0.7 * points));
    const count = points - near.length;
    const even = Array.from({ length: count }, (_, k) => pointOf(model.parameters[line.axis], (k + random()) / count));
    return { even: runsAt(line, even), near: runsAt(line, near) };
  });
  return [
    { name: sweepCase, isHardDuty: true, runs: runs.flatMap(({ even }) => even) },
    { name: resonanceCase, isHardDuty: true, runs: runs.flatMap(({ near }) => near) },
  ].filter(({ runs }) => runs.length > 0);
}
