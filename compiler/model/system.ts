import { findUndefined } from "../expression/enclosure.js";
import { binary, constantExpression, type Expression, variablesOf } from "../expression/expression.js";
import { parseExpression } from "../expression/parse.js";
import { InputError, type Place } from "../input-error.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";
import type { Locate } from "./key-path.js";
import type { LinearSystem, LoadTerm, MatrixTerm, Model, Reading } from "./model.js";
import type { CheckedDefinition } from "./schema.js";
import type { Sources } from "./sources.js";

type Readings = Pick<Model, "parameters" | "inputs" | "constants">;

/** A term, with what messages call its matrix. */
export interface NamedTerm extends MatrixTerm {
  readonly name: string;
}

/** Reads the terms of the `system` form, and checks that they fit together. */
export function buildSystem(
  definition: NonNullable<CheckedDefinition["system"]>,
  readings: Readings,
  sources: Sources,
  locate: Locate,
): LinearSystem {
  const matrixTerms = (part: "mass" | "stiffness"): NamedTerm[] =>
    (definition[part] ?? []).map((term, index) => {
      const at: Locate = (...keys) => locate("system", part, index, ...keys);
      const name = typeof term.matrix === "string" ? term.matrix : `${part} matrix ${index + 1}`;
      const matrix = sources.matrix(term.matrix, at("matrix"));
      return { name, matrix, times: coefficient(term.times, readings, at("times")), place: at() };
    });
  const stiffness = matrixTerms("stiffness");
  const mass = matrixTerms("mass");
  for (const term of [...stiffness, ...mass]) checkSquare(term, stiffness[0], "a mass or stiffness matrix");
  const size = stiffness[0].matrix.rows;
  refuseEmptyRows([...stiffness, ...mass], size, locate("system", "stiffness"));

  const load = (definition.load ?? []).map((term, index): LoadTerm => {
    const at: Locate = (...keys) => locate("system", "load", index, ...keys);
    return {
      vector: sources.vector(term, size, at("vector")),
      times: coefficient(term.times, readings, at("times")),
      input: term.input === undefined ? undefined : findInput(term.input, readings, at("input")),
      place: at(),
    };
  });
  return { size, mass, stiffness, load };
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

/** The product of two coefficients, with factors of ±1 folded in. */
export function product(first: Expression | number, second: Expression): Expression {
  const left = typeof first === "number" ? constantExpression(first) : first;
  for (const [unit, other] of [
    [left, second],
    [second, left],
  ]) {
    if (unit.kind !== "number" || Math.abs(unit.value) !== 1) continue;
    if (unit.value === 1) return other;
    if (other.kind === "number") return constantExpression(-other.value);
    return other.kind === "negate" ? other.operand : { kind: "negate", operand: other };
  }
  return binary("*", left, second);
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

export function coefficient(times: number | string, readings: Readings, place: Place): Expression {
  if (typeof times === "number") return constantExpression(times);
  const { parameters, constants } = readings;
  checkVariables(times, readings, place);
  const expression = parseExpression(times, namesOf(parameters), place, constants);
  const box = parameters.map(({ range: [low, high] }) => ({ low, high }));
  const point = findUndefined(expression, box);
  if (point === undefined) return expression;
  const values = variablesOf(expression).map((i) => `${parameters[i].name} = ${Number(point[i].toPrecision(6))}`);
  const where = values.length === 0 ? ". Correct it" : ` near ${values.join(", ")}. Narrow the range, or change it`;
  throw new InputError(`the expression ${quote(times)} is undefined or unbounded${where}.`, place);
}

/** The two likely causes of an unknown name, which the parser cannot know of. */
function checkVariables(times: string, { parameters, inputs, constants = [] }: Readings, place: Place): void {
  const known = [...parameters, ...constants].map(({ name }) => name);
  for (const [, word, call] of times.matchAll(/(?<![\p{L}\p{M}\p{Nd}_.])(\p{L}[\p{L}\p{M}\p{Nd}_]*)(\s*\()?/gu)) {
    if (call !== undefined || word === "pi" || known.includes(word)) continue;
    if (namesOf(inputs).includes(word)) {
      const cure = `Move it to "parameters", or, on a load, write "input: ${word}".`;
      throw new InputError(`"${word}" is an input, but "times" may depend on parameters only. ${cure}`, place);
    }
    const hint = didYouMean(word, known);
    if (hint === "") return;
    throw new InputError(`${quote(word)} is not a parameter.${hint} The parameters are: ${listNames(known)}.`, place);
  }
}

export function refuseEmptyRows(terms: readonly MatrixTerm[], size: number, place: Place): void {
  const used = new Uint8Array(size);
  for (const { matrix } of terms) {
    for (let k = 0; k < matrix.values.length; k++) if (matrix.values[k] !== 0) used[matrix.rowIndices[k]] = 1;
  }
  const row = used.indexOf(0);
  if (row < 0) return;
  const cure = "Remove that unknown, or add its equation.";
  throw new InputError(`the system is singular: row ${row + 1} is zero in every matrix. ${cure}`, place);
}
