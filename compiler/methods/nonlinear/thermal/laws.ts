import { type Vector, vectorOf } from "../../../dense/vector.js";
import { binary, constantExpression, type Expression, variablesOf } from "../../../expression/expression.js";
import type { Model } from "../../../model/model.js";
import { type SiteTerm, siteVariables } from "../../../model/site-term.js";
import { signedFourthPower } from "../../../physics/radiation.js";
import { productOf } from "../../../physics/separate.js";
import { gamma } from "../../../rounding/offline.js";
import { isSymmetric, transpose } from "../../../sparse/matrix.js";

/** factor(readings) · shape(θ). */
export interface Product {
  readonly factor: Expression;
  readonly shape: Expression;
}

/** The force Σ_s area_s · (emission · |θ_s|θ_s³ + absorption) · v_s, where θ_s = v_s·x + offsets. */
export interface Radiation {
  readonly kind: "radiation";
  readonly term: SiteTerm;
  readonly emission: Expression;
  readonly absorption: Expression;
  readonly areas: Vector;
}

/** A stiffness whose coefficient is a sum of products. Their factors depend on the parameters alone. */
export interface Conduction {
  readonly kind: "conduction";
  readonly term: SiteTerm;
  readonly products: readonly Product[];
}

export type Law = Radiation | Conduction;

export interface Refusal {
  readonly refusal: string;
}

const one = constantExpression(1);
const negated = (operand: Expression): Expression => ({ kind: "negate", operand });
const mostProducts = 8;

/** Exact in real arithmetic. Undefined if the field and the readings do not separate. */
function productsOf(e: Expression, field: number): Product[] | undefined {
  const variables = variablesOf(e);
  if (!variables.includes(field)) return [{ factor: e, shape: one }];
  if (variables.length === 1) return [{ factor: one, shape: e }];
  const opposite = (product: Product): Product => ({ ...product, factor: negated(product.factor) });
  if (e.kind === "negate") return productsOf(e.operand, field)?.map(opposite);
  if (e.kind !== "binary" || e.operator === "^") return undefined;
  const [left, right] = [e.left, e.right].map((operand) => productsOf(operand, field));
  if (left === undefined || right === undefined) return undefined;
  if (e.operator === "+") return [...left, ...right];
  if (e.operator === "-") return [...left, ...right.map(opposite)];
  if (left.length * right.length > mostProducts || (e.operator === "/" && right.length > 1)) return undefined;
  const joined = (a: Expression, b: Expression): Expression =>
    e.operator === "*" ? productOf(a, b) : b === one ? a : binary("/", a, b);
  return left.flatMap((a) =>
    right.map((b) => ({ factor: joined(a.factor, b.factor), shape: joined(a.shape, b.shape) })),
  );
}

/** The weights with which each site tests by its own values. Undefined if the load is of another form. */
function areasOf({ loads, locals, sites }: SiteTerm): Vector | undefined {
  if (loads.length !== 1 || loads[0].input !== undefined) return undefined;
  const [tests, values] = [loads[0].matrix, transpose(locals[0].matrix)];
  let isAlike = true;
  const areas = vectorOf(sites, (s) => {
    const [test, value] = [tests, values].map(({ columnStarts, rowIndices, values: entries }) => {
      const [start, end] = [columnStarts[s], columnStarts[s + 1]];
      const all = Array.from(entries.subarray(start, end), (entry, k) => [rowIndices[start + k], entry] as const);
      return all.filter(([, entry]) => entry !== 0);
    });
    const area = value.length === 0 ? 0 : -(test[0]?.[1] ?? 0) / value[0][1];
    isAlike &&=
      area >= 0 &&
      test.length === (area === 0 ? 0 : value.length) &&
      test.every(
        ([i, entry], k) => i === value[k][0] && Math.abs(entry + area * value[k][1]) <= gamma(4) * Math.abs(entry),
      );
    return area;
  });
  return isAlike ? areas : undefined;
}

function radiationOf(term: SiteTerm, field: number, firstInput: number): Radiation | undefined {
  const e = term.expression;
  if (e.kind !== "binary" || e.operator !== "*" || e.right.kind !== "binary" || e.right.operator !== "-")
    return undefined;
  const [emission, own, beyond] = [e.left, e.right.left, e.right.right];
  const theta: Expression = { kind: "variable", index: field, name: term.locals[0].name };
  const isRadiation =
    JSON.stringify(own) === JSON.stringify(signedFourthPower(theta)) &&
    variablesOf(emission).every((index) => index < firstInput) &&
    !variablesOf(beyond).includes(field);
  const areas = isRadiation ? areasOf(term) : undefined;
  return areas && { kind: "radiation", term, emission, absorption: negated(productOf(emission, beyond)), areas };
}

function lawOf(model: Model, term: SiteTerm): Law | Refusal {
  const { time, firstLocal } = siteVariables(model, term);
  const refuse = (why: string): Refusal => ({ refusal: `"${term.key}" ${why}` });
  if (term.locals.some(({ axis }) => axis !== undefined)) return refuse("depends on the gradient");
  if (variablesOf(term.expression).some((index) => index >= time && index < firstLocal) || term.locals.length !== 1) {
    return refuse("depends on time or position");
  }
  const firstInput = model.parameters.length;
  if (term.stiffness.length === 0 || term.loads.length > 0) {
    const radiation = term.stiffness.length === 0 ? radiationOf(term, firstLocal, firstInput) : undefined;
    return radiation ?? refuse("is neither a conductivity nor radiation with an emissivity that ignores the field");
  }
  const products = productsOf(term.expression, firstLocal);
  if (products === undefined || products.some(({ factor }) => variablesOf(factor).some((i) => i >= firstInput))) {
    return refuse("is no sum of functions of the parameters, each times a function of the field");
  }
  return { kind: "conduction", term, products };
}

/** The terms of a model that conducts and radiates, or why the proof does not cover it. */
export function lawsOf(model: Model): Law[] | Refusal {
  const { fields = [], time, system, nonaffine = [] } = model;
  if (fields.length > 1) return { refusal: "it has several fields" };
  if (time?.scheme === "crank-nicolson") return { refusal: "it steps by Crank-Nicolson" };
  if (system.mass.some(({ times }) => variablesOf(times).length > 0)) {
    return { refusal: "its mass depends on parameters" };
  }
  if (!system.mass.every(({ matrix }) => isSymmetric(matrix))) return { refusal: "its mass is not symmetric" };
  const laws = nonaffine.map((term) => lawOf(model, term));
  return laws.find((law) => "refusal" in law) ?? (laws as Law[]);
}
