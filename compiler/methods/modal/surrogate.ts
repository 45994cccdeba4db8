import { apply, type Operator, times as timesOperator } from "../../affine/operator.js";
import { uniformStarts } from "../../affine/ports.js";
import { solverOf } from "../../dense/lu.js";
import {
  addScaled,
  type Columns,
  coordinates,
  dot,
  identity,
  largest,
  magnitudes,
  norm,
  padded,
  product,
  scaled,
  sum,
  type Vector,
  vectorOf,
} from "../../dense/vector.js";
import type { Jobs } from "../../jobs/task.js";
import type { Ported, TransientAnalysis } from "../../reduction/analysis.js";
import { memoryOf } from "../../reduction/memory.js";
import { type Block, project } from "../../reduction/projection.js";
import { leadingFrame } from "../../reduction/residual-factor.js";
import { SearchSpace } from "../../reduction/search-space.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../../rounding/offline.js";
import { decayRates, diagonalised, type Modes, slowestRate, times } from "./modes.js";
import { type Response, responses, weighedResponse } from "./response.js";
import { type ShiftedTruth, shiftedSolve, shiftedTruth, solvesAt } from "./shifted-solve.js";

/** A load, or the uniform start, which acts as a load during the first step alone. */
export interface Drive {
  readonly vector: Enclosed;
  readonly reach: number;
  readonly isImpulse: boolean;
}

/** A Galerkin model in modal form that is large enough to stand in for the truth model. */
export interface Surrogate {
  readonly modes: Modes;
  /** The rate at which the peak of each drive is forgotten. */
  readonly peakLoss: number;
  /** The dual norm of the surrogate's residual is at most Σ residuals[k] · (fading peak of drive k). */
  readonly residuals: readonly number[];
}

export function drivesOf({ model, ports, decay, coercivity }: TransientAnalysis): Drive[] {
  return drivesFor({ model, ports }, decay.mass.base, coercivity.stiffness.base, decay.implicitness);
}

export function drivesFor(
  { model, ports }: Pick<Ported, "model" | "ports">,
  mass: Operator,
  stiffness: Operator,
  implicitness: number,
): Drive[] {
  const drives = ports.loads.map(({ vector, reach }) => ({ vector, reach, isImpulse: false }));
  if (uniformStarts(model).length === 0) return drives;
  const { vector, unit } = ports.uniform;
  const impulse = enclosedSum(vector.length, [
    [1, apply(mass, vector)],
    [implicitness - 1, apply(stiffness, vector)],
  ]);
  return [...drives, { vector: impulse, reach: largest(uniformStarts(model).map(Math.abs)) / unit, isImpulse: true }];
}

/** A block rational Krylov space. Its residual has the rank of the drives, whatever its size. */
export class KrylovSpace {
  readonly space: SearchSpace;
  private readonly truth: ShiftedTruth;
  private sources: Vector[];

  constructor(
    private readonly analysis: TransientAnalysis,
    private readonly drives: readonly Drive[],
  ) {
    const { coercivity, decay, ports } = analysis;
    const [stiffness, mass] = [coercivity.stiffness.base, decay.mass.base];
    const outputs = ports.outputs.map(({ vector }) => vector);
    this.space = new SearchSpace(
      coercivity.inner,
      [stiffness, mass],
      drives.map(({ vector }) => vector),
      outputs,
    );
    this.sources = drives.map(({ vector }) => vector.value);
    this.truth = shiftedTruth(analysis, drives.length);
  }

  /** Goes through the shifts once. Returns whether the space grew. */
  async sweep(limit: number, jobs: Jobs): Promise<boolean> {
    const { space, truth } = this;
    const before = space.size;
    for (const shift of truth.shifts) {
      const size = space.size;
      if (size + this.sources.length > limit) break;
      const solutions = await jobs.map(shiftedSolve, truth, solvesAt(truth, shift, this.sources));
      space.extendBy(solutions.flat());
      if (space.size > size) this.sources = space.basis.vectors.slice(size).map((x) => timesOperator(truth.mass, x));
    }
    return space.size > before;
  }

  /** Undefined if the modes are too ill-conditioned to be stable. `allowance` is a residual too small to matter. */
  surrogate(allowance: number): Surrogate | undefined {
    const { space, drives } = this;
    const { implicitness } = this.analysis.decay;
    const { size, blocks, rows, stretch, outputs } = project(space, identity(space.size), [0, 1]);
    const [stiffness, mass, loads] = blocks;
    const inverse = solverOf(
      mass.inside.map((column, j) => addScaled(column.slice(), stiffness.inside[j], implicitness)),
    );
    const lossMatrix = stiffness.inside.map(inverse);
    if (!lossMatrix.every((column) => Number.isFinite(sum(column)))) return undefined;
    const { loss, vectors, toModal } = diagonalised(lossMatrix, stiffness.kind !== "dense");
    const inputs = loads.inside.map((load) => toModal(inverse(load)));
    const slowest = slowestRate(loss);
    if (!(slowest > 1e-13 && inputs.every((input) => Number.isFinite(sum(input))))) return undefined;
    const sizes = vectors.map(magnitudes);
    const modes = {
      loss,
      inputs,
      outputs: outputs.map(({ row, slack }) => ({
        row: coordinates(vectors, row),
        slack: coordinates(sizes, addScaled(slack.slice(), magnitudes(row), gamma(size + 2))),
      })),
    };

    // Residuals are written with their inside and outside parts in one column, and their slack apart.
    const stacked = ({ inside, outside, slack }: Block): { columns: Columns; slack: Vector } => {
      const columns = inside.map((column, j) => Float64Array.of(...column, ...padded(outside[j], rows)));
      return { columns, slack: slack.map((own, j) => own + gamma(2 * size + 12) * norm(columns[j])) };
    };
    const [onStiffness, onMass] = [stiffness, mass].map(stacked).map(({ columns, slack }) => ({
      columns: vectors.map((vector) => product(columns, vector, size + rows)),
      slack: coordinates(sizes, slack),
    }));
    const residualOf = (before: Vector, change: Vector): { column: Vector; slack: number } => {
      const point = addScaled(before.slice(), change, implicitness);
      const column = addScaled(
        product(onStiffness.columns, point, size + rows),
        product(onMass.columns, change, size + rows),
        1,
      );
      const moved = magnitudes(change);
      return {
        column,
        slack: dot(onStiffness.slack, addScaled(magnitudes(before), moved, 1)) + dot(onMass.slack, moved),
      };
    };
    const later = identity(size).map((unit) => residualOf(unit, scaled(times(loss, unit), -1)));
    const rates = decayRates(loss);
    const reaches = vectorOf(size, (j) => sum(drives.map(({ reach }, k) => reach * Math.abs(inputs[k][j]))) / rates[j]);
    const frame = leadingFrame(
      later.map(({ column }) => column),
      reaches,
      allowance,
    );
    const written = later.map(({ column }) => frame.represent(exactly(column), false));
    const none = new Float64Array(size);
    const factorRows = [
      { row: none, slack: vectorOf(size, (j) => later[j].slack + written[j].slack) },
      ...frame.vectors.map((_, i) => ({ row: vectorOf(size, (j) => written[j].coordinates[i]), slack: none })),
    ];
    const peakLoss = Math.min(slowest, memoryOf(this.analysis.decay).loss) / 4;
    const fromLoads = stacked(loads);
    const residuals = drives.map(({ isImpulse }, k) => {
      const { column, slack } = residualOf(none, inputs[k]);
      const first = norm(addScaled(column, fromLoads.columns[k], -1)) + slack + fromLoads.slack[k];
      const rest = weighedResponse(
        lengthOf(responses(loss, inputs[k], factorRows)),
        peakLoss,
        isImpulse ? "peak" : "sum",
      );
      return Math.SQRT2 * stretch * (1 + frame.skew) * (first + rest / (1 - peakLoss));
    });
    return { modes, peakLoss, residuals };
  }
}

/** The first response, plus the Euclidean length of the others. */
function lengthOf([first, ...others]: readonly Response[]): Response {
  return {
    ...first,
    heights: first.ends.map((_, i) => first.heights[i] + Math.hypot(...others.map(({ heights }) => heights[i]))),
    tail: first.tail + Math.hypot(...others.map(({ tail }) => tail)),
  };
}
