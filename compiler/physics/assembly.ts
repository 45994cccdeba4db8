import { addScaled, sum as total } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression, type Expression } from "../expression/expression.js";
import {
  assembleMatrix,
  assembleVector,
  type BilinearForm,
  type Discretisation,
  type LinearForm,
} from "../fem/assemble.js";
import { type Point, ruleFor } from "../fem/element.js";
import { type Cell, patchesOf } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { LoadTerm, MatrixTerm } from "../model/model.js";
import { sum } from "../sparse/matrix.js";
import { type Domain, formatPoint } from "./domain.js";
import { isOne, keyOf, one, type Product, type Readings, separate } from "./separate.js";
import type { Value } from "./values.js";

/** An integrand, with the number of shape functions and of their gradients that it multiplies. */
export interface Integrand<Form> {
  readonly degree: readonly [values: number, gradients: number];
  readonly form: Form;
  /** By default, the components of each node of the cell in turn. */
  readonly unknownsOf?: Discretisation["unknownsOf"];
}

/** Adds up the vectors that have the same strength, and drops those that are zero. */
export function gatherVectors(terms: readonly LoadTerm[]): LoadTerm[] {
  const byKey = new Map<string, LoadTerm>();
  for (const term of terms) {
    const held = byKey.get(keyOf(term));
    if (held) addScaled(held.vector, term.vector, 1);
    else byKey.set(keyOf(term), { ...term, vector: term.vector.slice() });
  }
  return [...byKey.values()].filter(({ vector }) => vector.some((entry) => entry !== 0));
}

export function gatherMatrices(terms: readonly MatrixTerm[]): MatrixTerm[] {
  const keys = terms.map(keyOf);
  return [...new Set(keys)].map((key) => {
    const alike = terms.filter((_, index) => keys[index] === key);
    return alike.length === 1 ? alike[0] : { ...alike[0], matrix: sum(alike.map(({ matrix }) => matrix)) };
  });
}

/** The terms of a field with `components` at every node, held nodes included, while they are collected. */
export class Assembly {
  readonly size: number;
  readonly stiffness: MatrixTerm[] = [];
  readonly mass: MatrixTerm[] = [];
  readonly load: LoadTerm[] = [];
  /** The value of each held entry of the field. */
  readonly held = new Map<number, Value>();

  constructor(
    readonly domain: Domain,
    readonly readings: Readings,
    readonly components: number,
  ) {
    this.size = domain.nodes.length * components;
  }

  /** The affine terms of ∫ value · form. */
  matrices(value: Value, cells: readonly Cell[], integrand: Integrand<BilinearForm>): MatrixTerm[] {
    const patches = patchesOf(this.domain.nodes, cells);
    return separate(value.expression, this.readings, value.place).map((product) => ({
      matrix: assembleMatrix(this.spaceFor(product, integrand, value.place), patches, integrand.form),
      times: product.times,
      place: value.place,
    }));
  }

  vectors(value: Value, cells: readonly Cell[], integrand: Integrand<LinearForm>): LoadTerm[] {
    const { expression, place } = value;
    return separate(expression, this.readings, place).map((product) => this.vectorOf(product, cells, integrand, place));
  }

  /** The terms of ∫ value · v, for one component of v. */
  sources({ expression, place }: Value, cells: readonly Cell[], component = 0): LoadTerm[] {
    return separate(expression, this.readings, place).map((product) => this.sourceOf(product, cells, place, component));
  }

  /** As `sources`, for one product without its rest. */
  sourceOf(product: Product, cells: readonly Cell[], place: Place, component: number): LoadTerm {
    const integrand: Integrand<LinearForm> = {
      degree: [1, 0],
      form: (sample) => (i) => sample.values[i],
      unknownsOf: (cell) => cell.map((node) => node * this.components + component),
    };
    return this.vectorOf(product, cells, integrand, place);
  }

  /** The volume, area, length or count of the cells. */
  measureOf(cells: readonly Cell[], place: Place): number {
    const measure = total(this.sources({ expression: one, place }, cells)[0].vector);
    if (measure > 0) return measure;
    throw new InputError('this group lies on the axis, and has no extent. Name another, or use "at".', place);
  }

  /** As `sources`, for a total that is spread evenly. */
  spread({ expression, place }: Value, cells: readonly Cell[], component = 0): LoadTerm[] {
    const density = binary("/", expression, constantExpression(this.measureOf(cells, place)));
    return this.sources({ expression: density, place }, cells, component);
  }

  /** The field that has the held values, and is zero elsewhere. */
  lifting(): LoadTerm[] {
    const terms = [...new Set(this.held.values())].flatMap((value) =>
      separate(value.expression, this.readings, value.place).map(({ weight, shape, times, input }): LoadTerm => {
        const shapeAt = this.functionOf(shape);
        const vector = new Float64Array(this.size);
        for (const [entry, own] of this.held) {
          if (own !== value) continue;
          const position = this.domain.nodes[Math.floor(entry / this.components)];
          vector[entry] = weight * shapeAt(position);
          if (Number.isFinite(vector[entry])) continue;
          throw new InputError(`this is undefined at ${formatPoint(this.domain, position)}. Correct it.`, value.place);
        }
        return { vector, times, input, place: value.place };
      }),
    );
    return gatherVectors(terms);
  }

  private vectorOf(product: Product, cells: readonly Cell[], integrand: Integrand<LinearForm>, place: Place): LoadTerm {
    const space = this.spaceFor(product, integrand, place);
    const vector = assembleVector(space, patchesOf(this.domain.nodes, cells), integrand.form);
    return { vector, times: product.times, input: product.input, place };
  }

  /** A function of the coordinates alone, at a position in metres. */
  functionOf(shape: Expression): (position: Point) => number {
    const firstAxis = this.readings.parameters.length + this.readings.inputs.length;
    const variables = new Float64Array(firstAxis + this.domain.dimension);
    return (position) => {
      for (let axis = 0; axis < position.length; axis++)
        variables[firstAxis + axis] = position[axis] / this.domain.scale;
      return evaluate(shape, variables);
    };
  }

  private spaceFor(
    { weight, shape }: Product,
    { degree, unknownsOf }: Integrand<unknown>,
    place: Place,
  ): Discretisation {
    const { components, domain } = this;
    const shapeAt = this.functionOf(shape);
    const density = (position: Point): number => weight * shapeAt(position) * domain.depthAt(position);
    const offsets = Array.from({ length: components }, (_, component) => component);
    return {
      size: this.size,
      unknownsOf: unknownsOf ?? ((cell) => cell.flatMap((node) => offsets.map((offset) => node * components + offset))),
      ruleOf: (element) => ruleFor(element, ...degree, Number(domain.axisymmetric) + (isOne(shape) ? 0 : 2)),
      density: isOne(shape) && !domain.axisymmetric ? density(domain.nodes[0]) : density,
      place,
    };
  }
}
