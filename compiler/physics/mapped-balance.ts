import { binary, constantExpression, type Expression } from "../expression/expression.js";
import type { Point } from "../fem/element.js";
import { dot } from "../fem/mapping.js";
import type { Cell } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { MatrixTerm } from "../model/model.js";
import type { Assembly } from "./assembly.js";
import { Balance } from "./balance.js";
import { addConduction, type Conductivity } from "./conduction.js";
import { expressionOf, type Factor, isZero, sumOfProducts } from "./factors.js";
import type { AffineMap, Maps } from "./maps.js";
import { productOf } from "./separate.js";
import type { Value, Values } from "./values.js";

export const scaledBy = (value: Value, factor: Factor): Value => ({
  ...value,
  expression: productOf(expressionOf(factor), value.expression),
});

/** det C times the weight of the drawn mesh's derivative along the map's axis `m` in the true one along `direction`. */
export function pulledBack({ axes, cofactors }: AffineMap, direction: Point, m: number): Expression {
  return sumOfProducts(axes.map((axis, k) => [constantExpression(dot(direction, axis)), cofactors[k][m]]));
}

/** A balance on the mapped body, written on the mesh as drawn. Every value must be affine. */
export class MappedBalance extends Balance {
  private readonly drawn: Balance;

  constructor(
    assembly: Assembly,
    values: Values,
    readonly maps: Maps,
  ) {
    super(assembly, values, []);
    this.drawn = new Balance(assembly, values, this.drafts);
  }

  override storage(value: Value, cells: readonly Cell[]): void {
    for (const part of this.maps.byMeasure(cells, value.place)) this.drawn.storage(scaledBy(value, part), part.cells);
  }

  override exchange(key: string, film: Value, beyond: Value, cells: readonly Cell[]): void {
    for (const part of this.maps.byMeasure(cells, film.place))
      this.drawn.exchange(key, scaledBy(film, part), beyond, part.cells);
  }

  override source(key: string, value: Value, cells: readonly Cell[], factor = 1): void {
    for (const part of this.maps.byMeasure(cells, value.place))
      this.drawn.source(key, scaledBy(value, part), part.cells, factor);
  }

  override total(key: string, value: Value, cells: readonly Cell[]): void {
    const { place } = value;
    const parts = this.maps.byMeasure(cells, place);
    const whole = sumOfProducts(
      parts.map((part) => [constantExpression(part.weight * this.assembly.measureOf(part.cells, place)), part.times]),
    );
    for (const part of parts) {
      const size = constantExpression(this.assembly.measureOf(part.cells, place));
      const share = this.maps.factors.of(binary("/", productOf(size, expressionOf(part)), whole));
      this.drawn.total(key, scaledBy(value, share), part.cells);
    }
  }

  /** ∫ ∇v · Θ ∇u on the drawn cells, with Θ = C⁻¹ k C⁻ᵀ det C. */
  conduction(tensor: Conductivity, cells: readonly Cell[]): void {
    for (const [map, own] of this.maps.byMap(cells)) {
      if (map === undefined) addConduction(this.drawn, tensor, own);
      else {
        for (const [a, row] of tensor.entries()) {
          for (const [b, entry] of row.entries()) {
            if (!this.values.isAffine(entry)) refuseSites(entry);
            if (isZero(entry.expression)) continue;
            this.assembly.stiffness.push(...this.termsOf(map, entry, tensor.length > 1 ? [a, b] : undefined, own));
          }
        }
      }
    }
  }

  checkAffine(): void {
    if (this.drafts.length > 0) refuseSites(this.drafts[0]);
  }

  /** Of one entry of the tensor, or of an isotropic one. */
  private termsOf(map: AffineMap, value: Value, entry: number[] | undefined, cells: readonly Cell[]): MatrixTerm[] {
    const { axes, cofactors, determinant } = map;
    const along = (axis: number, m: number): Expression => pulledBack(map, [0, 0, 0].with(axis, 1), m);
    const terms: MatrixTerm[] = [];
    for (let m = 0; m < this.assembly.domain.dimension; m++) {
      for (let n = 0; n <= m; n++) {
        const products = entry ? [[along(entry[0], m), along(entry[1], n)]] : cofactors.map((row) => [row[m], row[n]]);
        const factor = this.maps.factors.of(this.maps.factors.tidy(binary("/", sumOfProducts(products), determinant)));
        if (factor.weight === 0) continue;
        terms.push(
          ...this.assembly.matrices(scaledBy(value, factor), cells, {
            degree: [0, 2],
            form: ({ gradients }) => {
              const [p, q] = [m, n].map((k) => gradients.map((gradient) => dot(gradient, axes[k])));
              return m === n ? (i, j) => p[i] * p[j] : (i, j) => p[i] * q[j] + q[i] * p[j];
            },
          }),
        );
      }
    }
    return terms;
  }
}

function refuseSites({ place }: Pick<Value, "place">): never {
  const fault = 'in a model with "maps", no value may depend on the time or the field, or mix parameters with position';
  throw new InputError(`${fault}. Take a typical value, or make it a parameter.`, place);
}
