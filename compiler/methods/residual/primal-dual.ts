import {
  type Columns,
  coordinates,
  dot,
  largest,
  magnitudes,
  scaled,
  sum,
  transposed,
  type Vector,
  vectorOf,
} from "../../dense/vector.js";
import { whenChanged } from "../../device/coefficients.js";
import { Recursion } from "../../device/recursion.js";
import { ReducedSolver } from "../../device/reduced-solver.js";
import type { Model } from "../../model/model.js";
import type { Builder } from "../../program/builder.js";
import type { Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import { type Enclosed, exactly, powerOfTwoAbove } from "../../rounding/offline.js";
import { Upper } from "../../rounding/upper.js";
import { dotAbove, dotError, dualNormAbove, euclidean, type InnerProduct } from "../../stability/inner-product.js";
import type { Emitter } from "../nonlinear/guarantee.js";
import type { Reduced } from "../nonlinear/reduced.js";
import { Snapshots } from "../nonlinear/snapshots.js";
import { massMeasure, monitorOf, type Proof, startError } from "./certificate.js";
import { stiffnessNorm } from "./constants.js";
import type { Estimator } from "./estimator.js";
import { ResidualFactor } from "./factor.js";
import {
  emitSources,
  exactBall,
  type Factors,
  joinedBalls,
  matrixPieces,
  matrixWeights,
  stepPieces,
  stepWeights,
} from "./pieces.js";
import type { Run } from "./runs.js";
import { StepMatrix } from "./step-matrix.js";
import { gainsOf, sweepOf } from "./sweep.js";

/** The POD modes of Sᵀψ₀ = c, Sᵀψₘ = Mψₘ₋₁ for each output, all of one weight. */
function dualHistory(model: Model, step: StepMatrix, inner: InnerProduct, { kept, steps }: Run): Columns {
  const [{ row }] = kept;
  return model.outputs.flatMap(({ vector }) => {
    const snapshots = new Snapshots(vector.length, 200);
    for (let m = 0, load = vector; m < steps; m++) {
      const dual = step.factorAt(row).solveTransposed(load);
      snapshots.add(dual);
      load = step.massTimes(row, dual);
    }
    const { modes } = snapshots.history();
    const length = Math.sqrt(sum(modes.map((mode) => dot(mode, inner.apply(mode).value))));
    return modes.map((mode) => scaled(mode, 1 / length));
  });
}

/** Marches the reduced dual of each output, one lag in each step. Returns its coordinates, and the norm of its residual. */
function reducedDuals(reduced: Reduced, inner: InnerProduct, loads: Columns) {
  const { vectors, units } = reduced.basis;
  const size = vectors.length;
  const factor = new ResidualFactor(inner, [...matrixPieces(reduced, vectors, true), ...loads.map(exactly)]);
  const blocks = [...reduced.mass, ...reduced.stiffness].map(({ matrix }) => ({
    kind: "dense" as const,
    inside: transposed(matrix, size),
  }));
  return (p: Builder): ((factors: Factors) => { z: Value; residual: Upper }[]) => {
    const solver = new ReducedSolver(p, "dual matrix", blocks);
    const isFirst = p.state("first lag", 1, 1);
    const states = loads.map(() => p.state("dual", size));
    return (factors) => {
      const weights = p.concat([factors.mass.centre, factors.stiffness.centre]);
      whenChanged(p, "dual coefficients", weights, () => solver.factor(blocks.map((_, q) => weights.at(q))));
      const results = states.map((z, o) => {
        const [force, image] = [p.variable(size), p.variable(size)];
        p.scaleInto(force, p.constant(scaled(coordinates(vectors, loads[o]), units[0] ** -2)), isFirst);
        for (let q = reduced.mass.length; q < blocks.length; q++) {
          solver.multiplyInto(image, q, z);
          p.addScaled(force, image, weights.at(q).negated());
        }
        const next = z.plus(solver.solve(force));
        const change = next.minus(z);
        z.set(next);
        const increment = { centre: change, radius: Upper.magnitude(p, change).times(p.precision.unitRoundoff) };
        const impulse = exactBall(p, p.constant(loads.map((_, other) => Number(other === o))).times(isFirst));
        const all = joinedBalls(p, [...matrixWeights(p, factors, increment, exactBall(p, z)), impulse]);
        return { z, residual: factor.bound(p, all) };
      });
      isFirst.set(0);
      return results;
    };
  };
}

/** The products of a functional with each vector. */
function testedWith(vectors: Columns, z: Enclosed, scale: number): Enclosed {
  const error = vectorOf(vectors.length, (j) => scale * dotError(vectors[j], z));
  return { value: vectorOf(vectors.length, (j) => scale * dot(vectors[j], z.value)), error };
}

/**
 * Bounds an output of a linear model by √Σ‖r‖² √Σ‖r_du‖². One basis holds the state and the duals, so the correction
 * Σ ψ̃·r is 0 but for rounding and the sensors, and joins the bound. Proof: docs/estimates.md.
 */
export async function primalDualBound(model: Model, precision: Precision): Promise<Estimator> {
  const norm = await stiffnessNorm(model, precision);
  const { inner } = norm;
  const step = new StepMatrix(model);
  const gains = (model.nonaffine ?? []).map((term) => gainsOf(norm, term, false));
  const reaches = model.outputs.map(({ vector }) => powerOfTwoAbove(dualNormAbove(inner, exactly(vector))));
  const inMass = massMeasure(model, precision);

  const fit: Estimator["fit"] = (watched) => {
    const { reduced } = watched;
    // Norms count in the unit of the basis, and each output is scaled to that too.
    const { vectors, units } = reduced.basis;
    const [unit] = units;
    const pieces = stepPieces(watched);
    const whole = new ResidualFactor(inner, pieces);
    const inside = new ResidualFactor(
      euclidean(vectors.length),
      pieces.map((z) => testedWith(vectors, z, unit ** -2)),
    );
    const duals = reducedDuals(
      reduced,
      inner,
      model.outputs.map(({ vector }, o) => scaled(vector, unit / reaches[o])),
    );
    const sweeps = gains.map((own, j) => sweepOf(reduced, j, own));
    const images = vectors.map((v) => inner.apply(v));
    const stretch = Math.sqrt(largest(images.map((image) => sum(vectors.map((v) => dotAbove(v, image)))))) / unit;
    const masses = vectors.map((v) => inMass(magnitudes(v)) / unit);

    const emit: Emitter = (p, read) => {
      const marchDuals = duals(p);
      const scalar = (name: string): Recursion => new Recursion(p, name);
      const [start, energy, peak, squares] = ["start", "error energy", "peak defect", "squared defects"].map(scalar);
      const sums = reaches.map(() => ["dual residuals", "dual lengths", "squared dual lengths"].map(scalar));
      const proof: Proof = {
        start: (sensed) => {
          start.set(startError(p, read, reduced, sensed, [(x) => inMass(x) / unit]));
          energy.set(start.bound.squared());
        },
        step: (moment, factors) => {
          const sources = emitSources(p, watched, moment, factors);
          const weights = stepWeights(p, reduced, moment, factors, sources);
          const swept = sweeps.map((sweep, j) => sweep(p, moment, factors.strengths, sources[j]).missed);
          const missed = Upper.total(p, swept).times(1 / unit);
          const residual = whole
            .bound(p, weights)
            .times(1 / unit)
            .plus(missed);
          const defect = inside.bound(p, weights).plus(missed.times(stretch));
          energy.step(residual.squared());
          squares.step(defect.squared());
          peak.set(peak.bound.max(defect));
          p.offer("residual", residual.settled());
          const bounds = marchDuals(factors).map(({ z, residual: own }, o) => {
            const [residuals, lengths, squaredLengths] = sums[o];
            const length = Upper.norm(p, z);
            residuals.step(own.times(1 / unit).squared());
            lengths.step(length);
            squaredLengths.step(length.squared());
            const rootOf = (a: Recursion, b: Recursion): Upper => a.bound.sqrt().times(b.bound.sqrt());
            const correction = lengths.bound.times(peak.bound).min(rootOf(squaredLengths, squares));
            const initial = Upper.magnitude(p, z).weighed([masses]).times(start.bound);
            return Upper.total(p, [rootOf(residuals, energy), correction, initial]).times(reaches[o] * unit);
          });
          return Upper.concat(p, bounds);
        },
      };
      return monitorOf(p, reduced, proof, true);
    };
    return { emit };
  };

  return {
    name: "the primal-dual bound",
    label: { guarantee: "certified" },
    metric: (x: Vector) => inner.apply(x).value,
    probes: 0,
    duals: (run) => dualHistory(model, step, inner, run),
    fit,
  };
}
