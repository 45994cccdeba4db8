import { complexProduct, productRounding, transposedComplex } from "../../complex/dense.js";
import { balancedEigenvalues } from "../../complex/eigen.js";
import { plus, reciprocal, setEntry, stretched } from "../../complex/scalar.js";
import { ComplexSolver } from "../../complex/solver.js";
import type { Complex } from "../../complex/vector.js";
import { joined, largest, norm, padded, zeros } from "../../dense/vector.js";
import { isBreakdown } from "../../sparse/solver.js";
import { type Attempt, degree, magnitudeOf, type Source, type Span, spanOf } from "./cells.js";
import { floorOn, type Stable } from "./coercive.js";
import { combined, type Expansion, expand, reducedSolver } from "./expansion.js";
import { responseMoments } from "./moments.js";
import { type Port, Surrogate } from "./surrogate.js";
import { isQuadratic, type SweptSystem } from "./system.js";
import { recentred, type Weight } from "./weights.js";

/** The most vectors in the basis. Memory limits that of a large model, and dense work that of a small one. */
const basisLimit = (system: SweptSystem): number =>
  Math.min(system.size, isQuadratic(system) ? 500 : 800, Math.max(200, Math.floor(4e7 / system.size)));

/** About the multiply-adds that all cells may take together. */
const mostWork = 1e12;

/** Encloses the response by a rational Krylov model and the product of its residuals. Proof: docs/response.md. */
export class KrylovSource implements Source {
  private readonly surrogate: Surrogate;
  private readonly solver: ComplexSolver;
  private points = 0;
  private work = 0;

  constructor(
    private readonly system: SweptSystem,
    readonly pieces: readonly Stable[],
    private readonly stability: string,
  ) {
    this.surrogate = new Surrogate(system);
    this.solver = new ComplexSolver(system.terms.map(({ matrix }) => matrix));
  }

  get size(): number {
    return this.surrogate.size;
  }

  get wear(): number {
    return this.work / mostWork;
  }

  enclose(span: Span): Attempt {
    const { loads, probes } = this.system;
    const channels = loads.length * probes.length;
    const series = Array.from({ length: degree + 1 }, () => zeros(2 * channels));
    const [radii, cores, scales] = [zeros(channels), zeros(channels), zeros(channels)];
    const [states, duals] = this.expansions(span);
    const { ports } = this.surrogate.sides()[1];
    const rows = transposedComplex(
      ports.map(({ inside }) => inside),
      this.size,
    );
    const [floor, lengths] = [this.floorOn(span), ports.map(({ outside }) => norm(outside))];
    for (const [k, state] of states.entries()) {
      const values = complexProduct(rows, state.series, probes.length);
      for (const [o, dual] of duals.entries()) {
        const channel = o * loads.length + k;
        for (const [power, value] of values.entries()) series[power].set(value.subarray(2 * o, 2 * o + 2), 2 * channel);
        radii[channel] = this.radius("whole", state, dual, k, ports[o], floor);
        cores[channel] = this.radius("core", state, dual, k, ports[o], floor);
        if (cores[channel] < 0.1 * state.length.core * lengths[o]) scales[channel] = state.length.core * lengths[o];
      }
    }
    return { ...span, series, radii, cores, scales };
  }

  enrich(f: number, channels: readonly number[]): boolean {
    const { system, surrogate } = this;
    const count = system.loads.length;
    const [states, duals] = this.expansions(spanOf({ low: f, high: f }));
    const lacking = (expansions: readonly Expansion[], indices: readonly number[]): number[] =>
      [...new Set(indices)].filter((k) => !(expansions[k].residual.core <= 2 * expansions[k].noise));
    const [ofLoads, ofProbes] = [channels.map((c) => c % count), channels.map((c) => Math.floor(c / count))];
    const [weakLoads, weakProbes] = [lacking(states, ofLoads), lacking(duals, ofProbes)];
    // The bound is a product, so a side with few ports can do the work of one with many.
    const unlessMany = (own: number[], other: number[]): number[] =>
      other.length > 0 && own.length > 4 * other.length + 1 ? [] : own;
    const loads = unlessMany(weakLoads, weakProbes).map((k) => system.loads[k]);
    const probes = unlessMany(weakProbes, weakLoads).map((o) => system.probes[o]);
    const room = basisLimit(system) - this.size;
    if (room <= 0 || loads.length + probes.length === 0) return false;
    const weights = this.weightsAt({ re: f, im: 0 }, Math.abs(f) || 1);
    const factor = this.solver.factor(weights.map(([value]) => value));
    if (isBreakdown(factor)) return false;
    const order = Math.max(1, Math.min(4, Math.round(8 / (loads.length + probes.length))));
    this.points++;
    return surrogate.extend(responseMoments(system, weights, factor, { loads, probes }, order), room) > 0;
  }

  poles(): Complex[] {
    const { size } = this;
    const step = largest(this.pieces.map(magnitudeOf)) / 16 || 1;
    const shift = { re: 0, im: -step };
    const weights = this.weightsAt(shift, step);
    const { inside } = this.surrogate.sides()[0];
    const ofDegree = (d: number): Complex[] => weights.map((weight) => weight[d]);
    const solve = reducedSolver(inside, ofDegree(0));
    const blocks = (isQuadratic(this.system) ? [1, 2] : [1]).map((d) => combined(inside, ofDegree(d)).map(solve));
    const matrix = blocks.flat().map((column) => padded(column, 2 * size * blocks.length));
    if (blocks.length === 2) for (let j = 0; j < size; j++) setEntry(matrix[j], size + j, { re: -1, im: 0 });
    if (!Number.isFinite(norm(joined(matrix)))) return [];
    return balancedEigenvalues(matrix).map((value) => plus(shift, stretched(reciprocal(value), -step)));
  }

  describe(): string {
    return `a rational Krylov model of ${this.size} vectors from ${this.points} frequencies, and ${this.stability}`;
  }

  private weightsAt(centre: Complex, step: number): Weight[] {
    return this.system.terms.map(({ weight }) => recentred(weight, centre, step));
  }

  private expansions({ centre, half }: Span): Expansion[][] {
    const weights = this.weightsAt({ re: centre, im: 0 }, half);
    const values = weights.map(([value]) => value);
    const [primal, dual] = this.surrogate.sides();
    const { size, frameSize } = this.surrogate;
    const products = 2 * degree * values.length * (primal.ports.length + dual.ports.length);
    this.work += 4 * size ** 3 + products * size * (size + frameSize);
    const solve = reducedSolver(primal.inside, values);
    const isSymmetric = this.system.terms.every((term) => term.isSymmetric);
    return [
      expand(primal, weights, solve),
      expand(dual, weights, isSymmetric ? solve : reducedSolver(dual.inside, values)),
    ];
  }

  private floorOn(span: Span): number {
    const piece = this.pieces.find(({ low, high }) => low <= span.low && span.high <= high);
    return piece ? floorOn(piece, span) : 0;
  }

  /** H − cᵀVz = (Vy)ᵀr + r_dualᵀ G⁻¹ r, for any z and y. */
  private radius(at: "whole" | "core", z: Expansion, y: Expansion, load: number, probe: Port, floor: number): number {
    const { insideSlack } = this.surrogate.sides()[0].ports[load];
    const reading = probe.insideSlack * z.total[at] + productRounding(this.size) * norm(probe.inside) * z.length[at];
    const tables = y.total[at] * (insideSlack + z.slack[at]) + z.total[at] * y.slack[at];
    const residuals = (this.surrogate.stretch ** 2 * z.residual[at] * y.residual[at]) / floor;
    return reading + tables + y.length[at] * z.defect[at] + residuals;
  }
}
