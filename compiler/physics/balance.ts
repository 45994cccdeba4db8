import { binary, constantExpression, type Expression } from "../expression/expression.js";
import type { BilinearForm } from "../fem/assemble.js";
import { dot } from "../fem/mapping.js";
import type { Cell } from "../fem/mesh.js";
import { fromTriplets } from "../sparse/matrix.js";
import type { Assembly, Integrand } from "./assembly.js";
import { expand, isAffine, type Product, productOf } from "./separate.js";
import type { Draft } from "./site-terms.js";
import { atUniformSite, type CoefficientRule, diffusionRule, exchangeRule, sourceRule, uniformSites } from "./sites.js";
import type { Value, Values } from "./values.js";

export const valueProduct: Integrand<BilinearForm> = {
  degree: [2, 0],
  form:
    ({ values }) =>
    (i, j) =>
      values[i] * values[j],
};

const gradientProduct = (axis?: number): Integrand<BilinearForm> => ({
  degree: [0, 2],
  form: ({ gradients: g }) => (axis === undefined ? (i, j) => dot(g[i], g[j]) : (i, j) => g[i][axis] * g[j][axis]),
});

export const slopeProduct = (axis: number): Integrand<BilinearForm> => ({
  degree: [1, 1],
  form:
    ({ values, gradients }) =>
    (i, j) =>
      values[i] * gradients[j][axis],
});

export const times = (a: Value, b: Value): Value => ({ ...b, expression: productOf(a.expression, b.expression) });

const wholeOf = ({ times, shape, rest }: Product): Expression => productOf(times, shape, rest);

/** The balance of one scalar field. What separates goes to the assembly, and the rest becomes drafts of terms at sites. */
export class Balance {
  constructor(
    readonly assembly: Assembly,
    readonly values: Values,
    readonly drafts: Draft[],
    readonly component = 0,
  ) {}

  /** ∫ value · u' v */
  storage(value: Value, cells: readonly Cell[]): void {
    this.assembly.mass.push(...this.assembly.matrices(value, cells, this.own(valueProduct)));
  }

  /** ∫ value · ∇u·∇v, or its part along one axis. */
  diffusion(key: string, value: Value, cells: readonly Cell[], axis?: number): void {
    const { assembly, values } = this;
    if (values.isAffine(value))
      assembly.stiffness.push(...assembly.matrices(value, cells, this.own(gradientProduct(axis))));
    else this.addCoefficient(key, value, diffusionRule(assembly.domain, cells, axis));
  }

  /** ∫ value · v ∂u/∂axis, for a value that separates. */
  advection(value: Value, cells: readonly Cell[], axis: number): void {
    this.assembly.stiffness.push(...this.assembly.matrices(value, cells, this.own(slopeProduct(axis))));
  }

  /** ∫ film · (u − beyond) v */
  exchange(key: string, film: Value, beyond: Value, cells: readonly Cell[]): void {
    const { assembly, values, component } = this;
    if (values.isAffine(film)) {
      assembly.stiffness.push(...assembly.matrices(film, cells, this.own(valueProduct)));
      this.source("ambient", times(film, beyond), cells);
      return;
    }
    const rule = exchangeRule(assembly.domain, cells, values.hasGradient(film.expression));
    this.addCoefficient(key, film, rule);
    if (values.isUniform(film.expression)) {
      this.source("ambient", times(film, beyond), cells);
      return;
    }
    // The load takes the film at the same sites, so that nothing flows once u has reached what lies beyond.
    for (const product of this.productsOf(beyond)) {
      const { weight: factor, input } = product;
      const expression = productOf(film.expression, wholeOf(product));
      this.drafts.push({
        key,
        expression,
        sites: rule.sites,
        tests: rule.tests,
        factor,
        input,
        component,
        place: film.place,
      });
    }
  }

  /** factor · ∫ value · v */
  source(key: string, value: Value, cells: readonly Cell[], factor = 1): void {
    const { assembly, values, component } = this;
    const { domain } = assembly;
    const { place } = value;
    const mixed = new Map<number | undefined, Product[]>();
    for (const product of this.productsOf(value)) {
      const { weight, input, rest } = product;
      if (!values.isUniform(rest)) {
        mixed.set(input, [...(mixed.get(input) ?? []), product]);
        continue;
      }
      const load = assembly.sourceOf({ ...product, weight: factor * weight }, cells, place, component);
      if (isAffine(product)) assembly.load.push(load);
      else {
        const nodes = [...domain.nodes.keys()];
        const entries = nodes.map((node) => load.vector[node * assembly.components + component]);
        const tests = fromTriplets(1, nodes.length, new Int32Array(nodes.length), nodes, entries);
        const expression = productOf(product.times, rest);
        this.drafts.push({ key, expression, sites: uniformSites(domain), tests, factor: 1, input, component, place });
      }
    }
    for (const [input, products] of mixed) {
      const outer = products.length === 1 ? products[0].weight : 1;
      const expression = products
        .map((product) => productOf(constantExpression(product.weight / outer), wholeOf(product)))
        .reduce((a, b) => binary("+", a, b));
      const rule = sourceRule(domain, cells, values.hasGradient(expression));
      this.drafts.push({ key, expression, ...rule, factor: factor * outer, input, component, place });
    }
  }

  /** As `source`, for a total that is spread evenly. */
  total(key: string, { expression, place }: Value, cells: readonly Cell[]): void {
    const measure = constantExpression(this.assembly.measureOf(cells, place));
    this.source(key, { expression: binary("/", expression, measure), place }, cells);
  }

  private productsOf({ expression, place }: Value): Product[] {
    return expand(expression, this.assembly.readings, this.values.time, place);
  }

  private addCoefficient(key: string, { expression, place }: Value, rule: CoefficientRule): void {
    const { sites, operand, weights } = this.values.isUniform(expression)
      ? atUniformSite(this.assembly.domain, rule)
      : rule;
    this.drafts.push({ key, expression, sites, operand, weights, component: this.component, place });
  }

  private own(integrand: Integrand<BilinearForm>): Integrand<BilinearForm> {
    const { components } = this.assembly;
    return { ...integrand, unknownsOf: (cell) => cell.map((node) => node * components + this.component) };
  }
}
