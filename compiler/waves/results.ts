import { wholeOutputs } from "../complex/outputs.js";
import {
  addScaled,
  type Columns,
  coordinates,
  dot,
  largest,
  norm,
  product,
  scaled,
  sum,
  type Vector,
  vectorOf,
  weighedSize,
  zeros,
} from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression, type Expression, variable } from "../expression/expression.js";
import type { Model, Output } from "../model/model.js";
import { exactly, gamma, margin } from "../rounding/offline.js";
import { dotError, dualNormAbove } from "../stability/inner-product.js";
import { pointOf } from "../verify/history.js";
import { seededRandom } from "../verify/random.js";
import type { Bases } from "./bases.js";
import { radiusOf } from "./formula.js";
import { constantAt, type Heuristic, relativeOf } from "./heuristic.js";
import { gapOf } from "./interpolation-gap.js";
import type { Weights } from "./residual.js";
import { weightsOf } from "./setting.js";
import { lengthOf, normIn } from "./space.js";
import type { Certificate } from "./stability.js";

/** A real output has `im` = 0. `estimate` and `bound` are radii. */
export interface WaveOutput {
  readonly re: number;
  readonly im: number;
  readonly estimate: number;
  readonly bound: number;
}

/** The figures of the state are in the study's norm. A bound is infinite where there is no proof. */
export interface WaveResult {
  readonly outputs: Readonly<Record<string, WaveOutput>>;
  /** Of the reduced state. */
  readonly norm: number;
  readonly residual: number;
  readonly estimate: number;
  readonly relativeEstimate: number;
  readonly bound: number;
  readonly relativeBound: number;
}

/** The direct terms of an output, as one expression in a row. */
export function directOf({ parameters, inputs }: Model, { direct = [] }: Pick<Output, "direct">): Expression {
  return direct.reduce((total: Expression, { times, input }) => {
    if (input === undefined) return binary("+", total, times);
    const { name, origin = 0 } = inputs[input];
    const moved = binary("-", variable(parameters.length + input, name), constantExpression(origin));
    return binary("+", total, binary("*", times, moved));
  }, constantExpression(0));
}

const total = (columns: Columns): Vector => columns.reduce((a, b) => addScaled(a, b, 1), zeros(columns[0].length));

const summedLengths = (found: readonly { x: Vector }[]): number => sum(found.map(({ x }) => norm(x)));
const gapSamples = 16;

/** Evaluates finished bases. A row holds the parameters, then the inputs. */
export class Evaluator {
  readonly heuristic: Heuristic;
  /** The largest residual that interpolation was seen to hide, per unit of the reduced states' summed lengths. */
  readonly hidden: number;
  /** By real output: a bound on its dual norm, its direct terms, and for each group its row and that row's rounding. */
  readonly ports: readonly { size: number; direct: Expression; rows: Columns; slacks: Columns }[];

  constructor(readonly bases: Bases) {
    const { model, norm } = bases.setting;
    const rounding = gamma(2 * bases.size + bases.groups.length + 8);
    this.heuristic = bases.samples.heuristic;
    this.ports = model.outputs.map((output) => {
      const functional = exactly(output.vector);
      const rows = bases.groups.map(({ basis }) => coordinates(basis.vectors, output.vector));
      const slacks = bases.groups.map(({ basis }, g) =>
        rows[g].map((entry, j) => dotError(basis.vectors[j], functional) + rounding * Math.abs(entry)),
      );
      return { size: dualNormAbove(norm.inner, functional), direct: directOf(model, output), rows, slacks };
    });
    this.hidden = Object.keys(bases.setting.problem.interpolated).length === 0 ? 0 : this.measureHidden();
  }

  stateAt(row: readonly number[]): Vector {
    return this.stateOf(this.solve(row));
  }

  at(row: readonly number[], certificate?: Certificate): WaveResult {
    const { model, norm: metric } = this.bases.setting;
    const point = row.slice(0, model.parameters.length);
    const found = this.solve(row);
    const size = found.length === 1 ? norm(found[0].x) : normIn(metric.inner, this.stateOf(found));
    const residual = sum(found.map((group) => group.residual));
    const likely = Math.max(residual, this.hidden * summedLengths(found) || 0);
    const estimate = likely === 0 ? 0 : likely / (constantAt(this.heuristic, point) || 0);
    const bound = certificate ? this.boundOf(row, found, certificate(point)) : Infinity;
    const parts = this.ports.map(({ direct, rows, slacks }) => {
      const fed = evaluate(direct, row);
      const value = sum(found.map(({ x }, g) => dot(rows[g], x))) + fed;
      const slack = sum(found.map(({ x }, g) => weighedSize(slacks[g], x))) + gamma(2) * Math.abs(value);
      return { value, slack: certificate ? slack + radiusOf(direct, row, fed) : 0 };
    });
    const outputs = wholeOutputs(model.outputs).map(({ name, index, isComplex }) => {
      const [re, im] = [parts[index], isComplex ? parts[index + 1] : { value: 0, slack: 0 }];
      const reach = this.ports[index].size;
      const radius = margin * (reach * bound + re.slack + im.slack);
      const figures = { estimate: reach && reach * estimate, bound: Number.isNaN(radius) ? Infinity : radius };
      return [name, { re: re.value, im: im.value, ...figures }];
    });
    const least = bound < Infinity ? this.normBelow(found, size) : 0;
    return {
      outputs: Object.fromEntries(outputs),
      norm: size,
      residual,
      estimate,
      relativeEstimate: relativeOf(estimate, size),
      bound,
      relativeBound: margin * relativeOf(bound, least),
    };
  }

  private measureHidden(): number {
    const { setting } = this.bases;
    const [gapAt, random] = [gapOf(setting), seededRandom(1)];
    const shares = Array.from({ length: gapSamples }, () => {
      const row = [...setting.model.parameters, ...setting.model.inputs].map((reading) => pointOf(reading, random()));
      const found = this.solve(row);
      return gapAt(row, this.stateOf(found)) / summedLengths(found);
    });
    return largest(shares.filter(Number.isFinite));
  }

  private solve(row: readonly number[]): { x: Vector; residual: number; weights: Weights }[] {
    const { setting, groups } = this.bases;
    const coefficients = setting.coefficientsAt(row.slice(0, setting.model.parameters.length));
    const amplitudes = setting.amplitudesAt(row);
    return groups.map(({ first, sources, system }) => {
      const { terms, loads } = weightsOf(sources, coefficients);
      const weights = { terms, loads: loads.map((load, r) => scaled(load, amplitudes[first + r])) };
      const { states, residuals } = system.solve(weights);
      return { x: total(states), residual: lengthOf(total(residuals)), weights };
    });
  }

  private stateOf(found: readonly { x: Vector }[]): Vector {
    const { setting, groups } = this.bases;
    return total(groups.map(({ basis }, g) => product(basis.vectors, found[g].x, setting.model.system.size)));
  }

  /** A number that the norm of the exact reduced state reaches. */
  private normBelow(found: readonly { x: Vector }[], size: number): number {
    const { setting, groups } = this.bases;
    if (groups.length === 1) return (size * (1 - groups[0].basis.skew)) / margin;
    const { inner } = setting.norm;
    const state = this.stateOf(found);
    const image = inner.apply(state);
    const energy = Math.max(0, dot(state, image.value) - margin * dotError(state, image));
    // Σ |x_j| |v_j| bounds the rounding of the state in each entry, and `fine` its product with the image.
    const spread = sum(
      groups.map(({ basis }, g) => sum(found[g].x.map((x, j) => Math.abs(x) * inner.fine(basis.vectors[j])))),
    );
    const moved =
      gamma(2 * this.bases.size + groups.length + 4) * spread * (inner.coarse(image.value) + inner.coarse(image.error));
    return Math.sqrt(Math.max(0, energy - 2 * margin * moved)) / margin;
  }

  /** Proof: docs/waves.md, "Why the bounds hold". No term is interpolated, so each formula is one coefficient. */
  private boundOf(
    row: readonly number[],
    found: readonly { x: Vector; weights: Weights }[],
    { floor, represent }: ReturnType<Certificate>,
  ): number {
    if (!(floor > 0)) return Infinity;
    const { setting, groups } = this.bases;
    const { weights: formulas, loadWeights, amplitudes } = setting.problem;
    const terms = vectorOf(formulas.length, (q) => radiusOf(formulas[q].expression, row, found[0].weights.terms[q]));
    const norms = groups.map(({ first, sources, system }, g) => {
      const { x, weights } = found[g];
      const loads = sources.map((source, r) => {
        const { formula, share } = amplitudes[first + r];
        const strength = binary("*", formula.expression, share);
        return weights.loads[r].map((value, m) =>
          radiusOf(binary("*", loadWeights[source.loads[m].weight].expression, strength), row, value),
        );
      });
      return system.residualsBy(represent, setting.imagesOf).normAbove(weights, { terms, loads }, x);
    });
    const bound = (margin * sum(norms)) / floor;
    return Number.isNaN(bound) ? Infinity : bound;
  }
}
