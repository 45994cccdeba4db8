import { apply, times } from "../../../affine/operator.js";
import { strengthsAt } from "../../../affine/ports.js";
import {
  addProduct,
  addScaled,
  dot,
  identity,
  indexOfLargest,
  norm,
  product,
  scaled,
  sum,
  type Vector,
} from "../../../dense/vector.js";
import { evaluate } from "../../../expression/evaluate.js";
import { type Interpolation, nextPointWeights } from "../../../interpolation/interpolation.js";
import type { Model } from "../../../model/model.js";
import { dependsOnTime } from "../../../model/site-term.js";
import { float64 } from "../../../program/precision.js";
import { Frame } from "../../../reduction/frame.js";
import { project } from "../../../reduction/projection.js";
import { ReducedModel } from "../../../reduction/residual.js";
import { multiply, type SparseMatrix } from "../../../sparse/matrix.js";
import { isBreakdown } from "../../../sparse/solver.js";
import { stiffnessOf } from "../../../truth/site-values.js";
import { truthModel } from "../../../truth/truth-model.js";
import { residualOf } from "../../transient/forecast.js";
import type { Moment } from "../../transient/simulate.js";
import { scenarioOf } from "../duty.js";
import { momentsOf } from "../forecast.js";
import type { Plan } from "../schedule.js";
import { stiffnessOn } from "../site-operators.js";
import { samplerOf } from "../terms.js";
import type { Trainer } from "../trainer.js";

export type Rows = readonly (readonly number[])[];

/** After one step from a start of zero. States are in the energy norm |||x|||² = x·Ex + Δt Σ x̄·Ax̄. */
export interface StepFigures {
  /** Of the truth state, and of the reduced one's error. */
  readonly norm: number;
  readonly error: number;
  /** On that error, with the rigorous interpolation bound. */
  readonly bound: number;
  /** With the next-point estimate in its place. It holds only if one more point makes the interpolation exact. */
  readonly conditionalBound: number;
  /** The first output of the truth state, and the error of the reduced state's, without the correction. */
  readonly output: number;
  readonly outputError: number;
  /** The factor by which a bound on the state bounds that error. */
  readonly outputNorm: number;
  /** At every tenth step: the relative distance of the reduced dual norms from those of a solve on the mesh. */
  readonly mismatch?: number;
}

/** A leading part of a trainer's basis, and its interpolation with one more point. */
export interface Studied {
  readonly trainer: Trainer;
  readonly size: number;
  readonly larger: Interpolation;
}

const checkedEvery = 10;

function reducedOf({ primal: { space } }: Trainer, size: number): ReducedModel {
  return new ReducedModel(project(space, identity(space.size, size).reverse(), [...space.operators.keys()]), float64);
}

function residualsOf(reduced: ReducedModel, moments: readonly Moment[]): number[] {
  const norms = reduced.forecastAll(moments.map((moment) => residualOf(moment, [])));
  return norms.map(({ reduction }) => reduction.outside);
}

/** One POD mode a pass, from the run whose residual is largest beside its state. */
export async function growByPodGreedy(trainer: Trainer, plans: readonly Plan[], size: number): Promise<void> {
  for (let worst = 0; trainer.size < size && (await trainer.enrich([plans[worst]], 1)) > 0 && trainer.size < size; ) {
    const reduced = reducedOf(trainer, trainer.size);
    worst = indexOfLargest(
      plans.map((plan) => {
        const moments = momentsOf(reduced, trainer.primal.start, plan);
        return (
          Math.hypot(...residualsOf(reduced, moments)) / Math.hypot(...moments.map(({ point }) => norm(point))) || 0
        );
      }),
    );
  }
}

/** One reduced model's way through a run, step by step. */
function follower({ trainer, size, larger }: Studied) {
  const { analysis, primal } = trainer;
  const { model, system, ports, sources, terms, weakest, stiffnessLeak } = analysis;
  const [{ term, points }] = terms;
  const unknowns = model.system.size;
  const reduced = reducedOf(trainer, size);
  const vectors = primal.space.basis.vectors.slice(0, size).reverse();
  const stateUnit = ports.uniform.unit / ports.uniform.vector[0];
  const dualNorm = (z: Vector): number => Math.sqrt(dot(z, weakest.inner.solve(z)));

  const next = larger.basis[points.length] ?? new Float64Array(term.sites);
  const weights = points.length < larger.points.length ? nextPointWeights(larger, points.length) : new Float64Array(0);
  const stiffness = term.stiffness.length > 0 ? stiffnessOn(weakest.metric.matrix, term)(scaled(next, -1)) : undefined;
  const functionals = [
    ...sources.map(({ source, scale }) => source.spread(scaled(next, scale))),
    ...(stiffness ? vectors.map((vector) => apply(stiffness, vector)) : []),
  ];
  const frame = new Frame(weakest.inner);
  const columns = frame.representAll(functionals, true).map(({ coordinates }) => coordinates);

  return (rows: Rows) => {
    const plan = trainer.planOf(scenarioOf(model, rows));
    const moments = momentsOf(reduced, primal.start, plan);
    const residuals = residualsOf(reduced, moments);
    let [proven, assumed] = [0, 0];
    return (k: number, g: Vector) => {
      const { point, state, leg } = moments[k];
      const carriers = sources.map(({ carrier }) => carrier);
      const factors = [...strengthsAt(system, carriers, leg.parameters, leg.inputs), ...point];
      const weight = norm(product(columns, factors, frame.size));
      const estimate = sum(weights.map((entry, m) => entry * g[larger.points[m]]));
      const leak = sum(sources.map((source, j) => source.leak * Math.abs(factors[j]))) + stiffnessLeak * norm(point);
      proven += (residuals[k] + leak) ** 2;
      assumed += 2 * residuals[k] ** 2 + 2 * (estimate * weight) ** 2;
      const mismatch = (): number => {
        const { factors: scales, vectors: operands } = residualOf(moments[k], []);
        const loads = ports.loads.map(({ vector }) => vector.value);
        const residual = addProduct(new Float64Array(unknowns), loads, moments[k].strengths, -1);
        for (const [q, operator] of primal.space.operators.entries()) {
          addScaled(residual, times(operator, product(vectors, operands[q], unknowns)), scales[q]);
        }
        const values = functionals.map(({ value }) => value);
        const ratios = [residuals[k] / dualNorm(residual), weight / dualNorm(product(values, factors, unknowns))];
        return Math.max(...ratios.map((ratio) => Math.abs(ratio - 1) || 0));
      };
      const inUnits = (squares: number): number => stateUnit * Math.sqrt(squares * (model.time?.step ?? 1));
      return {
        state: scaled(product(vectors, state, unknowns), stateUnit),
        figures: {
          bound: inUnits(proven),
          conditionalBound: inUnits(assumed),
          ...((k + 1) % checkedEvery === 0 && { mismatch: mismatch() }),
        },
      };
    };
  };
}

/** Holds some reduced models against the truth model. By model, test and step. */
export function compareStates(model: Model, studied: readonly Studied[], tests: readonly Rows[]): StepFigures[][][] {
  const { system, decay, terms } = studied[0].trainer.analysis;
  const [{ term }] = terms;
  const step = model.time?.step ?? 1;
  const [sample, truth, followers] = [
    samplerOf(model, term),
    truthModel(model, { refine: false }),
    studied.map(follower),
  ];
  const { vector: output } = model.outputs[0];
  const mass = system.solver.cholesky(decay.mass.base.matrix);
  const outputNorm = isBreakdown(mass) ? Infinity : Math.sqrt(dot(output, mass.solve(output)) / step);
  const byTest = tests.map((rows) => {
    const follows = followers.map((follow) => follow(rows));
    const tallies = Array.from({ length: studied.length + 1 }, () => ({ before: scaled(output, 0), total: 0 }));
    let known: { row: readonly number[]; g: Vector; added: SparseMatrix[] } | undefined;
    truth.reset();
    return rows.map((row, k) => {
      truth.step(row);
      const parameters = row.slice(0, model.parameters.length);
      if (known === undefined || dependsOnTime(model, term) || parameters.some((value, i) => value !== known?.row[i])) {
        const g = sample({ parameters, time: (k + 1) * step });
        known = { row, g, added: term.stiffness.length > 0 ? [stiffnessOf(term, g)] : [] };
      }
      const { g, added } = known;
      const form = (list: Model["system"]["mass"], x: Vector): number =>
        sum(list.map(({ matrix, times }) => evaluate(times, row) * dot(x, multiply(matrix, x))));
      const normOf = (x: Vector, tally: (typeof tallies)[number]): number => {
        const mean = addScaled(scaled(x, decay.implicitness), tally.before, 1 - decay.implicitness);
        tally.before = x;
        tally.total +=
          step * (form(model.system.stiffness, mean) + sum(added.map((a) => dot(mean, multiply(a, mean)))));
        return Math.sqrt(form(model.system.mass, x) + tally.total);
      };
      const exact = {
        norm: normOf(truth.state.slice(), tallies[studied.length]),
        output: dot(output, truth.state),
        outputNorm,
      };
      return follows.map((follow, n): StepFigures => {
        const { state, figures } = follow(k, g);
        const error = addScaled(state, truth.state, -1);
        return { ...exact, ...figures, error: normOf(error, tallies[n]), outputError: Math.abs(dot(output, error)) };
      });
    });
  });
  return studied.map((_, n) => byTest.map((steps) => steps.map((figures) => figures[n])));
}
