import { eigenpairs } from "../dense/eigen.js";
import { addProduct, addScaled, coordinates, norm, rescale, type Vector, zeros } from "../dense/vector.js";
import { derivative } from "../expression/derivative.js";
import { evaluate } from "../expression/evaluate.js";
import type { Expression } from "../expression/expression.js";
import type { Model } from "../model/model.js";
import { multiply } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../sparse/solver.js";
import { pointOf } from "./history.js";
import type { Random } from "./random.js";

/** The system is singular where the parameter is `centre` ± i·`width`. The gain is 3 dB down at `centre` ± `width`. */
export interface Resonance {
  readonly centre: number;
  readonly width: number;
}

/** One parameter moves through its range, and the others stay at `point`. */
export interface Line {
  readonly axis: number;
  readonly point: readonly number[];
}

interface Sighting extends Resonance {
  /** How far off it may be, roughly. */
  readonly doubt: number;
  readonly from: number;
}

export const solvesPerShift = 24;
const firstShifts = 8;

/** The Ritz values of Arnoldi's method, each with the norm of its residual. Of a conjugate pair, one is given. */
function ritzValues(apply: (x: Vector) => Vector, start: Vector): { re: number; im: number; residual: number }[] {
  const [basis, columns]: Vector[][] = [[], []];
  let [next, length] = [start, norm(start)];
  while (basis.length < solvesPerShift && length > 0 && length < Infinity) {
    basis.push(rescale(next, 1 / length));
    next = apply(next);
    const [before, column] = [norm(next), zeros(solvesPerShift + 1)];
    for (let pass = 0; pass < 2; pass++) {
      const along = coordinates(basis, next);
      addProduct(next, basis, along, -1);
      addScaled(column, along, 1);
    }
    length = norm(next) > 1e-13 * before ? norm(next) : 0;
    column[basis.length] = length;
    columns.push(column);
  }
  if (!columns.every((column) => column.every(Number.isFinite))) return [];
  const { values, imaginary, vectors } = eigenpairs(columns.map((column) => column.slice(0, basis.length)));
  return [...values].flatMap((re, j) => {
    if (imaginary[j] < 0) return [];
    const parts = vectors.slice(j, imaginary[j] > 0 ? j + 2 : j + 1);
    const last = Math.hypot(...parts.map((part) => part[basis.length - 1])) / Math.hypot(...parts.map(norm));
    return [{ re, im: imaginary[j], residual: length * last }];
  });
}

/**
 * Finds the resonances of a steady truth model, with no help from the reduced one, which may have missed some. Near a
 * shift p, G(p + d) ≈ G(p) + d G′(p) is singular at d = −1/λ for each eigenvalue λ of G⁻¹G′. What is seen too dimly from one
 * shift becomes the next. It is a search for test points, and proves nothing.
 */
export class ResonanceFinder {
  private readonly pencil: Pencil;
  private readonly solver: SparseSolver;

  constructor(
    private readonly model: Model,
    private readonly random: Random,
  ) {
    this.pencil = new Pencil(model.system.stiffness.map(({ matrix }) => matrix));
    this.solver = new SparseSolver(this.pencil.pattern);
  }

  /** In ascending order. It takes at most `mostShifts` factorisations. */
  along(line: Line, mostShifts: number): Resonance[] {
    const parameter = this.model.parameters[line.axis];
    const [low, high] = parameter.range;
    const count = Math.min(firstShifts, Math.ceil(mostShifts / 3));
    const shifts: number[] = [];
    const found: Resonance[] = [];
    let dim: Sighting[] = [];
    const blur = ({ centre, width }: Resonance): number => Math.max(width / 4, 1e-10 * Math.abs(centre));
    const isKnown = (one: Resonance): boolean =>
      found.some((other) => Math.hypot(one.centre - other.centre, one.width - other.width) <= 2 * blur(other));
    while (shifts.length < mostShifts && (shifts.length < count || dim.length > 0)) {
      const shift = shifts.length < count ? pointOf(parameter, (shifts.length + this.random()) / count) : dim[0].centre;
      if (shifts.length >= count) dim.shift();
      shifts.push(shift);
      for (const seen of this.seenFrom(line, shift)) {
        const { centre, width, doubt } = seen;
        if (!(centre >= low && centre <= high && width <= Math.min(Math.abs(centre), high - low) / 2)) continue;
        if (doubt > blur(seen)) dim.push(seen);
        else if (!isKnown(seen)) found.push({ centre, width });
      }
      const hasBetterView = ({ centre, from }: Sighting): boolean =>
        shifts.some((other) => Math.abs(centre - other) < Math.abs(centre - from) / 2);
      const relativeDoubt = ({ centre, doubt }: Sighting): number => doubt / Math.abs(centre);
      dim = dim
        .filter((seen) => !isKnown(seen) && !hasBetterView(seen) && !shifts.includes(seen.centre))
        .sort((a, b) => relativeDoubt(a) - relativeDoubt(b));
    }
    return found.sort((a, b) => a.centre - b.centre);
  }

  private seenFrom({ axis, point }: Line, shift: number): Sighting[] {
    const { stiffness, load, size } = this.model.system;
    const at = (times: readonly Expression[]): number[] => times.map((e) => evaluate(e, point.with(axis, shift)));
    const factor = this.solver.lu(this.pencil.combine(at(stiffness.map(({ times }) => times))));
    if (isBreakdown(factor)) return [{ centre: shift, width: 0, doubt: 0, from: shift }];
    const slopes = stiffness.map(({ times }) => derivative(times, axis));
    const [first, second] = [at(slopes), at(slopes.map((slope) => derivative(slope, axis)))];
    const curvature = Math.max(...first.map((slope, q) => (slope === 0 ? 0 : Math.abs(second[q] / slope) / 2)));
    const slope = this.pencil.combine(first);
    const drive = zeros(size);
    for (const { vector } of load) addScaled(drive, vector, (0.5 + this.random()) / (norm(vector) || 1));
    return ritzValues((x) => factor.solve(multiply(slope, x)), factor.solve(drive)).map(({ re, im, residual }) => {
      const square = 1 / (re * re + im * im);
      return {
        centre: shift - re * square,
        width: im * square,
        doubt: (10 * residual + curvature) * square,
        from: shift,
      };
    });
  }
}
