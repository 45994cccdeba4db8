import { addScaled, dot, largest, sum, type Vector } from "../../dense/vector.js";
import type { Integrator, Model, Time } from "../../model/model.js";
import { CompensatedVector } from "../../truth/compensated.js";
import { LinearStepper } from "../../truth/linear-stepper.js";
import { Diverged } from "../../truth/newton-stepper.js";
import type { TabulatedTerm } from "../nonlinear/forces.js";
import { lookUp, tabulate, termOf } from "./defect-table.js";
import { truthSteps } from "./runs.js";
import { centreOf, moves, type Scenario } from "./scenarios.js";
import { StepMatrix } from "./step-matrix.js";

/** A full model that steps by imex and imitates a black box. It is the one that gets reduced. */
export interface Imitation {
  readonly model: Model;
  /** The load by which it differs from plain imex. */
  readonly term?: TabulatedTerm;
  /** By output: its largest distance from the black box, in runs that were not fitted. */
  readonly gaps: readonly number[];
}

/** Fewer modes are taken if their mean gap is within this factor of the least. */
const nearlyAsGood = 1.2;

function outputsOver(model: Model, scenario: Scenario, steps: number): number[][] {
  return Array.from(truthSteps(model, scenario(), steps), ({ after }) =>
    model.outputs.map(({ vector }) => dot(vector, after)),
  );
}

/** The imitations with ever more modes of the defect dₖ = S xₖ − M xₖ₋₁ − f(xₖ₋₁) − Bu, fitted to the runs at `centres`. */
function forcedModels(
  model: Model,
  time: Time,
  steps: number,
  centres: readonly Scenario[],
): Omit<Imitation, "gaps">[] {
  const [stepper, matrix] = [new LinearStepper(model, 0), new StepMatrix(model)];
  const x = new CompensatedVector(model.system.size);
  const imexStep = (before: Vector, row: readonly number[], t: number): Vector => {
    x.fill(0).addScaled(1, before);
    stepper.advance(x, [...row], { t, length: time.step, theta: 1 });
    return x.high;
  };
  const defectsOf = (scenario: Scenario): Vector[] =>
    Array.from(truthSteps(model, scenario(), steps), ({ row, time: t, before, after }) =>
      matrix.times(row, addScaled(after.slice(), imexStep(before, row, t), -1)),
    );
  const table = tabulate(
    centres.map((scenario) => centreOf(model, scenario)),
    centres.map((scenario) => () => defectsOf(scenario)),
  );
  const counts = [4, 8, 16, 32, 64].filter((count) => count < table.modes.length);
  return (table.modes.length > 0 ? [...counts, table.modes.length] : []).map((count) => {
    const integrator: Integrator = (state, row, start) => {
      const defect = lookUp(
        table,
        count,
        centreOf(model, () => Float64Array.from(row)),
        Math.round(start / time.step),
      );
      state.set(addScaled(matrix.factorAt(row).solve(defect), imexStep(state, row, start + time.step), 1));
    };
    return { model: { ...model, time: { ...time, integrator } }, term: termOf(model, table, count) };
  });
}

/** The simplest imitation that follows the black box about as well as any, in some `others`. */
export function imitate(
  model: Model,
  time: Time,
  steps: number,
  centres: readonly Scenario[],
  others: readonly Scenario[],
): Imitation {
  const plain: Model = { ...model, time: { ...time, scheme: "imex", integrator: undefined } };
  const exact = others.map((scenario) => outputsOver(model, scenario, steps));
  const peaks = model.outputs.map((_, o) => largest(exact.flat().map((y) => Math.abs(y[o]))));
  const tried = [{ model: plain }, ...(moves(model) ? [] : forcedModels(model, time, steps, centres))].flatMap(
    (imitation) => {
      try {
        const distances = others.flatMap((scenario, r) =>
          outputsOver(imitation.model, scenario, steps).map((y, k) =>
            y.map((value, o) => Math.abs(value - exact[r][k][o])),
          ),
        );
        const byOutput = peaks.map((_, o) => distances.map((distance) => distance[o]));
        return {
          ...imitation,
          gaps: byOutput.map(largest),
          score: sum(byOutput.map((own, o) => sum(own) / peaks[o] || 0)),
        };
      } catch (error) {
        if (!(error instanceof Diverged)) throw error;
        return [];
      }
    },
  );
  const least = Math.min(...tried.map(({ score }) => score));
  const chosen = tried.find(({ score }) => score <= nearlyAsGood * least);
  if (chosen) return chosen;
  const cure = "The device must step by that scheme. Shorten the time step.";
  throw new Diverged(`the scheme imex runs away where the integrator does not. ${cure}`, time.place);
}
