import { balancedBases, balancingOf } from "../../dense/balancing.js";
import { absoluteNorm, fadingRate, gramianOf, multiplied, rescaled, shiftedBy } from "../../dense/powers.js";
import { crossProduct } from "../../dense/products.js";
import {
  addScaled,
  type Columns,
  dot,
  identity,
  product,
  scaled,
  sum,
  transposed,
  type Vector,
  zeros,
} from "../../dense/vector.js";
import { evaluate } from "../../expression/evaluate.js";
import { type Expression, variablesOf } from "../../expression/expression.js";
import { InputError, type Place } from "../../input-error.js";
import type { MatrixTerm, Model } from "../../model/model.js";
import { multiply } from "../../sparse/matrix.js";
import { inverseOf } from "./reference.js";
import { mostProvenUnknowns } from "./train.js";

/** x' = A x + B u and y = C x + D u, by rows. B and D have a column for each input of the model. */
export interface BalancedTruncation {
  readonly A: number[][];
  readonly B: number[][];
  readonly C: number[][];
  readonly D: number[][];
  /** Of the whole model, descending. Those below 3e-8 of the first are lost in rounding, and left out. */
  readonly hankelValues: readonly number[];
  /** Twice the sum of the values that were cut. In exact arithmetic, no frequency has a larger error in the 2-norm. */
  readonly error: number;
}

function constantOf({ times, place }: { readonly times: Expression; readonly place: Place }): number {
  if (variablesOf(times).length === 0) return evaluate(times, []);
  throw new InputError('balanced truncation needs constant matrices. Give each parameter a "value".', place);
}

function check({ time, nonaffine, system, place }: Model, order: number): void {
  if (time === undefined || nonaffine !== undefined) {
    const cure = 'Give it "time", with any step, and values that depend on neither time nor the field.';
    throw new InputError(`balanced truncation needs a linear model in time. ${cure}`, place);
  }
  if (system.size > mostProvenUnknowns) {
    const fault = `the model has ${system.size} unknowns, and this balanced truncation takes ${mostProvenUnknowns}`;
    throw new InputError(`${fault}. Use compile, which reduces it first.`, place);
  }
  if (!Number.isInteger(order) || order < 1) throw new InputError(`the order is ${order}. Give a whole number from 1.`);
}

/**
 * The classical reduction in continuous time (Moore, "Principal component analysis in linear systems"). The order is
 * lowered to the number of Hankel values. The Gramians are those of the Cayley transform, which has the same.
 */
export function balancedTruncation(model: Model, order: number): BalancedTruncation {
  check(model, order);
  const { system, inputs, outputs } = model;
  const { size } = system;
  const denseOf = (terms: readonly MatrixTerm[]): Vector[] =>
    identity(size).map((unit) =>
      terms.reduce((all, term) => addScaled(all, multiply(term.matrix, unit), constantOf(term)), zeros(size)),
    );
  const massInverse = inverseOf(denseOf(system.mass));
  if (massInverse === undefined) {
    const fault = "this balanced truncation needs a mass matrix that is not singular";
    throw new InputError(`${fault}. Use compile, which takes constraints too.`, system.mass[0].place);
  }
  const uneven = multiplied(massInverse, denseOf(system.stiffness));
  const scales = balancingOf(uneven);
  const loss = rescaled(uneven, scales);
  const loads = inputs.map((_, k) =>
    system.load.reduce(
      (all, term) => (term.input === k ? addScaled(all, term.vector, constantOf(term)) : all),
      zeros(size),
    ),
  );
  const columns = multiplied(massInverse, loads).map((column) => column.map((x, i) => x / scales[i]));
  const rows = outputs.map(({ vector }) => vector.map((x, i) => x * scales[i]));

  const lossInverse = inverseOf(loss);
  const shift = lossInverse ? Math.sqrt(absoluteNorm(loss) / absoluteNorm(lossInverse)) : 1;
  const resolvent = lossInverse && inverseOf(shiftedBy(shift, 1, loss));
  const step = resolvent && shiftedBy(-1, 2 * shift, resolvent);
  if (resolvent === undefined || step === undefined || !(fadingRate(step) > 1e-11)) {
    const fault = "balanced truncation needs a stable model, but this one does not come to rest";
    throw new InputError(`${fault}. Check the signs of its terms, and its damping.`, system.stiffness[0].place);
  }
  const weighed = (vectors: Columns): Columns => vectors.map((x) => scaled(x, Math.sqrt(2 * shift)));
  const reachability = gramianOf(step, weighed(multiplied(resolvent, columns)));
  const bases = balancedBases(reachability, gramianOf(transposed(step, size), weighed(crossProduct(resolvent, rows))));
  const { hankelValues } = bases;
  const stretches = bases.tests
    .slice(0, order)
    .map((test, j) => Math.sqrt(dot(test, product(reachability, test, size)) / hankelValues[j]));
  const [trials, tests] = [1, -1].map((power, side) =>
    stretches.map((stretch, j) => scaled([bases.trials, bases.tests][side][j], stretch ** power)),
  );
  const table = (left: Columns, right: Columns): number[][] =>
    left.map((row) => right.map((column) => dot(row, column)));
  return {
    A: table(tests, multiplied(shiftedBy(0, -1, loss), trials)),
    B: table(tests, columns),
    C: table(rows, trials),
    D: outputs.map(({ direct = [] }) =>
      inputs.map((_, k) => sum(direct.filter(({ input }) => input === k).map(constantOf))),
    ),
    hankelValues,
    error: 2 * sum(hankelValues.slice(order)),
  };
}
