import { derivative } from "../expression/derivative.js";
import type { Interval } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import { call, constantExpression, type Expression, variablesOf } from "../expression/expression.js";
import { centroid, type Point, referenceElements } from "../fem/element.js";
import { dot, mappingAt } from "../fem/mapping.js";
import { type Cell, diameterOf, type Group } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import { quote } from "../readers/text.js";
import { dimensionOfCell } from "./dimension.js";
import { cellsAround, type Domain, formatPoint, isIn, ownersOf } from "./domain.js";
import { type Factor, Factors, sumOfProducts } from "./factors.js";
import { findGroups } from "./groups.js";
import type { MapsDefinition } from "./map-schema.js";
import { one, type Readings } from "./separate.js";
import { axisNames, type Values } from "./values.js";

type Square = readonly (readonly Expression[])[];

/** p ↦ C(μ) p + d(μ), in axes of its own. The matrices are 3 × 3 in any dimension, by rows. */
export interface AffineMap {
  readonly name: string;
  readonly groups: readonly Group[];
  readonly axes: readonly Point[];
  readonly image: readonly Expression[];
  readonly jacobian: Square;
  /** det C · C⁻ᵀ. */
  readonly cofactors: Square;
  readonly determinant: Expression;
  readonly place: Place;
}

/** Cells whose measure changes by the same factor. */
export interface Stretched extends Factor {
  readonly cells: readonly Cell[];
}

const mostFactors = 48;
const minusOne = constantExpression(-1);

/** The geometric parameters of a model. The mesh stays as drawn, and the maps go into the coefficients. */
export class Maps {
  readonly factors: Factors;
  private readonly maps: readonly AffineMap[];
  private readonly around: number[][];
  private readonly ranges = new Map<Expression, Interval>();

  constructor(
    private readonly domain: Domain,
    definition: NonNullable<MapsDefinition>,
    private readonly readings: Readings,
    private readonly values: Values,
    locate: Locate,
  ) {
    this.factors = new Factors(readings.parameters);
    this.around = cellsAround(domain);
    this.maps = Object.entries(definition).map(([name, settings]) =>
      this.read(name, settings, (...keys) => locate("maps", name, ...keys)),
    );
    this.checkContinuity();
  }

  /** Cells, faces or edges by the map that moves them. Those that stay have none. */
  byMap(cells: readonly Cell[]): Map<AffineMap | undefined, Cell[]> {
    const parts = new Map<AffineMap | undefined, Cell[]>();
    for (const cell of cells) {
      const map = this.mapOf(cell);
      const part = parts.get(map) ?? [];
      part.push(cell);
      parts.set(map, part);
    }
    return parts;
  }

  /** Splits cells, faces or edges by what the maps do to their measure. */
  byMeasure(cells: readonly Cell[], place: Place): Stretched[] {
    const parts = new Map<Expression, Map<string, Factor & { cells: Cell[] }>>();
    for (const [map, own] of this.byMap(cells)) {
      const byDirection = new Map<string, Factor>();
      for (const cell of own) {
        const direction = map ? this.directionOf(cell, map) : [];
        const key = direction.map((x) => Math.round(x * 1e12)).join();
        const factor = byDirection.get(key) ?? this.factors.of(map ? this.measureOf(cell, map, direction) : one);
        byDirection.set(key, factor);
        const byWeight = parts.get(factor.times) ?? new Map();
        const weight = factor.weight.toPrecision(11);
        byWeight.set(weight, byWeight.get(weight) ?? { ...factor, cells: [] });
        byWeight.get(weight).cells.push(cell);
        parts.set(factor.times, byWeight);
        if (parts.size <= mostFactors) continue;
        const fault = `the maps stretch these faces in over ${mostFactors} different ways, as they do a curved surface`;
        throw new InputError(`${fault}. Keep that surface in a region that only shifts, or scales evenly.`, place);
      }
    }
    return [...parts.values()].flatMap((byWeight) => [...byWeight.values()]);
  }

  /** A mean is free of the parameters only if all its cells grow alike. */
  checkMean(cells: readonly Cell[], place: Place): void {
    if (this.byMeasure(cells, place).length === 1) return;
    const cure = 'Give each part an output of its own, or use "at".';
    throw new InputError(`the maps stretch the parts of this mean differently. ${cure}`, place);
  }

  checkUnmoved(cells: readonly Cell[], what: string, place: Place): void {
    const map = [...this.byMap(cells).keys()].find((each) => each !== undefined);
    if (map) throw new InputError(`${what} cannot lie in ${quote(map.name)}, which has a map. Remove one.`, place);
  }

  private mapOf(cell: Cell): AffineMap | undefined {
    const { cells, dimension } = this.domain;
    const owner = dimensionOfCell(cell) === dimension ? cell : cells[ownersOf(cell.nodes, cells, this.around)[0]];
    const [map, other] = this.maps.filter(({ groups }) => isIn(groups, owner));
    if (other === undefined) return map;
    throw new InputError(`${quote(map.name)} and ${quote(other.name)} overlap. Give each cell one map.`, other.place);
  }

  /** In the map's axes: the tangent of an edge, the normal of a face, and nothing for a cell or a point. */
  private directionOf(cell: Cell, { axes }: AffineMap): number[] {
    const element = referenceElements[cell.kind];
    if (element.dimension === 0 || element.dimension === this.domain.dimension) return [];
    const corners = cell.nodes.map((node) => this.domain.nodes[node]);
    const { duals, normal, measure } = mappingAt(corners, element.shapesAt(centroid(element.nodes)));
    return axes.map((axis) => (element.dimension === 1 ? measure * dot(duals[0], axis) : dot(normal, axis)));
  }

  private measureOf(cell: Cell, map: AffineMap, direction: readonly number[]): Expression {
    const dimension = dimensionOfCell(cell);
    if (direction.length === 0) return dimension === 0 ? one : map.determinant;
    const image = (dimension === 1 ? map.jacobian : map.cofactors).map((row) =>
      this.factors.tidy(sumOfProducts(row.map((entry, k) => [constantExpression(direction[k]), entry]))),
    );
    return call("sqrt", sumOfProducts(image.map((entry) => [entry, entry])));
  }

  private read(name: string, settings: NonNullable<MapsDefinition>[string], at: Locate): AffineMap {
    const { domain, values, factors } = this;
    const { turn = 0 } = settings;
    const groups = findGroups(domain, name, "region", at());
    const image = (["x", "y", "z"] as const).flatMap((axis, k) => {
      if (k < domain.dimension) return values.mapped(axis, settings[axis] ?? axis, at(axis)).expression;
      if (settings[axis] === undefined) return [];
      throw new InputError(`the mesh is ${domain.dimension}-D, and has no "${axis}". Remove it.`, at(axis));
    });
    if (turn !== 0 && domain.dimension === 1) throw new InputError('a rod cannot turn. Remove "turn".', at("turn"));
    if (domain.axisymmetric && (turn !== 0 || settings.x !== undefined)) {
      throw new InputError('the radius of an axisymmetric mesh cannot be mapped. Give "y" alone.', at());
    }
    const jacobian = [0, 1, 2].map((i) =>
      [0, 1, 2].map((j) => {
        if (Math.max(i, j) >= domain.dimension) return constantExpression(Number(i === j));
        const slope = derivative(image[i], values.firstAxis + j);
        if (variablesOf(slope).every((index) => index < values.firstAxis)) return factors.tidy(slope);
        const cure = "Write a sum of coordinates with factors, and split the region where the map bends.";
        throw new InputError(`this map is not affine in "${axisNames[j]}". ${cure}`, at(axisNames[i]));
      }),
    );
    const entry = (i: number, j: number): Expression => jacobian[i % 3][j % 3];
    const cofactors = jacobian.map((row, i) =>
      row.map((_, j) =>
        sumOfProducts([
          [entry(i + 1, j + 1), entry(i + 2, j + 2)],
          [minusOne, entry(i + 1, j + 2), entry(i + 2, j + 1)],
        ]),
      ),
    );
    const { weight, times } = factors.of(
      factors.tidy(sumOfProducts(jacobian[0].map((slope, j) => [slope, cofactors[0][j]]))),
    );
    const determinant = sumOfProducts([[constantExpression(weight), times]]);
    const range = this.ranges.get(times) ?? values.rangeOf({ expression: times, place: at() });
    this.ranges.set(times, range);
    const low = Math.min(weight * range.low, weight * range.high);
    if (!(low > 0)) {
      const fault = `the map of ${quote(name)} flattens or mirrors it: its volume may change by a factor of ${Number(low.toPrecision(3))}`;
      throw new InputError(`${fault}. Narrow the range of its parameters.`, at());
    }
    const [cos, sin] = [Math.cos((turn * Math.PI) / 180), Math.sin((turn * Math.PI) / 180)];
    const axes = [
      [cos, sin, 0],
      [-sin, cos, 0],
      [0, 0, 1],
    ];
    return { name, groups, axes, image, jacobian, cofactors, determinant, place: at() };
  }

  /** Where a position goes, in metres. */
  private moved(map: AffineMap | undefined, position: Point, parameters: readonly number[]): Point {
    if (map === undefined) return position;
    const { scale } = this.domain;
    const local = position.map((_, k) => dot(position, map.axes[k]) / scale);
    const variables = [...parameters, ...this.readings.inputs.map(() => 0), ...local];
    const image = map.image.map((coordinate) => scale * evaluate(coordinate, variables));
    return position.map((_, axis) => image.reduce((total, x, k) => total + x * map.axes[k][axis], 0));
  }

  private checkContinuity(): void {
    const { domain } = this;
    const slack = 1e-7 * diameterOf(domain.nodes);
    const owners = domain.cells.map((cell) => this.mapOf(cell));
    for (const [node, position] of domain.nodes.entries()) {
      const [first, ...others] = new Set(this.around[node].map((cell) => owners[cell]));
      for (const other of others) {
        const isTorn = this.factors.samples.some((sample) => {
          const [here, there] = [first, other].map((map) => this.moved(map, position, sample));
          return !here.every((x, axis) => Math.abs(x - there[axis]) <= slack);
        });
        if (!isTorn) continue;
        const [a, b] = [first, other].map((map) => (map ? quote(map.name) : "the cells without a map"));
        const fault = `the maps tear the mesh at ${formatPoint(domain, position)}, between ${a} and ${b}`;
        throw new InputError(`${fault}. Make both send that point to the same place.`, (other ?? first)?.place);
      }
    }
  }
}
