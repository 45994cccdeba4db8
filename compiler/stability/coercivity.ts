import { combine, type Operator, symmetricPartOf } from "../affine/operator.js";
import { middleOf, type Origin, operatorAt, reachOf, type Split, split, vertices } from "../affine/split.js";
import type { AffineSystem, Term } from "../affine/system.js";
import { sum } from "../dense/vector.js";
import type { Interval } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import type { Precision } from "../program/precision.js";
import { margin } from "../rounding/offline.js";
import { diagonal } from "../sparse/matrix.js";
import { pointOf } from "../verify/history.js";
import { seededRandom } from "../verify/random.js";
import { ceilingOf, floorOf, provesAtMost } from "./eigenvalue-bounds.js";
import { type InnerProduct, innerProductOf } from "./inner-product.js";
import { refuseUnlessCoercive } from "./instability.js";
import { lossFrom, successiveConstraints } from "./successive-constraints.js";

/** sym A(s) ⪰ floor · X for every s in the box. */
export interface Anchor {
  readonly floor: number;
  readonly box: readonly Interval[];
}

/** How fast a term can lower the coercivity: −sym A_q ⪯ up · X, and sym A_q ⪯ down · X. */
export interface Slope {
  readonly up: number;
  readonly down: number;
}

/** Min-theta. With every term semidefinite and counted from zero by its offset, gain · X ⪯ Σ offset · A_q ⪯ loss · X. */
export interface MinTheta {
  readonly offsets: readonly number[];
  readonly gain: number;
  readonly loss: number;
}

/**
 * The proof that sym A(s) ⪰ X + Σ s_q (A_q + up_q X) over the certified box, the sum being over the monotone terms.
 * Each of its summands is positive semidefinite.
 */
export interface Coercivity {
  readonly stiffness: Split;
  readonly metric: Operator;
  readonly inner: InnerProduct;
  readonly monotone: readonly boolean[];
  readonly slopes: readonly Slope[];
  /** From these, the device bounds the coercivity at its own parameters, in range or out of it. */
  readonly anchors: readonly Anchor[];
  readonly minTheta?: MinTheta;
  readonly method: string;
}

/** The same about the symmetric part Y of the base, before X = floor · Y is fixed. */
interface Draft extends Omit<Coercivity, "metric" | "inner" | "minTheta"> {
  readonly floor: number;
}

const mostVertexTerms = 8;

/** Below this, the corners of the coefficients' box are likely far from any that the parameters reach. */
const weakestVertex = 1e-3;

export function centreOf({ model }: AffineSystem): number[] {
  return model.parameters.map((parameter) => pointOf(parameter, 0.5));
}

export function slopesOf({ solver }: AffineSystem, { deviations }: Split, against: Operator): Slope[] {
  return deviations.map(({ operator }) => {
    const part = symmetricPartOf(operator);
    return { up: ceilingOf(solver, combine([[-1, part]]), against), down: ceilingOf(solver, part, against) };
  });
}

/** A semidefinite term has a diagonal of one sign. The guess is then put to the proof. */
function guessOrigin({ operator }: Term, centre: number): Origin {
  if (!operator.symmetric) return centre;
  const entries = diagonal(operator.matrix);
  if (entries.every((entry) => entry >= 0)) return "low";
  return entries.every((entry) => entry <= 0) ? "high" : centre;
}

/** Semidefinite terms are weakest at one end. The others are concave in their coefficients, so vertices bound them. */
function byVertices(system: AffineSystem, origins: readonly Origin[], precision: Precision): Draft | undefined {
  const { solver } = system;
  const monotone = origins.map((origin) => typeof origin === "string");
  if (monotone.filter((is) => !is).length > mostVertexTerms) return undefined;
  const stiffness = split(system, system.stiffness, origins, precision);
  const { deviations } = stiffness;
  const base = symmetricPartOf(stiffness.base);
  if (!solver.provesPositiveDefinite(base.matrix, base.slack)) return undefined;
  const slopes = slopesOf(system, stiffness, base);
  const leaks = deviations.map((deviation, q) => (monotone[q] ? reachOf(deviation) * slopes[q].up : 0));
  const tooLeaky = (q: number): boolean => leaks[q] > 0.1 / deviations.length;
  if (leaks.some((_, q) => tooLeaky(q))) {
    const revised = origins.map((origin, q) => (tooLeaky(q) ? middleOf(system, system.stiffness.terms[q]) : origin));
    return byVertices(system, revised, precision);
  }
  let floor = 1;
  const ranges = deviations.map(({ range }, q) => (monotone[q] ? { low: 0, high: 0 } : range));
  for (const vertex of monotone.every(Boolean) ? [] : vertices(ranges)) {
    const operator = symmetricPartOf(operatorAt(stiffness, vertex));
    if (!provesAtMost(solver, combine([[floor, base]]), 1, operator))
      floor = Math.min(floor, floorOf(solver, operator, base));
    if (floor < weakestVertex) return undefined;
  }
  floor = floor / margin - sum(leaks) * margin;
  if (!(floor > weakestVertex)) return undefined;
  const anchors = [{ floor, box: deviations.map(({ range }) => range) }];
  const method = monotone.every(Boolean) ? "min-theta" : "verified eigenvalue bounds at the vertices";
  return { stiffness, monotone, slopes, anchors, floor, method: deviations.length === 0 ? "factorisation" : method };
}

async function byConstraints(system: AffineSystem, precision: Precision): Promise<Draft> {
  // A mean of coercive matrices is coercive, and leans less to one side of the range than any one of them.
  const random = seededRandom(1);
  const points = Array.from({ length: 256 }, () => system.model.parameters.map((one) => pointOf(one, random())));
  const origins = system.stiffness.terms.map(
    ({ atom }) => sum(points.map((point) => evaluate(system.atoms[atom].expression, point))) / points.length,
  );
  const stiffness = split(system, system.stiffness, origins, precision);
  const { matrix, slack } = symmetricPartOf(stiffness.base);
  const suspects = system.solver.provesPositiveDefinite(matrix, slack) ? [] : points;
  for (const point of [centreOf(system), ...suspects]) refuseUnlessCoercive(system, stiffness, point, centreOf(system));
  const slopes = slopesOf(system, stiffness, symmetricPartOf(stiffness.base));
  const { floor, anchors } = await successiveConstraints(system, stiffness, slopes, centreOf(system));
  const monotone = origins.map(() => false);
  return { stiffness, monotone, slopes, anchors, floor, method: "the successive constraint method" };
}

function minThetaOf(system: AffineSystem, draft: Draft, metric: Operator): MinTheta | undefined {
  const { deviations } = draft.stiffness;
  const offsets = deviations.map(({ reference, unit }) => reference / unit);
  if (offsets.length === 0 || !offsets.every((offset, q) => draft.monotone[q] && offset > 1e-12)) return undefined;
  const varying = symmetricPartOf(combine(deviations.map(({ operator }, q) => [offsets[q], operator])));
  const loss = ceilingOf(system.solver, varying, metric);
  const gain = floorOf(system.solver, varying, metric);
  // Without a floor the sum may be indefinite by a little, which the terms' own slopes bound.
  return {
    offsets,
    loss,
    gain: gain > 0 ? gain : -margin * sum(offsets.map((o, q) => (o * draft.slopes[q].up) / draft.floor)),
  };
}

/** Finds the inner product and proves the coercivity over the certified box, or says where the model loses it. */
export async function proveCoercivity(system: AffineSystem, precision: Precision): Promise<Coercivity> {
  const origins = system.stiffness.terms.map((term) => guessOrigin(term, middleOf(system, term)));
  const draft = byVertices(system, origins, precision) ?? (await byConstraints(system, precision));
  const { floor, ...rest } = draft;
  const metric = combine([[floor, symmetricPartOf(draft.stiffness.base)]]);
  const inner = innerProductOf(system.solver, metric);
  if (inner === undefined) {
    const fault = "the stiffness is too close to singular for a proof in float64";
    throw new InputError(`${fault}. Check that every part of the model is held by a boundary.`, system.stiffness.place);
  }
  return {
    ...rest,
    metric,
    inner,
    slopes: draft.slopes.map(({ up, down }) => ({ up: (up * margin) / floor, down: (down * margin) / floor })),
    anchors: draft.anchors.map((anchor) => ({ ...anchor, floor: anchor.floor / floor / margin })),
    minTheta: minThetaOf(system, draft, metric),
  };
}

/** About what the device will prove for the coercivity at coefficients in range. It serves training, not the proof. */
export function coercivityAt({ anchors, slopes, minTheta }: Coercivity, coefficients: readonly number[]): number {
  const point = coefficients.map((s) => ({ low: s, high: s }));
  const scaled = minTheta ? 1 + minTheta.gain * Math.min(...coefficients.map((s, q) => s / minTheta.offsets[q])) : 1;
  return Math.max(1, scaled, ...anchors.map((anchor) => anchor.floor - lossFrom(anchor, point, slopes)));
}
