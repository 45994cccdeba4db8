import { vertices } from "../affine/split.js";
import { findUndefined, type Interval, rangeOver } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import { constantExpression, type Expression, variable, variablesOf } from "../expression/expression.js";
import { parseExpression } from "../expression/parse.js";
import type { Point } from "../fem/element.js";
import { boundsOf, type Cell } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Model } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";
import { type Domain, middleOf } from "./domain.js";
import { expand, isAffine, type Product, type Readings, separate } from "./separate.js";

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

/** The fields that values may depend on, as they may on time. Without a scope, they depend on neither. */
export interface Scope {
  readonly fields: readonly string[];
  /** The user chose these names. */
  readonly areNamed?: boolean;
}

/**
 * Reads the values of one model. Their variables are its parameters, its inputs, the coordinates, the time, and for each
 * field its value and the size of its gradient. A name that the model declares hides the others.
 */
export class Values {
  readonly firstAxis: number;
  /** The variable that is the time. */
  readonly time: number;
  private readonly names: string[];
  private readonly box: Interval[];

  constructor(
    private readonly readings: Readings & Pick<Model, "time" | "constants">,
    private readonly domain: Pick<Domain, "nodes" | "dimension" | "scale">,
    private readonly scope?: Scope,
  ) {
    const declared = [...readings.parameters, ...readings.inputs];
    const varying = scope ? ["t", ...scope.fields.flatMap((name) => [name, `grad_${name}`])] : [];
    this.names = [...declared.map(({ name }) => name), ...axisNames.slice(0, domain.dimension), ...varying];
    this.firstAxis = declared.length;
    this.time = declared.length + domain.dimension;
    const extent = boundsOf(domain.nodes).map(({ low, high }) => ({
      low: low / domain.scale,
      high: high / domain.scale,
    }));
    const span = { low: 0, high: readings.time?.horizon ?? 0 };
    this.box = [...declared.map(({ range: [low, high] }) => ({ low, high })), ...extent, span];
  }

  /** A load that may be linear in the inputs, and depend on everything else in any way. */
  source(spelling: Spelling, place: Place): Value {
    const value = { expression: this.parse(spelling, place), place };
    const { expression } = value;
    const variables = variablesOf(expression);
    if (variables.includes(this.time) && !this.readings.time) {
      throw new InputError('a steady model has no time "t". Add "time", or declare "t" as a parameter.', place);
    }
    const point = variables.some((index) => index >= this.firstAxis) ? undefined : findUndefined(expression, this.box);
    if (point !== undefined) {
      const near = variables.map((i) => `${this.names[i]} = ${Number(point[i].toPrecision(6))}`);
      const rest = near.length === 0 ? ". Correct it" : ` near ${near.join(", ")}. Narrow the range, or change it`;
      throw new InputError(`the expression ${quote(String(spelling))} is undefined or unbounded${rest}.`, place);
    }
    this.productsOf(value);
    return value;
  }

  /** A load that separates. */
  load(spelling: Spelling, place: Place): Value {
    const value = this.source(spelling, place);
    separate(value.expression, this.readings, place);
    return value;
  }

  /** A load that does not depend on the fields. */
  given(key: string, spelling: Spelling, place: Place): Value {
    const value = this.source(spelling, place);
    this.forbid(key, value, (index) => index > this.time, "Write it without.");
    return value;
  }

  /** The value at which a boundary is held. */
  held(key: string, spelling: Spelling, place: Place): Value {
    const value = this.given(key, spelling, place);
    this.forbid(key, value, (index) => index === this.time, "Declare an input, and feed it that signal.");
    return this.load(spelling, place);
  }

  /** An initial value. */
  profile(spelling: Spelling, place: Place): Value {
    const value = { expression: this.parse(spelling, place), place };
    const isOther = (index: number): boolean => index < this.firstAxis || index >= this.time;
    this.forbid("initial", value, isOther, "Write an expression in the position alone.");
    return this.source(spelling, place);
  }

  /** A coordinate of a mapped point. */
  mapped(key: string, spelling: Spelling, place: Place): Value {
    const value = { expression: this.parse(spelling, place), place };
    const isOther = (index: number): boolean =>
      index >= this.time || (index >= this.readings.parameters.length && index < this.firstAxis);
    this.forbid(key, value, isOther, "Write a map in the coordinates and the parameters.");
    const hidden = axisNames.slice(0, this.domain.dimension).find((axis) => this.names.indexOf(axis) < this.firstAxis);
    if (hidden === undefined) return value;
    throw new InputError(`a map needs the coordinate "${hidden}", which a reading hides. Rename the reading.`, place);
  }

  /** A value that enters the matrices on these cells and separates. */
  material(key: string, spelling: Spelling, place: Place, cells: readonly Cell[], demand?: Demand): Value {
    const value = this.coefficient(key, spelling, place, cells, demand);
    this.forbid(key, value, (index) => index >= this.time, "Take a typical value, or make it a parameter.");
    separate(value.expression, this.readings, place);
    return value;
  }

  /** A value that enters the matrices on these cells, and so depends on inputs only if it does on the fields too. */
  coefficient(key: string, spelling: Spelling, place: Place, cells: readonly Cell[], demand?: Demand): Value {
    const { parameters, inputs } = this.readings;
    const expression = this.parse(spelling, place);
    if (this.hasField(expression)) {
      if (this.readings.time || !variablesOf(expression).includes(this.time)) return { expression, place };
      return this.source(spelling, place);
    }
    for (const index of variablesOf(expression)) {
      const input = inputs[index - parameters.length];
      if (input === undefined) continue;
      const fault = `"${input.name}" is an input, and inputs may enter loads only, not "${key}"`;
      throw new InputError(`${fault}. Move it to "parameters".`, place);
    }
    const value = this.source(spelling, place);
    for (const range of demand ? this.rangesOn(value, cells) : []) {
      if (demand?.holds(range)) continue;
      const [low, high] = [range.low, range.high].map((end) => Number(end.toPrecision(6)));
      const found =
        low === high ? `is ${low}. Correct it` : `spans ${low} to ${high}. Narrow the range of its parameters`;
      throw new InputError(`"${key}" must be ${demand?.words}, but ${found}.`, place);
    }
    return value;
  }

  /** Refuses a gradient, of which a face knows only the part along itself. */
  onFace(value: Value): Value {
    const isGradient = (index: number): boolean => index > this.time && this.fieldAt(index).isGradient;
    this.forbid("boundaries", value, isGradient, "Use it in regions only.");
    return value;
  }

  /** Throws if the value has a variable that `isBarred`. */
  forbid(key: string, { expression, place }: Value, isBarred: (index: number) => boolean, cure: string): void {
    const index = variablesOf(expression).find(isBarred);
    if (index !== undefined) throw new InputError(`"${key}" cannot depend on "${this.names[index]}". ${cure}`, place);
  }

  productsOf({ expression, place }: Value): Product[] {
    return expand(expression, this.readings, this.time, place);
  }

  isAffine(value: Value): boolean {
    return variablesOf(value.expression).every((index) => index < this.time) && this.productsOf(value).every(isAffine);
  }

  /** Whether it is the same at every position. */
  isUniform(expression: Expression): boolean {
    return variablesOf(expression).every((index) => index < this.firstAxis || index === this.time);
  }

  hasField(expression: Expression): boolean {
    return variablesOf(expression).some((index) => index > this.time);
  }

  hasGradient(expression: Expression): boolean {
    return variablesOf(expression).some((index) => index > this.time && this.fieldAt(index).isGradient);
  }

  field(field: number): Expression {
    const index = this.time + 1 + 2 * field;
    return variable(index, this.names[index]);
  }

  /** What a variable after the time stands for. */
  fieldAt(index: number): { name: string; field: number; isGradient: boolean } {
    const offset = index - this.time - 1;
    return { name: this.names[index], field: offset >> 1, isGradient: offset % 2 === 1 };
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

  /** What does not separate is only sampled here. The truth model checks it wherever it uses it. */
  private rangesOn(value: Value, cells: readonly Cell[]): Interval[] {
    const { expression } = value;
    const points = (this.isUniform(expression) ? cells.slice(0, 1) : sampleOf(cells)).map((cell) =>
      middleOf(this.domain, cell),
    );
    if (this.isAffine(value)) return points.map((point) => rangeOver(expression, this.boxAt(point)));
    const times = [this.readings.time?.step ?? 0, this.readings.time?.horizon ?? []].flat();
    const samples = this.extremes([value]).flatMap((readings) =>
      points.flatMap((point) => times.map((t) => evaluate(expression, [...this.variablesAt(readings, point), t]))),
    );
    return [{ low: Math.min(...samples), high: Math.max(...samples) }];
  }

  private boxAt(position: Point): Interval[] {
    return [...this.box.slice(0, this.firstAxis), ...this.variablesAt([], position).map((x) => ({ low: x, high: x }))];
  }

  private parse(spelling: Spelling, place: Place): Expression {
    if (typeof spelling === "number") return constantExpression(spelling);
    // An input's name may hold spaces and punctuation, and can then stand only on its own.
    const { constants = [] } = this.readings;
    const isConstant = (word: string): boolean => constants.some(({ name }) => name === word);
    const index = this.names.indexOf(spelling.trim());
    if (index >= 0 && !isConstant(this.names[index])) return { kind: "variable", index, name: this.names[index] };
    const declared = [...this.names.slice(0, this.firstAxis), ...(this.scope?.areNamed ? this.scope.fields : [])];
    for (const [word] of spelling.matchAll(
      /(?<![\p{L}\p{M}\p{Nd}_.])\p{L}[\p{L}\p{M}\p{Nd}_]*(?![\p{L}\p{M}\p{Nd}_]|\s*\()/gu,
    )) {
      if (word === "pi" || isConstant(word) || this.names.includes(word)) continue;
      const hint = /^[\d.eE+-]+\s+°?\p{L}/u.test(spelling)
        ? " Write a number in SI, without its unit."
        : didYouMean(word, declared);
      throw new InputError(
        `${quote(word)} is not a parameter${this.scope?.areNamed ? ", an input or a field" : " or an input"}.${hint} The model has: ${listNames(declared)}.`,
        place,
      );
    }
    return parseExpression(spelling, this.names, place, constants);
  }
}

/** Cells spread evenly through the list, for a check that would be slow on all of them. */
export function sampleOf(cells: readonly Cell[]): Cell[] {
  const stride = Math.ceil(cells.length / sampledCells);
  return cells.filter((_, index) => index % stride === 0);
}
