import { combine, type Operator, symmetricPartOf, times } from "../affine/operator.js";
import { middleOf, type Origin, operatorAt, reachOf, type Split, split, vertices } from "../affine/split.js";
import type { AffineSystem, Term } from "../affine/system.js";
import { type Columns, rescale, sum, type Vector } from "../dense/vector.js";
import type { Interval } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import { isDear } from "../iterative/cost.js";
import type { Precision } from "../program/precision.js";
import { margin } from "../rounding/offline.js";
import { diagonal } from "../sparse/matrix.js";
import { pointOf } from "../verify/history.js";
import { seededRandom } from "../verify/random.js";
import { ceilingOf, floorOf, provesAtMost, type Yardstick } from "./eigenvalue-bounds.js";
import { type InnerProduct, innerProductOf } from "./inner-product.js";
import { refuseUnlessCoercive } from "./instability.js";
import { type Measures, measuresOf, offsetsOf, type Slope } from "./slopes.js";
import { lossFrom, successiveConstraints } from "./successive-constraints.js";

/** sym A(s) ⪰ floor · X for every s in the box. */
export interface Anchor {
  readonly floor: number;
  readonly box: readonly Interval[];
}

export type { Slope };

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
  /** X, to measure others against. */
  readonly yardstick: Yardstick;
  /** X = floor · sym(base). */
  readonly floor: number;
  /** diag X ⪯ lumping · X. */
  readonly lumping: number;
  readonly monotone: readonly boolean[];
  readonly slopes: readonly Slope[];
  /** From these, the device bounds the coercivity at its own parameters, in range or out of it. */
  readonly anchors: readonly Anchor[];
  readonly minTheta?: MinTheta;
  readonly method: string;
}

/** The same about the symmetric part Y of the base, before X = floor · Y is fixed. */
interface Draft extends Omit<Coercivity, "metric" | "inner" | "minTheta">, Measures {}

const mostVertexTerms = 8;

/** Below this, the corners of the coefficients' box are likely far from any that the parameters reach. */
const weakestVertex = 1e-3;

export function centreOf({ model }: AffineSystem): number[] {
  return model.parameters.map((parameter) => pointOf(parameter, 0.5));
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
  const measures = measuresOf(system, stiffness, monotone);
  if (measures === undefined) return undefined;
  const { slopes } = measures;
  const base = measures.yardstick.operator;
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
  return {
    ...measures,
    stiffness,
    monotone,
    anchors,
    floor,
    method: deviations.length === 0 ? "factorisation" : method,
  };
}

async function byConstraints(system: AffineSystem, precision: Precision): Promise<Draft> {
  // A mean of coercive matrices is coercive, and leans less to one side of the range than any one of them.
  const random = seededRandom(1);
  const points = Array.from({ length: 256 }, () => system.model.parameters.map((one) => pointOf(one, random())));
  const origins = system.stiffness.terms.map(
    ({ atom }) => sum(points.map((point) => evaluate(system.atoms[atom].expression, point))) / points.length,
  );
  const stiffness = split(system, system.stiffness, origins, precision);
  const monotone = origins.map(() => false);
  const measures = measuresOf(system, stiffness, monotone);
  const suspects = measures ? [] : points;
  for (const point of [centreOf(system), ...suspects]) refuseUnlessCoercive(system, stiffness, point, centreOf(system));
  if (measures === undefined) {
    const fault = "the stiffness is too close to singular for a proof in float64";
    throw new InputError(`${fault}. Check that every part of the model is held by a boundary.`, system.stiffness.place);
  }
  const { floor, anchors } = await successiveConstraints(system, stiffness, measures.slopes, centreOf(system));
  return { ...measures, stiffness, monotone, anchors, floor, method: "the successive constraint method" };
}

/** The constants of min-theta against Y. */
function minThetaOf({ solver }: AffineSystem, draft: Draft): MinTheta | undefined {
  if (draft.offsets) return { offsets: draft.offsets, gain: 1, loss: 1 };
  const { stiffness, monotone, slopes, yardstick } = draft;
  const offsets = offsetsOf(stiffness, monotone);
  if (offsets === undefined) return undefined;
  const over = (side: keyof Slope): number => margin * sum(offsets.map((offset, q) => offset * slopes[q][side]));
  const varying = combine(stiffness.deviations.map(({ operator }, q) => [offsets[q], operator]));
  const loss = offsets.length === 1 || isDear(solver) ? over("down") : ceilingOf(varying, yardstick);
  // Conduction alone does not hold the uniform state, and then no floor is worth a factorisation.
  const ones = new Float64Array(varying.matrix.rows).fill(1);
  const holds = sum(times(varying, ones)) > 1e-6 * sum(times(yardstick.operator, ones));
  const gain = holds ? floorOf(solver, varying, yardstick.operator) : 0;
  // Without a floor the sum may be indefinite by a little, which the terms' own slopes bound.
  return { offsets, loss, gain: gain > 0 ? gain : -over("up") };
}

/** Finds the inner product and proves the coercivity over the certified box, or says where the model loses it. */
export async function proveCoercivity(system: AffineSystem, precision: Precision): Promise<Coercivity> {
  const origins = system.stiffness.terms.map((term) => guessOrigin(term, middleOf(system, term)));
  const draft = byVertices(system, origins, precision) ?? (await byConstraints(system, precision));
  const { stiffness, monotone, method, floor, yardstick, lumping } = draft;
  const metric = combine([[floor, yardstick.operator]]);
  const solve = (z: Vector): Vector => rescale(yardstick.solve(z), 1 / floor);
  const solveMany = (columns: Columns): Vector[] => yardstick.solveMany(columns).map((x) => rescale(x, 1 / floor));
  const own = { solver: system.solver, operator: metric, solve, solveMany };
  const above = (c: number): number => (c * margin) / floor;
  const minTheta = minThetaOf(system, draft);
  return {
    stiffness,
    monotone,
    method,
    floor,
    lumping: lumping * margin,
    metric,
    yardstick: own,
    inner: innerProductOf(own, diagonal(yardstick.operator.matrix), above(lumping)),
    slopes: draft.slopes.map(({ up, down }) => ({ up: above(up), down: above(down) })),
    anchors: draft.anchors.map((anchor) => ({ ...anchor, floor: anchor.floor / floor / margin })),
    minTheta: minTheta && {
      offsets: minTheta.offsets,
      loss: above(minTheta.loss),
      gain: minTheta.gain > 0 ? minTheta.gain / floor / margin : above(minTheta.gain),
    },
  };
}

/** About what the device will prove for the coercivity at coefficients in range. It serves training, not the proof. */
export function coercivityAt({ anchors, slopes, minTheta }: Coercivity, coefficients: readonly number[]): number {
  const point = coefficients.map((s) => ({ low: s, high: s }));
  const scaled = minTheta ? 1 + minTheta.gain * Math.min(...coefficients.map((s, q) => s / minTheta.offsets[q])) : 1;
  return Math.max(1, scaled, ...anchors.map((anchor) => anchor.floor - lossFrom(anchor, point, slopes)));
}
