import {
  addScaled,
  copyOf,
  dot,
  dotRoundings,
  magnitudes,
  rescale,
  scaled,
  type Vector,
  vectorOf,
  weighedSize,
  zeros,
} from "../../dense/vector.js";
import { gamma, margin, powerOfTwoAbove } from "../../rounding/offline.js";
import { multiply, type SparseMatrix } from "../../sparse/matrix.js";
import type { Discretisation, Pair } from "./discretisation.js";
import { Feasibility, type Field } from "./feasibility.js";
import { type Form, type Reduced, type Sizes, sides } from "./forms.js";
import { Gram } from "./gram.js";
import type { Side } from "./materials.js";
import type { Expansion } from "./terms.js";

interface Product {
  readonly value: number;
  readonly error: number;
}

/** A field for each port, and then the basis. */
interface Family {
  readonly fields: Field[];
  readonly grams: readonly Gram[];
  /** The inner product in which the basis is orthonormal. */
  readonly law: SparseMatrix;
  /** For each field, by port. */
  readonly couplings: Product[][];
}

/** A snapshot with less than this share of its norm outside the basis adds nothing. */
const dependence = 1e-10;

/** A basis of fields that vanish where the body is held, and one of fluxes that balance no load. */
export class Spaces {
  private readonly feasibility: Feasibility;
  private readonly families: Record<Side, Family>;
  private readonly scales: number[];
  /** Of each field of the stiffness. */
  private readonly unknowns: Vector[] = [];

  /** `pairs` solve the ports at `parameters`. */
  constructor(
    private readonly expansion: Expansion,
    readonly discretisation: Discretisation,
    parameters: readonly number[],
    pairs: readonly Pick<Pair, "unknowns" | "flux">[],
  ) {
    const { ports, layout } = discretisation;
    const feasibility = new Feasibility(discretisation, parameters);
    this.feasibility = feasibility;
    const familyOf = (side: Side): Family => ({
      fields: [],
      grams: expansion[side].map((term) => new Gram(layout, term, side, feasibility)),
      law: discretisation.lawAt(side, parameters),
      couplings: [],
    });
    this.families = { stiffness: familyOf("stiffness"), compliance: familyOf("compliance") };
    this.scales = ports.map((port, j) => {
      const bare =
        feasibility.normOf(port.offset.value, "stiffness") +
        1e-3 * feasibility.normOf(discretisation.strainOf(port.held.value), "stiffness");
      return powerOfTwoAbove(Math.max(feasibility.normOf(pairs[j].flux, "compliance"), 1e-3 * bare));
    });
    const shrunk = ({ values, distance, defect }: Field, j: number): Field => ({
      defect,
      values: scaled(values, 1 / this.scales[j]),
      distance: distance / this.scales[j],
    });
    for (const [j, port] of ports.entries()) {
      // A solution lifts held values without the steep layer, whose energy would cancel on the device.
      const lifting = port.isLifted ? pairs[j].unknowns : zeros(layout.unknownCount);
      this.addStrain(scaled(lifting, 1 / this.scales[j]), shrunk(feasibility.strainOf(lifting, port), j));
    }
    for (const [j, { demand }] of ports.entries()) this.addFlux(shrunk(feasibility.balanced(pairs[j].flux, demand), j));
  }

  get sizes(): Sizes {
    const [stiffness, compliance] = sides.map((side) => this.families[side].fields.length - this.scales.length);
    return { stiffness, compliance };
  }

  /** The largest among the fluxes. */
  get defect(): number {
    return Math.max(...this.families.compliance.fields.map(({ defect = 0 }) => defect));
  }

  /** Adds what a port's solution has that is new, and returns whether there was any. */
  extend(port: number, { unknowns, flux }: Pick<Pair, "unknowns" | "flux">): boolean {
    const { feasibility, discretisation, families, scales } = this;
    const field = addScaled(scaled(unknowns, 1 / scales[port]), this.unknowns[port], -1);
    const strain = discretisation.strainOf(field);
    const isNew = this.orthonormalise("stiffness", port, strain, field);
    if (isNew) this.addStrain(field, feasibility.strainOf(field));
    const change = addScaled(scaled(flux, 1 / scales[port]), families.compliance.fields[port].values, -1);
    // Its defect must go before it is normalised, or that would be amplified.
    const kept = feasibility.balanced(change).values;
    if (!this.orthonormalise("compliance", port, kept)) return isNew;
    this.addFlux(feasibility.balanced(kept));
    return true;
  }

  reduced(sizes: Sizes = this.sizes): Reduced {
    const { precision } = this.expansion;
    const count = this.scales.length;
    const formOf = (side: Side): Form => {
      const { fields, grams, couplings } = this.families[side];
      const size = sizes[side];
      const order = Array.from({ length: size + count }, (_, i) => (i < size ? count + i : i - size));
      const over = (entry: (field: number) => number): Vector => vectorOf(order.length, (i) => entry(order[i]));
      const share = precision.gamma(grams.length + 2 * order.length + 6);
      const balance = Math.max(1e-15, ...order.map((field) => fields[field].distance));
      const byPort = (entry: (product: Product) => number): Vector[] =>
        this.scales.map((_, j) => over((field) => entry(couplings[field][j])));
      return {
        size,
        matrices: grams.map((gram) => order.map((i) => over((j) => gram.at(i, j)))),
        slacks: grams.map((gram) => over((field) => margin * gram.slackOf(field, share, balance))),
        couplings: byPort(({ value }) => value),
        couplingSlacks: byPort(({ value, error }) => margin * (error + share * Math.abs(value))),
      };
    };
    return { stiffness: formOf("stiffness"), compliance: formOf("compliance"), scales: this.scales };
  }

  /** In place, with the same steps on the unknowns of a strain. False if nothing is left. */
  private orthonormalise(side: Side, port: number, values: Vector, unknowns?: Vector): boolean {
    const { fields, law } = this.families[side];
    const normOf = (x: Vector): number => Math.sqrt(dot(x, multiply(law, x)));
    const before = Math.max(normOf(values), normOf(fields[port].values), 1e-3);
    for (let pass = 0; pass < 2; pass++) {
      const image = multiply(law, values);
      for (let k = this.scales.length; k < fields.length; k++) {
        const overlap = dot(image, fields[k].values);
        addScaled(values, fields[k].values, -overlap);
        if (unknowns) addScaled(unknowns, this.unknowns[k], -overlap);
      }
    }
    const after = normOf(values);
    if (!(after > dependence * before)) return false;
    for (const x of unknowns ? [values, unknowns] : [values]) rescale(x, 1 / after);
    return true;
  }

  private add(side: Side, field: Field, couplings: Product[]): void {
    const family = this.families[side];
    family.fields.push(field);
    family.couplings.push(couplings);
    for (const gram of family.grams) gram.extend(family.fields);
  }

  /** Coupled by the work that each port does on it. */
  private addStrain(unknowns: Vector, strain: Field): void {
    const { ports } = this.discretisation;
    const own = this.unknowns.push(unknowns) - 1;
    const doubts = own < ports.length ? scaled(ports[own].held.error, 1 / this.scales[own]) : zeros(unknowns.length);
    const rounding = gamma(dotRoundings(unknowns.length));
    const works = ports.map(({ work }, j) => {
      const size = magnitudes(work.value);
      const error =
        weighedSize(work.error, unknowns) +
        rounding * weighedSize(size, unknowns) +
        dot(addScaled(copyOf(size), work.error, 1), doubts);
      return { value: dot(work.value, unknowns) / this.scales[j], error: error / this.scales[j] };
    });
    this.add("stiffness", strain, works);
  }

  /** Coupled by its product with each port's lifting, less the work that its own loads do on that. */
  private addFlux(flux: Field): void {
    const { feasibility, families, discretisation } = this;
    const own = families.compliance.fields.length;
    const size = feasibility.normOf(flux.values, "compliance");
    const products = discretisation.ports.map(({ isLifted }, j): Product => {
      if (!isLifted) return { value: 0, error: 0 };
      const lifting = families.stiffness.fields[j];
      const reach = feasibility.normOf(lifting.values, "stiffness");
      const work = families.stiffness.couplings[j][own] ?? { value: 0, error: 0 };
      const value = dot(flux.values, lifting.values) - work.value;
      const rounding = gamma(dotRoundings(flux.values.length)) * size * reach + gamma(2) * Math.abs(value);
      return {
        value,
        error: rounding + work.error + flux.distance * (reach + lifting.distance) + size * lifting.distance,
      };
    });
    this.add("compliance", flux, products);
  }
}
