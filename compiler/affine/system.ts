import { addMagnitudes, addScaled, identity, zeros } from "../dense/vector.js";
import { splitAffine } from "../expression/affine.js";
import { enclose, type Interval, rangeOver } from "../expression/enclosure.js";
import { type Expression, variablesOf } from "../expression/expression.js";
import type { Place } from "../input-error.js";
import type { LoadTerm, MatrixTerm, Model } from "../model/model.js";
import type { Precision } from "../program/precision.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../rounding/offline.js";
import { withValues } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { SparseSolver } from "../sparse/solver.js";
import { certifiedBox, checkRepresentable } from "./box.js";
import { type Operator, operatorOf, tidied } from "./operator.js";

/** A function of the parameters that some terms share, with its range over the certified box. */
export interface Atom {
  readonly expression: Expression;
  readonly range: Interval;
}

export interface Term {
  readonly atom: number;
  readonly operator: Operator;
  readonly place: Place;
}

/** constant + Σ atom(μ) · operator. */
export interface Family {
  readonly constant: Operator;
  readonly terms: readonly Term[];
  readonly place: Place;
}

/** atom(μ) · u[input] · vector. A factor that is absent is 1. */
export interface Load {
  readonly atom?: number;
  readonly input?: number;
  readonly vector: Enclosed;
}

/** The truth model with its terms gathered by coefficient. Time is counted in steps: the mass is E/Δt. */
export interface AffineSystem {
  readonly model: Model;
  /** The parameters that the certificate covers: the declared ranges, widened by accuracy and rounding. */
  readonly box: readonly Interval[];
  readonly atoms: readonly Atom[];
  readonly stiffness: Family;
  /** Absent in a steady model. */
  readonly mass?: Family;
  readonly loads: readonly Load[];
  /** The direct terms of the outputs, as loads on the vector of all outputs. */
  readonly feeds: readonly Load[];
  readonly solver: SparseSolver;
}

/** A weight on one term of the model file, known to within `radius`. */
interface Share {
  readonly term: number;
  readonly weight: number;
  readonly radius: number;
}

export function affineSystem(model: Model, precision: Precision): AffineSystem {
  const { stiffness, mass, load, size } = model.system;
  const box = certifiedBox(model, precision);
  const atoms: Atom[] = [];
  const keys: string[] = [];

  /** The shares of each atom in some terms. Those of the constant part lie under −1. */
  const gather = (terms: readonly (MatrixTerm | LoadTerm)[]): Map<number, Share[]> => {
    const shares = new Map<number, Share[]>();
    const add = (atom: number, share: Share): unknown => shares.set(atom, [...(shares.get(atom) ?? []), share]);
    for (const [term, { times, place }] of terms.entries()) {
      const { constant, parts } = splitAffine(times);
      if (constant !== 0) add(-1, { term, weight: constant, radius: 0 });
      for (const { weight, atom, key } of parts) {
        if (variablesOf(atom).length === 0) {
          const { low, high } = enclose(atom, box);
          add(-1, { term, weight: weight * low, radius: Math.abs(weight) * (high - low) });
          continue;
        }
        if (!keys.includes(key)) {
          keys.push(key);
          atoms.push({ expression: atom, range: rangeOver(atom, box) });
          checkRepresentable("this coefficient", atoms[atoms.length - 1].range, precision, place);
        }
        add(keys.indexOf(key), { term, weight, radius: 0 });
      }
    }
    return shares;
  };

  const pencil = new Pencil([...stiffness, ...mass].map(({ matrix }) => matrix));
  const scratch = zeros(pencil.pattern.values.length);
  const family = (terms: readonly MatrixTerm[], first: number, step: number): Family => {
    const operator = (shares: readonly Share[]): Operator => {
      const [values, error] = [zeros(scratch.length), zeros(scratch.length)];
      for (const { term, weight, radius } of shares) {
        const entries = pencil.combine(
          pencil.terms.map((_, q) => Number(q === first + term)),
          scratch,
        ).values;
        addScaled(values, entries, weight / step);
        addMagnitudes(error, entries, (radius + gamma(shares.length + 2) * Math.abs(weight)) / step);
      }
      return tidied(operatorOf(withValues(pencil.pattern, values), error));
    };
    const shares = gather(terms);
    const varying = [...shares].filter(([atom]) => atom >= 0);
    return {
      constant: operator(shares.get(-1) ?? []),
      terms: varying.map(([atom, list]) => ({ atom, operator: operator(list), place: terms[list[0].term].place })),
      place: terms[0].place,
    };
  };

  const loadsOf = (all: readonly LoadTerm[], length: number): Load[] =>
    [...new Set(all.map(({ input }) => input))].flatMap((input) => {
      const terms = all.filter((term) => term.input === input);
      return [...gather(terms)].map(([atom, shares]): Load => {
        const vector = enclosedSum(
          length,
          shares.map(({ term, weight }) => [weight, exactly(terms[term].vector)]),
        );
        for (const { term, radius } of shares) addMagnitudes(vector.error, terms[term].vector, radius);
        return { atom: atom < 0 ? undefined : atom, input, vector };
      });
    });
  const units = identity(model.outputs.length);
  const direct = model.outputs.flatMap((output, o) =>
    (output.direct ?? []).map((term) => ({ ...term, vector: units[o] })),
  );

  return {
    model,
    box,
    atoms,
    stiffness: family(stiffness, 0, 1),
    mass: model.time && family(mass, stiffness.length, model.time.step),
    loads: loadsOf(load, size),
    feeds: loadsOf(direct, units.length),
    solver: new SparseSolver(pencil.pattern),
  };
}
