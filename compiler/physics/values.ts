import { vertices } from "../affine/split.js";
import { findUndefined, type Interval, rangeOver } from "../expression/enclosure.js";
import { constantExpression, type Expression, variablesOf } from "../expression/expression.js";
import { parseExpression } from "../expression/parse.js";
import type { Point } from "../fem/element.js";
import { boundsOf, type Cell } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";
import { type Domain, middleOf } from "./domain.js";
import { type Readings, separate } from "./separate.js";

/** A material value or a load, and where the user wrote it. */
export interface Value {
  readonly expression: Expression;
  readonly place: Place;
}

export type Spelling = number | string;

/** What a material value must be over the whole range of its parameters. */
export interface Demand {
  readonly words: string;
  holds(range: Interval): boolean;
}

export const positive: Demand = { words: "above 0", holds: ({ low }) => low > 0 };
export const nonnegative: Demand = { words: "at least 0", holds: ({ low }) => low >= 0 };

export const axisNames = ["x", "y", "z"];
const mostCornerParameters = 6;
const sampledCells = 100;

/** Reads the values of one model, which may depend on its parameters, its inputs and the position. */
export class Values {
  private readonly names: string[];
  private readonly box: Interval[];

  constructor(
    private readonly readings: Readings,
    private readonly domain: Domain,
  ) {
    const declared = [...readings.parameters, ...readings.inputs];
    this.names = [...declared.map(({ name }) => name), ...axisNames.slice(0, domain.dimension)];
    const extent = boundsOf(domain.nodes).map(({ low, high }) => ({
      low: low / domain.scale,
      high: high / domain.scale,
    }));
    this.box = [...declared.map(({ range: [low, high] }) => ({ low, high })), ...extent];
  }

  /** A value that may be linear in the inputs. */
  load(spelling: Spelling, place: Place): Value {
    const expression = this.parse(spelling, place);
    const point = this.variesInSpace(expression) ? undefined : findUndefined(expression, this.box);
    if (point !== undefined) {
      const near = variablesOf(expression).map((i) => `${this.names[i]} = ${Number(point[i].toPrecision(6))}`);
      const rest = near.length === 0 ? ". Correct it" : ` near ${near.join(", ")}. Narrow the range, or change it`;
      throw new InputError(`the expression ${quote(String(spelling))} is undefined or unbounded${rest}.`, place);
    }
    separate(expression, this.readings, place);
    return { expression, place };
  }

  /** A value that enters the matrices on these cells, and so cannot depend on the inputs. */
  material(key: string, spelling: Spelling, place: Place, cells: readonly Cell[], demand?: Demand): Value {
    const { parameters, inputs } = this.readings;
    for (const index of variablesOf(this.parse(spelling, place))) {
      const input = inputs[index - parameters.length];
      if (input === undefined) continue;
      const fault = `"${input.name}" is an input, and inputs may enter loads only, not "${key}"`;
      throw new InputError(`${fault}. Move it to "parameters".`, place);
    }
    const value = this.load(spelling, place);
    const boxes = this.variesInSpace(value.expression)
      ? sampleOf(cells).map((cell) => this.boxAt(middleOf(this.domain, cell)))
      : [this.box];
    for (const box of demand ? boxes : []) {
      const range = rangeOver(value.expression, box);
      if (demand?.holds(range)) continue;
      const [low, high] = [range.low, range.high].map((end) => Number(end.toPrecision(6)));
      const found =
        low === high ? `is ${low}. Correct it` : `spans ${low} to ${high}. Narrow the range of its parameters`;
      throw new InputError(`"${key}" must be ${demand?.words}, but ${found}.`, place);
    }
    return value;
  }

  /** A list that must have one entry for each axis. */
  perAxis<T>(key: string, list: readonly T[], place: Place): readonly T[] {
    const { dimension } = this.domain;
    if (list.length === dimension) return list;
    const cure = `Write [${axisNames.slice(0, dimension).join(", ")}].`;
    throw new InputError(`"${key}" has ${list.length} entries, but the mesh is ${dimension}-D. ${cure}`, place);
  }

  rangeOf({ expression }: Value): Interval {
    return rangeOver(expression, this.box);
  }

  /** Readings at the ends of the ranges that these values depend on. The coordinates are still to be appended. */
  extremes(values: readonly Value[]): number[][] {
    const used = new Set(values.flatMap(({ expression }) => variablesOf(expression)));
    const ranges = this.box
      .slice(0, this.firstAxis)
      .map((range, i) => (used.has(i) ? range : { ...range, high: range.low }));
    if (used.size <= mostCornerParameters) return vertices(ranges);
    return [ranges.map(({ low }) => low), ranges.map(({ high }) => high)];
  }

  /** The variables of a value, for these readings and a position in metres. */
  variablesAt(readings: readonly number[], position: Point): number[] {
    return [...readings, ...position.map((x) => x / this.domain.scale)];
  }

  private get firstAxis(): number {
    return this.names.length - this.domain.dimension;
  }

  private variesInSpace(expression: Expression): boolean {
    return variablesOf(expression).some((index) => index >= this.firstAxis);
  }

  private boxAt(position: Point): Interval[] {
    return [...this.box.slice(0, this.firstAxis), ...this.variablesAt([], position).map((x) => ({ low: x, high: x }))];
  }

  private parse(spelling: Spelling, place: Place): Expression {
    if (typeof spelling === "number") return constantExpression(spelling);
    // An input's name may hold spaces and punctuation, and can then stand only on its own.
    const index = this.names.indexOf(spelling.trim());
    if (index >= 0) return { kind: "variable", index, name: this.names[index] };
    const declared = this.names.slice(0, this.firstAxis);
    for (const [word] of spelling.matchAll(
      /(?<![\p{L}\p{M}\p{Nd}_.])\p{L}[\p{L}\p{M}\p{Nd}_]*(?![\p{L}\p{M}\p{Nd}_]|\s*\()/gu,
    )) {
      if (word === "pi" || this.names.includes(word)) continue;
      const hint = /^[\d.eE+-]+\s+°?\p{L}/u.test(spelling)
        ? " Write a number in SI, without its unit."
        : didYouMean(word, declared);
      throw new InputError(
        `${quote(word)} is not a parameter or an input.${hint} The model has: ${listNames(declared)}.`,
        place,
      );
    }
    return parseExpression(spelling, this.names, place);
  }
}

/** Cells spread evenly through the list, for a check that would be slow on all of them. */
export function sampleOf(cells: readonly Cell[]): Cell[] {
  const stride = Math.ceil(cells.length / sampledCells);
  return cells.filter((_, index) => index % stride === 0);
}
