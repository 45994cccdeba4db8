import { whenChanged } from "../../device/coefficients.js";
import type { Ball } from "../../device/readings.js";
import { ReducedSolver } from "../../device/reduced-solver.js";
import { emitLoad, emitResidual, type Operands } from "../../device/residual.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import type { Projection } from "../../reduction/projection.js";
import { CompensatedState } from "../../rounding/compensated.js";
import { Upper } from "../../rounding/upper.js";
import { readsSamples } from "../../statistics/series/settings.js";

/** What the certificate needs to know of one step. */
export interface Residual {
  readonly inside: Upper;
  readonly outside: Upper;
  /** The dual norm of the whole, with what the stiffness's uncertain coefficients add. */
  readonly whole: Upper;
  /** For each of those coefficients: its radius times ‖x‖_X. */
  readonly strays: Upper;
}

/** The reduced model on the device. It steps by increments, and bounds the residual of the states that it stores. */
export class Stepper {
  readonly state: CompensatedState;
  private readonly solver: ReducedSolver;
  private readonly stiffnessCount: number;
  private readonly isMidpoint: boolean;
  private readonly offersSamples: boolean;
  /** Where the stiffness acts, and its blocks' products with that. Under backward Euler they serve the next step too. */
  private readonly point: Value;
  private readonly products: Value[];
  private readonly increment: Value;
  /** The coefficients of the stiffness, then of the mass, and the negated strengths of the loads. */
  private readonly centres: Value;
  private readonly radii: Value;
  private readonly demands: Value;
  /** 1 in a step, 0 to find the steady state. */
  private readonly pace: Value;
  private readonly norms: Value;
  private readonly multiply: () => void;
  private readonly measure: () => void;
  private readonly solveAndMeasure: () => void;

  constructor(
    private readonly p: Builder,
    { model, coercivity, decay, ports }: TransientAnalysis,
    private readonly projection: Projection,
    /** Emits more work on each residual, given what its blocks act on. */
    private readonly observe?: (operands: readonly Operands[]) => void,
  ) {
    const { size, blocks } = projection;
    this.stiffnessCount = 1 + coercivity.stiffness.deviations.length;
    this.isMidpoint = decay.implicitness < 1;
    this.offersSamples = readsSamples(model.interval);
    this.state = new CompensatedState(p, "reduced state", size);
    this.solver = new ReducedSolver(p, "step matrix", blocks.slice(0, -1));
    this.point = this.isMidpoint ? p.variable(size) : this.state.high;
    this.products = blocks.slice(0, this.stiffnessCount).map((_, q) => p.cache(`stiffness product ${q}`, size));
    this.increment = p.variable(size);
    [this.centres, this.radii] = [p.variable(blocks.length - 3), p.variable(blocks.length - 3)];
    this.demands = p.variable(ports.loads.length);
    this.pace = p.variable();
    this.norms = p.variable(2 + this.stiffnessCount);
    this.multiply = p.routine(() => {
      for (const [q, product] of this.products.entries()) this.solver.multiplyInto(product, q, this.point);
    });
    this.measure = p.routine(() => this.emitMeasure());
    this.solveAndMeasure = p.routine(() => this.emitAdvance());
  }

  /** Sets the coefficients and the loads' strengths for the calls that follow. */
  use(coefficients: Ball, strengths: Value): void {
    this.centres.set(coefficients.centre);
    this.radii.set(coefficients.radius.settled());
    this.demands.set(strengths.negated());
  }

  /** To be called after the state was set, or restored. */
  refresh(): void {
    if (this.isMidpoint) this.point.set(this.state.high);
    this.multiply();
  }

  step(): Residual {
    this.pace.set(1);
    this.solveAndMeasure();
    return this.read();
  }

  /** Moves a zero state to the steady one. */
  settle(): Residual {
    this.pace.set(0);
    this.solveAndMeasure();
    return this.read();
  }

  /** The residual of a state that stands still, after `refresh`. */
  hold(): Residual {
    this.increment.set(0);
    this.measure();
    return this.read();
  }

  private read(): Residual {
    const norms = new Upper(this.p, this.norms);
    return { inside: norms.at(0), outside: norms.at(1), whole: norms.at(2), strays: norms.slice(3) };
  }

  /** Where the coefficient of block q lies. The two bases have none. */
  private indexOf(q: number): number | undefined {
    return q === 0 || q === this.stiffnessCount ? undefined : q - (q < this.stiffnessCount ? 1 : 2);
  }

  private emitAdvance(): void {
    const { p, pace, centres, stiffnessCount, state, increment } = this;
    const implicitness = this.isMidpoint ? p.select(pace, 0.5, 1) : undefined;
    whenChanged(p, "factored coefficients", p.concat([pace, centres]), () => {
      const weights = this.projection.blocks.slice(0, -1).map((_, q) => {
        const [index, scale] = [this.indexOf(q), q < stiffnessCount ? implicitness : pace];
        if (index === undefined) return scale ?? 1;
        return scale ? centres.at(index).times(scale) : centres.at(index);
      });
      this.solver.factor(weights);
    });
    if (implicitness) this.refresh();
    const force = p.variable(increment.length);
    force.set(emitLoad(p, this.projection, this.demands).plus(this.products[0]));
    for (let q = 1; q < stiffnessCount; q++) p.addScaled(force, this.products[q], centres.at(q - 1));
    increment.set(this.solver.solve(force.negated()));
    if (implicitness) p.addScaled(this.point, increment, implicitness);
    state.add(increment);
    increment.set(increment.times(pace));
    this.multiply();
    this.measure();
  }

  private emitMeasure(): void {
    const { p, point, increment, demands, stiffnessCount } = this;
    const moved = Upper.magnitude(p, increment);
    const size = this.isMidpoint ? Upper.magnitude(p, point).plus(moved) : Upper.magnitude(p, point);
    // The stored state moves by the increment, give or take u² times its own size.
    const change = moved.plus(size.times(p.precision.unitRoundoff));
    const operands = this.projection.blocks.slice(0, -1).map((_, q): Operands => {
      const index = this.indexOf(q);
      const coefficient =
        index === undefined
          ? undefined
          : { centre: this.centres.at(index), radius: new Upper(p, this.radii.at(index)) };
      if (q < stiffnessCount) return { vector: point, magnitude: size, inside: () => this.products[q], coefficient };
      const inside = (): Value => {
        const product = p.variable(increment.length);
        this.solver.multiplyInto(product, q, increment);
        return product;
      };
      return { vector: increment, magnitude: change, inside, coefficient };
    });
    const loads = {
      vector: demands,
      magnitude: Upper.magnitude(p, demands),
      inside: () => emitLoad(p, this.projection, demands),
    };
    this.observe?.([...operands, loads]);
    const norms = emitResidual(p, this.projection, [...operands, loads]);
    if (this.offersSamples) p.offer("samples", norms.coordinates);
    const count = stiffnessCount - 1;
    const inside = Upper.total(p, [norms.inside, ...norms.unsure.slice(count)]);
    const whole = Upper.total(p, [inside, norms.outside, ...norms.unsure.slice(0, count)]);
    const { stretch, drift } = this.projection;
    const length = Upper.norm(p, size.settled()).times((stretch + drift) * (1 + 4 * p.precision.unitRoundoff));
    const strays = new Upper(p, this.radii.slice(0, count)).times(length);
    this.norms.set(Upper.concat(p, [inside, norms.outside, whole, strays]).settled());
  }
}
