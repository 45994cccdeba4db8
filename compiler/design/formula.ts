import { enclose, type Interval } from "../expression/enclosure.js";
import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression, type Expression, variable, variablesOf } from "../expression/expression.js";
import { longestExpression, parseExpression } from "../expression/parse.js";
import { InputError, type Place } from "../input-error.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";

type Kind = "mean" | "max" | "min" | "final";

/** The variables are the readings, then the outputs, then the reductions over all rows, each of which may use earlier ones. */
export interface Formula {
  readonly reductions: readonly { readonly kind: Kind; readonly operand: Expression }[];
  readonly root: Expression;
  /** The readings and outputs that occur. */
  readonly variables: readonly number[];
}

/** The readings and outputs of each row. `fill` writes those of row k at the start of a list. */
export interface Table<T> {
  readonly count: number;
  readonly width: number;
  fill(k: number, into: T[]): void;
}

const word = /(?<![\p{L}\p{M}\p{Nd}_.])[\p{L}_][\p{L}\p{M}\p{Nd}_]*(?![\p{L}\p{M}\p{Nd}_]|\s*\()/gu;
const magnitude = /(?<![\p{L}\p{M}\p{Nd}_])abs\s*\(\s*([\p{L}\p{M}\p{Nd}_]+)\s*\)/gu;
const opening = /(?<![\p{L}\p{M}\p{Nd}_])(mean|max|min|final)\s*\(/gu;

/** Where the bracket before `start` closes, if it holds a single argument. */
function closingOf(text: string, start: number): number | undefined {
  for (let at = start, depth = 0; at < text.length; at++) {
    if (text[at] === "," && depth === 0) return undefined;
    if (text[at] === "(") depth++;
    if (text[at] === ")" && depth-- === 0) return at;
  }
  return undefined;
}

/** Reads the parts of one formula. */
export class FormulaReader {
  private readonly reductions: { kind: Kind; operand: Expression }[] = [];
  private readonly names: string[];

  constructor(
    private readonly declared: readonly string[],
    private readonly place: Place,
    /** The outputs of which NAME_re and NAME_im are declared. */
    private readonly complexNames: readonly string[] = [],
  ) {
    this.names = [...declared];
  }

  read(given: string): Expression {
    const { declared, names, place, complexNames } = this;
    if (given.length > longestExpression) return parseExpression(given, names, place);
    // The outer abs tells an enclosure that the sum, rounded outwards, is not below zero.
    const written = given.replace(magnitude, (call, name) =>
      complexNames.includes(name) ? `sqrt(abs(${name}_re^2 + ${name}_im^2))` : call,
    );
    for (const [name] of written.matchAll(word)) {
      if (name === "pi" || declared.includes(name)) continue;
      if (complexNames.includes(name)) {
        throw new InputError(`"${name}" is complex. Write abs(${name}), ${name}_re or ${name}_im.`, place);
      }
      const fault = `${quote(name)} is not a parameter, an input or an output.${didYouMean(name, declared)}`;
      throw new InputError(`${fault} The model has: ${listNames(declared)}.`, place);
    }
    let text = written;
    for (const { 0: head, 1: kind, index } of [...written.matchAll(opening)].reverse()) {
      const end = closingOf(text, index + head.length);
      if (end === undefined) continue;
      const reduced = this.reduce(kind as Kind, parseExpression(text.slice(index + head.length, end), names, place));
      text = `${text.slice(0, index)} ${names[reduced.index]} ${text.slice(end + 1)}`;
    }
    return parseExpression(text, names, place);
  }

  reduce(kind: Kind, operand: Expression): Expression & { index: number } {
    let name = `${kind}_${this.reductions.push({ kind, operand })}`;
    while (this.names.includes(name)) name += "_";
    return { kind: "variable", index: this.names.push(name) - 1, name };
  }

  finish(root: Expression): Formula {
    const used = new Set([root, ...this.reductions.map(({ operand }) => operand)].flatMap(variablesOf));
    return { reductions: this.reductions, root, variables: [...used].filter((index) => index < this.declared.length) };
  }
}

interface Arithmetic<T> {
  value(e: Expression, variables: readonly T[]): T;
  readonly combine: Record<"mean" | "max" | "min", (a: T, b: T) => T>;
  over(total: T, count: number): T;
}

function compute<T>({ reductions, root }: Formula, table: Table<T>, arithmetic: Arithmetic<T>): T {
  const variables: T[] = [];
  const last = table.count - 1;
  for (const [r, { kind, operand }] of reductions.entries()) {
    table.fill(last, variables);
    let result = arithmetic.value(operand, variables);
    for (let k = 0; k < last && kind !== "final"; k++) {
      table.fill(k, variables);
      result = arithmetic.combine[kind](result, arithmetic.value(operand, variables));
    }
    variables[table.width + r] = kind === "mean" ? arithmetic.over(result, table.count) : result;
  }
  table.fill(last, variables);
  return arithmetic.value(root, variables);
}

const plain: Arithmetic<number> = {
  value: evaluate,
  combine: { mean: (a, b) => a + b, max: Math.max, min: Math.min },
  over: (total, count) => total / count,
};

const [first, second] = [variable(0, "a"), variable(1, "b")];
const endwise =
  (choose: (a: number, b: number) => number) =>
  (a: Interval, b: Interval): Interval => ({ low: choose(a.low, b.low), high: choose(a.high, b.high) });

const intervals: Arithmetic<Interval> = {
  value: enclose,
  combine: {
    mean: (a, b) => enclose(binary("+", first, second), [a, b]),
    max: endwise(Math.max),
    min: endwise(Math.min),
  },
  over: (total, count) => enclose(binary("/", first, constantExpression(count)), [total]),
};

export const valueOfFormula = (formula: Formula, table: Table<number>): number => compute(formula, table, plain);

/** Contains the exact value for all numbers within the table's intervals. NaN if it may be undefined. */
export const encloseFormula = (formula: Formula, table: Table<Interval>): Interval =>
  compute(formula, table, intervals);
