import { dot, type Vector } from "../../dense/vector.js";
import { ballOf } from "../../device/coefficients.js";
import { evaluate } from "../../expression/evaluate.js";
import { variablesOf } from "../../expression/expression.js";
import type { Model } from "../../model/model.js";
import type { Local, SiteTerm } from "../../model/site-term.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { gamma } from "../../rounding/offline.js";
import { Upper } from "../../rounding/upper.js";
import {
  absolute,
  columnIndices,
  diagonalMatrix,
  longestLine,
  multiply,
  type SparseMatrix,
  transpose,
  withValues,
} from "../../sparse/matrix.js";
import { Pencil } from "../../sparse/pencil.js";
import { gainOf, type Norm, outerSum } from "./constants.js";
import type { Gains, Swept } from "./sweep.js";

/** A source that is its own local gives the force share · M e on that local's field, and a rest of at most rest · ‖e‖. */
interface Likeness {
  readonly field: number;
  readonly share: number;
  readonly rest: number;
}

/** The terms of M = E/Δt on one field. Undefined if the mass has a parameter, or couples that field to another. */
function massOn({ system, fields, time }: Model, field: number): SparseMatrix[] | undefined {
  const { start, end } = fields?.[field] ?? { start: 0, end: system.size };
  const isOwn = (unknown: number): boolean => start <= unknown && unknown < end;
  const terms: SparseMatrix[] = [];
  for (const { matrix, times } of system.mass) {
    const columns = columnIndices(matrix);
    const couples = matrix.values.some((value, p) => value !== 0 && isOwn(columns[p]) !== isOwn(matrix.rowIndices[p]));
    if (couples || variablesOf(times).length > 0) return undefined;
    const weight = evaluate(times, []) / (time?.step ?? 1);
    terms.push(
      withValues(
        matrix,
        matrix.values.map((value, p) => (isOwn(columns[p]) ? weight * value : 0)),
      ),
    );
  }
  return terms;
}

function likenessOf(model: Model, norm: Norm, { loads }: SiteTerm, local: Local): Likeness | undefined {
  const [{ matrix, input }] = loads;
  const mass = loads.length === 1 && input === undefined && local.axis === undefined && massOn(model, local.field);
  if (!mass) return undefined;
  const ones = (length: number): Vector => new Float64Array(length).fill(1);
  const wholeMass = new Pencil(model.system.mass.map((term) => absolute(term.matrix)));
  const lumps = multiply(
    wholeMass.combine(model.system.mass.map(({ times }) => Math.abs(evaluate(times, [])))),
    ones(matrix.rows),
  );
  if (!lumps.every((lump) => lump > 0)) return undefined;
  const [signed, sizes] = [(a: SparseMatrix): SparseMatrix => a, absolute].map(
    (of) => new Pencil([outerSum(of(matrix), of(transpose(local.matrix)), ones(matrix.columns)), ...mass.map(of)]),
  );
  const weighing = (own: number, other: number): number[] => [own, ...mass.map(() => other)];
  const [force, inertia] = [weighing(1, 0), weighing(0, 1)].map((weights) => signed.combine(weights).values);
  const share = dot(force, inertia) / dot(inertia, inertia);
  const rounding = gamma(longestLine(matrix) + mass.length + 8);
  const errors = multiply(
    sizes.combine(weighing(rounding, rounding * Math.abs(share))),
    lumps.map((lump) => lump ** -0.5),
  );
  const rest =
    gainOf(
      norm,
      signed.combine(weighing(1, -share)),
      lumps.map((lump) => 1 / lump),
    ) + norm.inner.coarse(errors);
  return { field: local.field, share, rest: rest * gainOf(norm, diagonalMatrix(ones(matrix.rows)), lumps) };
}

/** Bounds ‖M e + f(x) − f(x̃)‖ in the dual norm, from a bound on ‖M e‖ there, and one on ‖e‖. */
type Growth = (p: Builder, swept: readonly Swept[], carried: Upper, seen: Upper) => Upper;

/**
 * The lesser of two bounds. One takes the size of each slope. The other counts the middle of a slope's range as a part of
 * the mass, and so sees that a source which falls as its field rises damps the error.
 */
export function growthOf(model: Model, norm: Norm, gains: readonly Gains[]): Growth {
  const locals = (model.nonaffine ?? []).flatMap((term, j) =>
    gains[j].locals.map((gain, l) => ({ j, l, gain, likeness: likenessOf(model, norm, term, term.locals[l]) })),
  );
  return (p, swept, carried, seen) => {
    const [plain, centred]: Upper[][] = [[], []];
    const shifts = (model.fields ?? [0]).map((): Value[] => []);
    for (const { j, l, gain, likeness } of locals) {
      const { slopes, force } = swept[j];
      const range = { low: slopes.low.at(l), high: slopes.high.at(l) };
      const steepest = new Upper(p, range.high.max(range.low.negated())).times(force).times(gain);
      plain.push(steepest);
      if (likeness === undefined) {
        centred.push(steepest);
        continue;
      }
      const { centre, radius } = ballOf(p, range);
      shifts[likeness.field].push(centre.times(likeness.share));
      centred.push(radius.times(force).times(gain), Upper.magnitude(p, centre).times(likeness.rest));
    }
    const byPlain = carried.plus(Upper.total(p, plain).times(seen));
    if (shifts.flat().length === 0) return byPlain;
    const factors = shifts.map((own) => {
      const all = p.concat([1, ...own]);
      return Upper.magnitude(p, all.sum()).plus(
        Upper.magnitude(p, all)
          .sum()
          .times(p.precision.gamma(own.length + 4)),
      );
    });
    const widest = factors.reduce((a, b) => a.max(b));
    return byPlain.min(carried.times(widest).plus(Upper.total(p, centred).times(seen)));
  };
}
