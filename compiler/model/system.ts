import { complexProduct, imaginaryUnit, real, splitComplex } from "../expression/complex.js";
import { findUndefined } from "../expression/enclosure.js";
import { variablesOf } from "../expression/expression.js";
import { parseExpression, refusalIn } from "../expression/parse.js";
import { InputError, type Place } from "../input-error.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";
import type { SparseMatrix } from "../sparse/matrix.js";
import type { ComplexExpression, ComplexLoad, ComplexTerm } from "./complex.js";
import type { Equations } from "./equations.js";
import type { Locate } from "./key-path.js";
import type { Model, Reading } from "./model.js";
import type { CheckedDefinition } from "./schema.js";
import type { Parts, Sources } from "./sources.js";

type Readings = Pick<Model, "parameters" | "inputs" | "constants">;

/** A term, with what messages call its matrix. */
export interface NamedTerm extends Omit<ComplexTerm, "order"> {
  readonly name: string;
}

/** Reads the terms and outputs of the `system` form, and checks that they fit together. */
export function buildSystem(
  { system: definition, outputs }: CheckedDefinition,
  readings: Readings,
  sources: Sources,
  locate: Locate,
): Equations {
  const matrixTerms = (part: "mass" | "stiffness"): NamedTerm[] =>
    (definition[part] ?? []).flatMap((term, index) => {
      const at: Locate = (...keys) => locate("system", part, index, ...keys);
      const name = typeof term.matrix === "string" ? term.matrix : `${part} matrix ${index + 1}`;
      const parts = termsOf(sources.matrix(term.matrix, at("matrix")), coefficient(term.times, readings, at("times")));
      return parts.map(([matrix, times]) => ({ name, matrix, times, place: at() }));
    });
  const stiffness = matrixTerms("stiffness");
  const mass = matrixTerms("mass");
  for (const term of [...stiffness, ...mass]) checkSquare(term, stiffness[0], "a mass or stiffness matrix");
  const size = stiffness[0].matrix.rows;
  refuseEmptyRows([...stiffness, ...mass], size, locate("system", "stiffness"));

  const load = (definition.load ?? []).flatMap((term, index): ComplexLoad[] => {
    const at: Locate = (...keys) => locate("system", "load", index, ...keys);
    const parts = termsOf(sources.vector(term, size, at("vector")), coefficient(term.times, readings, at("times")));
    const input = term.input === undefined ? undefined : findInput(term.input, readings, at("input"));
    return parts.map(([vector, times]) => ({ vector, times, input, place: at() }));
  });
  const probes = Object.entries(outputs).map(([name, output]) => {
    const { re, im } = sources.vector(output, size, locate("outputs", name, "vector"));
    return { vector: re, imaginary: im };
  });
  return { size, terms: [...ofOrder(stiffness, 0), ...ofOrder(mass, 1)], load, probes };
}

export function ofOrder(terms: readonly NamedTerm[], order: ComplexTerm["order"]): ComplexTerm[] {
  return terms.map(({ matrix, times, place }) => ({ matrix, times, order, place }));
}

/** times · (re + i·im), as real matrices or vectors with their coefficients. */
export function termsOf<T extends SparseMatrix | Float64Array>(
  { re, im }: Parts<T>,
  times: ComplexExpression,
): [T, ComplexExpression][] {
  if (im === undefined) return [[re, times]];
  const imaginary: [T, ComplexExpression] = [im, complexProduct(imaginaryUnit, times)];
  const entries = re instanceof Float64Array ? re : (re as SparseMatrix).values;
  return entries.every((value) => value === 0) ? [imaginary] : [[re, times], imaginary];
}

export function checkSquare({ name, matrix, place }: NamedTerm, first: NamedTerm, role: string): void {
  const found = `${name} is ${matrix.rows} × ${matrix.columns}`;
  if (matrix.rows !== matrix.columns || matrix.rows === 0) {
    throw new InputError(`${found}, but ${role} must be square and not empty. Check it.`, place);
  }
  const size = first.matrix.rows;
  if (matrix.rows === size) return;
  throw new InputError(`${found}, but ${first.name} is ${size} × ${size}. Use matrices of one size.`, place);
}

/** The index of an input. `keywords` are other words that the user may have meant. */
export function findInput(name: string, readings: Readings, place: Place, keywords: string[] = []): number {
  const names = namesOf(readings.inputs);
  if (names.includes(name)) return names.indexOf(name);
  const hint = namesOf(readings.parameters).includes(name)
    ? ' It is a parameter, and those belong in "times".'
    : didYouMean(name, [...names, ...keywords]);
  throw new InputError(`${quote(name)} is not an input.${hint} The inputs are: ${listNames(names)}.`, place);
}

function namesOf(readings: readonly Reading[]): string[] {
  return readings.map(({ name }) => name);
}

/** `i` is the imaginary unit, unless the model has that name. */
export function coefficient(times: number | string, readings: Readings, place: Place): ComplexExpression {
  if (typeof times === "number") return real(times);
  const { parameters, constants } = readings;
  checkVariables(times, readings, place);
  const names = namesOf(parameters);
  const mayUseUnit = wordsOf(times).includes("i");
  const formula = parseExpression(times, mayUseUnit ? [...names, "i"] : names, place, constants);
  const expression = mayUseUnit ? splitComplex(formula, names.length, refusalIn(times, place)) : real(formula);
  const box = parameters.map(({ range: [low, high] }) => ({ low, high }));
  const point = findUndefined(expression.re, box) ?? findUndefined(expression.im, box);
  if (point === undefined) return expression;
  const values = variablesOf(formula)
    .filter((i) => i < names.length)
    .map((i) => `${names[i]} = ${Number(point[i].toPrecision(6))}`);
  const where = values.length === 0 ? ". Correct it" : ` near ${values.join(", ")}. Narrow the range, or change it`;
  throw new InputError(`the expression ${quote(times)} is undefined or unbounded${where}.`, place);
}

/** The names in a formula that are not called. */
function wordsOf(text: string): string[] {
  const matches = text.matchAll(/(?<![\p{L}\p{M}\p{Nd}_.])(\p{L}[\p{L}\p{M}\p{Nd}_]*)(\s*\()?/gu);
  return [...matches].filter(([, , call]) => call === undefined).map(([, word]) => word);
}

/** The likely causes of an unknown name, which the parser cannot know of. */
function checkVariables(times: string, { parameters, inputs, constants = [] }: Readings, place: Place): void {
  const known = [...parameters, ...constants].map(({ name }) => name);
  for (const word of wordsOf(times)) {
    if (word === "pi" || known.includes(word)) continue;
    if (namesOf(inputs).includes(word)) {
      const cure = `Move it to "parameters", or, on a load, write "input: ${word}".`;
      throw new InputError(`"${word}" is an input, but "times" may depend on parameters only. ${cure}`, place);
    }
    if (word === "i") continue;
    if (word === "j") throw new InputError('"j" is not a parameter. For the imaginary unit, write "i".', place);
    const hint = didYouMean(word, known);
    if (hint === "") return;
    throw new InputError(`${quote(word)} is not a parameter.${hint} The parameters are: ${listNames(known)}.`, place);
  }
}

export function refuseEmptyRows(terms: readonly Pick<NamedTerm, "matrix">[], size: number, place: Place): void {
  const used = new Uint8Array(size);
  for (const { matrix } of terms) {
    for (let k = 0; k < matrix.values.length; k++) if (matrix.values[k] !== 0) used[matrix.rowIndices[k]] = 1;
  }
  const row = used.indexOf(0);
  if (row < 0) return;
  const cure = "Remove that unknown, or add its equation.";
  throw new InputError(`the system is singular: row ${row + 1} is zero in every matrix. ${cure}`, place);
}
