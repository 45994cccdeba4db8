import { pod } from "../../dense/pod.js";
import { crossProduct } from "../../dense/products.js";
import {
  addProduct,
  type Columns,
  coordinates,
  identity,
  largest,
  norm,
  product,
  scaled,
  sum,
  type Vector,
} from "../../dense/vector.js";
import type { Leg, Scenario } from "./duty.js";
import type { Moment } from "./simulate.js";
import type { Trial } from "./trial.js";

/** States are weighted by how long they last, and by how much a brief peak matters. */
export function snapshotWeights(legs: readonly Leg[]): number[] {
  const total = sum(legs.map(({ stride }) => stride));
  return legs.map(({ stride }) => Math.sqrt(stride / total + 0.25 / legs.length));
}

function snapshotsOf(moments: readonly Moment[]): Vector[] {
  const weights = snapshotWeights(moments.map(({ leg }) => leg));
  return moments.map(({ point }, k) => scaled(point, weights[k]));
}

function missedBy(basis: Columns, snapshots: Columns): number {
  return sum(snapshots.map((x) => norm(addProduct(x.slice(), basis, coordinates(basis, x), -1)) ** 2));
}

/** The states of one scenario, in the coordinates of the search space. */
interface Group {
  readonly snapshots: Columns;
  weight: number;
}

/** How strongly a round shifts the weight to the worst scenarios, and the least weight that a scenario keeps. */
const lawsonPower = 1.5;
const leastWeight = 0.005;
const balancings = 3;

/**
 * Chooses bases by POD, with weights that make it minimise the worst bound rather than the mean error: each trial
 * shifts them towards the scenarios that did worst (Lawson's algorithm).
 */
export class WeightedPod {
  private readonly groups = new Map<Scenario, Group>();
  /** The share of the bound that is proportional to the duals' error. Their squared error gets that share of the POD's. */
  private dualShare = 0.2;
  private dualWeight = 0;

  /** The first `kept` vectors of the search space are in every basis. */
  constructor(
    private readonly duals: Columns,
    private readonly kept: number,
  ) {}

  /** Takes in the states of a trial of the whole search space. */
  include({ runs, projection: { basis, size } }: Trial): void {
    for (const { scenario, moments } of runs) {
      this.groups.set(scenario, { snapshots: snapshotsOf(moments).map((x) => product(basis, x, size)), weight: 1 });
    }
  }

  span(size: number): Columns {
    const states = [...this.groups.values()].flatMap(({ snapshots, weight }) =>
      snapshots.map((x) => scaled(x, Math.sqrt(weight))),
    );
    const dimension = states[0].length;
    // As few columns as the space has dimensions hold all that POD needs to know of the states.
    const modes = pod(states, dimension);
    const primal = crossProduct(states, modes).map((shares, k) => scaled(modes[k], norm(shares)));
    let span: Columns = [];
    for (let round = 0; round < balancings; round++) {
      const all = [...primal.map((x) => x.slice()), ...this.duals.map((x) => scaled(x, Math.sqrt(this.dualWeight)))];
      span = [
        ...identity(dimension, this.kept),
        ...pod(
          all.map((x) => x.fill(0, 0, this.kept)),
          size - this.kept,
        ),
      ];
      const balanced = (this.dualShare * missedBy(span, primal)) / missedBy(span, this.duals);
      if (balanced < Infinity) this.dualWeight = balanced;
    }
    return span.length > 0 ? span : identity(dimension, 1);
  }

  reweigh({ runs, scores, worstOutput }: Trial): void {
    const worst = largest(scores);
    if (!(worst > 0 && worst < Infinity)) return;
    const groups = runs.map(({ scenario }) => this.groups.get(scenario) as Group);
    for (const [i, group] of groups.entries()) group.weight *= (scores[i] / worst) ** lawsonPower;
    const top = largest(groups.map(({ weight }) => weight));
    for (const group of groups) group.weight = Math.max(leastWeight, group.weight / top);
    const urgencies = scores.map((score) => (score / worst) ** 8);
    const share = sum(runs.map(({ dualShares }, i) => urgencies[i] * dualShares[worstOutput])) / sum(urgencies);
    this.dualShare = Math.sqrt(this.dualShare * Math.max(0.02, share));
  }
}
