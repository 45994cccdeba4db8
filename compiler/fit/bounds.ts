import { dot, norm, type Vector, vectorOf, weighedSize, zeros } from "../dense/vector.js";
import { gamma, margin } from "../rounding/offline.js";
import type { Schedule, Step } from "./equations.js";
import { dualImbalance, imbalance, type Marched, march, pullsAt } from "./march.js";
import { once } from "./problem.js";
import type { ReducedBasis } from "./reduced-basis.js";

/** How far the truth model's figures may lie from the reduced ones. ⟦w⟧ is the root of Σ ‖wᵏ‖² over the steps. */
export interface Bounds {
  /** On ⟦e⟧ and ⟦ε⟧, the errors of the states and of the duals. */
  readonly state: number;
  readonly dual: number;
  /** On the root of Σ e·Ae + e·Me, the last at the last row only. */
  readonly energy: number;
  readonly cost: number;
  /** By unknown. */
  gradient(): Vector;
}

export interface Reduced extends Marched {
  /** To be called before the basis grows. */
  bounds(): Bounds;
}

export function reducedAt(basis: ReducedBasis, values: Vector): Reduced {
  const marched = march(basis.equations, basis.space, values);
  return { ...marched, bounds: once(() => boundsOf(basis, marched)) };
}

/**
 * The bounds of Qian, Grepl, Veroy and Willcox, "A certified trust region reduced basis approach to PDE-constrained
 * optimization", for backward Euler and a constant mass. Proof: docs/fit.md, "The bounds".
 */
function boundsOf({ equations, constants, residuals }: ReducedBasis, reduced: Marched): Bounds {
  const { count, first, problem } = equations;
  const { continuities, observation } = constants;
  const { noise, stretch } = residuals;
  const { values } = reduced;
  const [states, duals] = [reduced.states(), reduced.duals()];
  const schedule = equations.schedule(values);
  const noiseOf = (weights?: Vector, x?: Vector): number =>
    weights && x ? weighedSize(noise.terms, weights) * norm(x) : 0;
  const primalNoise = ({ left, right, strengths }: Step, k: number): number =>
    weighedSize(noise.loads, strengths) + noiseOf(left, states[k]) + noiseOf(right, states[k - 1]);

  /** The dual norms of the residuals, step by step. */
  const primalNorms = (steps: Schedule): Vector =>
    vectorOf(count, (k) => {
      const step = steps(k);
      return stretch * norm(imbalance(residuals, step, states[k - 1], states[k])) + primalNoise(step, k);
    });
  const dualNorms = (steps: Schedule, pullsOf: (k: number) => Vector): Vector => {
    const norms = zeros(count);
    let next: [Step, Vector] | undefined;
    for (let k = count - 1; k >= 0; k--) {
      const [step, pulls] = [steps(k), pullsOf(k)];
      const own: [Step, Vector] = [step, duals[k]];
      const unseen =
        weighedSize(noise.outputs, pulls) + noiseOf(step.left, duals[k]) + noiseOf(next?.[0].right, next?.[1]);
      norms[k] = stretch * norm(dualImbalance(residuals, pulls, next, own)) + unseen;
      next = own;
    }
    return norms;
  };

  const alpha = constants.coercivity(values);
  const r = primalNorms(schedule);
  const s = dualNorms(schedule, (k) => pullsAt(equations, reduced, k));
  // A settled start passes its error on through the mass, whose norm is `heft`.
  const heft = first > 0 ? weighedSize(continuities, schedule(first).right) : 0;
  const settled = norm(r.subarray(0, first)) / alpha;
  const energy = margin * Math.sqrt(norm(r.subarray(first)) ** 2 / alpha + heft * settled ** 2);
  const state = Math.hypot(energy / Math.sqrt(alpha), settled);
  const dualEnergy = (margin * (norm(s.subarray(first)) + 2 * observation * state)) / Math.sqrt(alpha);
  const dual = Math.hypot(
    dualEnergy / Math.sqrt(alpha),
    (norm(s.subarray(0, first)) + Math.sqrt(heft) * dualEnergy) / alpha,
  );

  // The residual is orthogonal to the reduced duals but for rounding.
  let rounding = gamma(reduced.misfit.length) * reduced.cost;
  for (let k = 0; k < count; k++) {
    const pulls = pullsAt(equations, reduced, k);
    rounding += primalNoise(schedule(k), k) * norm(duals[k]) + weighedSize(noise.outputs, pulls) * norm(states[k]);
    for (let o = 0; o < pulls.length && k >= first; o++) {
      rounding += gamma(8) * Math.abs(pulls[o] * reduced.predicted[o][k - first]);
    }
  }

  const noPulls = zeros(problem.sensors.length);
  const ofUnknown = (i: number): number => {
    const varied = equations.schedule(values, i);
    let [left, right, fedSquared] = [0, 0, 0];
    for (let k = 0; k < count; k++) {
      const step = varied(k);
      left = Math.max(left, weighedSize(continuities, step.left));
      right = Math.max(right, weighedSize(continuities, step.right));
      const fed = step.fed.map((entry, o) => entry / problem.sensors[o].scale);
      fedSquared += dot(fed, fed);
    }
    const throughState = norm(dualNorms(varied, () => noPulls)) + Math.sqrt(2 * observation * fedSquared);
    return margin * (dual * norm(primalNorms(varied)) + state * throughState + (left + right) * dual * state);
  };
  return {
    state,
    dual,
    energy,
    cost: margin * (norm(s) * state + observation * state ** 2 + rounding),
    gradient: once(() => vectorOf(values.length, ofUnknown)),
  };
}
