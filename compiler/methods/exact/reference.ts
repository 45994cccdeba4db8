import type { Metadata } from "../../../runtime/metadata.js";
import { vectorOf } from "../../dense/vector.js";
import { remembering } from "../../design/evaluator.js";
import type { Model } from "../../model/model.js";
import { type TruthModel, truthModel } from "../../truth/truth-model.js";
import type { Effort } from "../../verify/effort.js";
import { pointOf } from "../../verify/history.js";
import { adapted, balancesOf, mostBalances, startOf } from "./adapt.js";
import { meshOf } from "./candidate.js";
import { bisected } from "./cells.js";
import { Discretisation } from "./discretisation.js";
import { bilinear, boundOf, caseOf, weightsOf } from "./goals.js";
import { highestDegree, type Problem, withOutputs } from "./problem.js";

/** The reference aims at this share of the file's bounds, within this many balances. */
const [sharpness, limit] = [0.1, 120_000];
/** A solve counts as no more than so many seconds, so that a few dozen are always made. */
const slowest = 0.15;
/** The share of the energies that is allowed for the reference's own rounding. */
const noise = 1e-11;

/** One degree more than training starts with, and cells of half the size, as far as the limits allow. */
function finerStart(problem: Problem): Discretisation {
  const { cells, degree } = startOf(problem);
  const fits = (count: number, most: number): boolean => balancesOf(problem, count, degree + 1) <= most;
  const higher = degree < highestDegree && fits(cells.length, mostBalances.given) ? degree + 1 : degree;
  const halved = fits(cells.length * 2 ** problem.dimension, limit / 8)
    ? bisected(problem, cells, cells.keys())
    : cells;
  return new Discretisation(problem, halved, higher);
}

/**
 * Stands in for the exact solution where a file is verified: the finite elements themselves, without a reduced basis,
 * on a finer mesh. They have a bracket of their own, so `doubts` says how far the exact outputs can lie from theirs.
 */
export class Reference implements TruthModel {
  doubts: Float64Array;
  /** The largest of each so far. */
  readonly largestDoubts: Float64Array;
  readonly effort: Effort;
  /** Completes "compared with …". */
  readonly description: string;
  private readonly responsesAt: (parameters: readonly number[]) => { table: number[][]; gaps: number[] };
  private readonly problem: Problem;
  private coarse?: TruthModel;
  private row: readonly number[] = [];

  constructor(
    private readonly model: Model,
    whole: Problem,
    metadata: Metadata,
  ) {
    const { parameters, inputs, outputs } = model;
    const problem = withOutputs(whole, outputs);
    this.problem = problem;
    const cases = (parameters.length > 0 ? [0.5, 0, 1] : [0]).map((share) =>
      caseOf(
        model,
        problem,
        [...parameters, ...inputs].map((reading) => pointOf(reading, share)),
      ),
    );
    const allowed = metadata.outputs.map(
      ({ expectedBound: parts }) => sharpness * (parts ? parts.reduction + parts.rounding : Infinity),
    );
    const { discretisation } = adapted(finerStart(problem), {
      cases,
      allowances: ({ pairs }, at) =>
        allowed.map((own, o) =>
          Math.max(
            own,
            noise *
              boundOf(
                problem,
                o,
                at,
                pairs.map(({ size }) => size),
              ).bound,
          ),
        ),
      limit,
    });
    this.responsesAt = remembering(4096, (point) => {
      const { pairs, response } = discretisation.solveAt(point);
      const gaps = pairs.map(({ gap, size }) => Math.hypot(gap, Math.sqrt(noise) * size));
      return { table: pairs.map((_, i) => problem.loads.map((_, j) => response(i, j))), gaps };
    });
    const { degree, layout, operators, ports } = discretisation;
    const entries = operators.balance.matrix.values.length + operators.strain.matrix.values.length;
    const solve = Math.min(slowest, 1e-3 + 1e-9 * entries * (100 + 15 * ports.length));
    this.effort = { step: 2e-5, change: parameters.length > 0 ? solve : 0 };
    this.description = `finite elements of degree ${degree} on ${meshOf(discretisation)}, with ${layout.unknownCount} unknowns`;
    this.doubts = new Float64Array(outputs.length);
    this.largestDoubts = new Float64Array(outputs.length);
  }

  /** Of the model's own mesh, for pictures. */
  get state(): Float64Array {
    this.coarse ??= truthModel(this.model, { refine: false });
    this.coarse.step(this.row);
    return this.coarse.state;
  }

  step(row: ArrayLike<number>): Float64Array {
    const { model, problem, largestDoubts } = this;
    this.row = Array.from(row);
    const at = caseOf(model, problem, this.row);
    const { table, gaps } = this.responsesAt(at.parameters);
    const values = vectorOf(
      model.outputs.length,
      (o) => problem.reference + bilinear(weightsOf(problem, o, at.strengths), at.strengths, (i, j) => table[i][j]),
    );
    const reaches = at.strengths.map(Math.abs);
    this.doubts = values.map(
      (value, o) => boundOf(problem, o, { ...at, reaches }, gaps).bound + 4 * Number.EPSILON * Math.abs(value),
    );
    for (const [o, doubt] of this.doubts.entries()) largestDoubts[o] = Math.max(largestDoubts[o], doubt);
    return values;
  }

  reset(): void {
    this.doubts.fill(0);
  }

  initialState(): Float64Array {
    return new Float64Array(this.model.system.size);
  }
}
