import { z } from "zod";
import { constantExpression, type Expression } from "../expression/expression.js";
import { InputError, type Place } from "../input-error.js";
import { diagonalMatrix, entry, type SparseMatrix, transpose } from "../sparse/matrix.js";
import type { Locate } from "./key-path.js";
import type { DirectTerm, LinearSystem, LoadTerm, MatrixTerm, Model } from "./model.js";
import { checkFormat } from "./shape.js";
import { columnOf, nameOf, rowOf, type Sources, type VectorChoice } from "./sources.js";
import { type Block, blockTermSchema, type StateSpaceDefinition } from "./state-space-schema.js";
import { checkSquare, coefficient, findInput, type NamedTerm, product, refuseEmptyRows } from "./system.js";

type Setting = Pick<Model, "parameters" | "inputs" | "time" | "constants">;

export interface OutputTerms {
  readonly vector: Float64Array;
  readonly direct?: readonly DirectTerm[];
}

/** What multiplies one column of B and D. */
interface Drive {
  readonly times: Expression;
  readonly input?: number;
}

const shapeOf = ({ rows, columns }: SparseMatrix): string => `${rows} × ${columns}`;

/** Reads E x' = A x + B u, y = C x + D u, and moves A to the left-hand side. */
export function buildStateSpace(
  definition: StateSpaceDefinition,
  outputs: Readonly<Record<string, Partial<VectorChoice>>>,
  setting: Setting,
  sources: Sources,
  locate: Locate,
): { system: LinearSystem; outputs: OutputTerms[] } {
  const [E, A, B, C, D] = (["E", "A", "B", "C", "D"] as const).map((key) =>
    readTerms(key, definition, setting, sources, locate),
  );
  const at: Locate = (...keys) => locate("state-space", ...keys);
  if (A.length === 0) throw new InputError("A is empty. Name the system matrix.", at("A"));
  for (const term of [...A, ...E]) checkSquare(term, A[0], "A and E");
  const size = A[0].matrix.rows;
  if (setting.time === undefined && E.length > 0) {
    const cure = 'Add "time: { step: ... }", or remove E for a steady model.';
    throw new InputError(`the system has a matrix E, but the model has no time step. ${cure}`, at("E"));
  }
  const mass: MatrixTerm[] = E.map(({ matrix, times, place }) => ({ matrix, times, place }));
  if (setting.time !== undefined && E.length === 0) {
    mass.push({ matrix: diagonalMatrix(new Float64Array(size).fill(1)), times: constantExpression(1), place: at() });
  }
  const stiffness = A.map(({ matrix, times, place }) => ({ matrix, times: product(-1, times), place }));
  refuseEmptyRows([...stiffness, ...mass], size, at("A"));

  const loads = B.map((term) => ({ ...term, matrix: oriented(term, "rows", size) }));
  const drives = drivesOf(definition.inputs, loads, setting, at);
  const load = loads.flatMap(({ matrix, times, place }) =>
    drives.flatMap((drive, j): LoadTerm[] =>
      drive ? [{ vector: columnOf(matrix, j), times: product(times, drive.times), input: drive.input, place }] : [],
    ),
  );
  const rows = C.length === 0 ? undefined : oriented(C[0], "columns", size);
  const feedthrough = checkedFeedthrough(D, rows?.rows ?? 0, drives.length);
  const choices = Object.entries(outputs);
  const inOrder = choices.length === rows?.rows && choices.every(([, { vector, row }]) => !vector && !row);
  const built = choices.map(([name, { vector, row, column }], position): OutputTerms => {
    const place = (key: string): Place => locate("outputs", name, key);
    if (vector !== undefined) {
      return { vector: sources.vector({ vector: inFile(vector, definition), row, column }, size, place("vector")) };
    }
    if (rows === undefined) throw new InputError(`"${name}" has no "vector". Add one, or add C.`, place("row"));
    const i = (row ?? (inOrder ? position + 1 : rows.rows === 1 ? 1 : 0)) - 1;
    if (column !== undefined || i < 0 || i >= rows.rows) {
      const cure = `Give "${name}" a "row" from 1 to ${rows.rows}${column === undefined ? "" : ', and no "column"'}.`;
      throw new InputError(`C has ${rows.rows} ${rows.rows === 1 ? "row" : "rows"}. ${cure}`, place("row"));
    }
    return { vector: rowOf(rows, i), direct: directTerms(feedthrough, i, drives) };
  });
  return { system: { size, mass, stiffness, load }, outputs: built };
}

function inFile<T>(source: T, { file }: StateSpaceDefinition): T | string {
  return typeof source === "string" && file !== undefined && !source.includes("#") ? `${file}#${source}` : source;
}

const isTerm = (value: unknown): boolean =>
  typeof value === "object" && value !== null && !("length" in value) && !("columnStarts" in value);

/** The terms of one of the five matrices. An empty matrix, as MATLAB stores for a default E or D, is no term. */
function readTerms(
  key: "E" | "A" | "B" | "C" | "D",
  definition: StateSpaceDefinition,
  setting: Setting,
  sources: Sources,
  locate: Locate,
): NamedTerm[] {
  const value: unknown = definition[key];
  if (value === undefined || (Array.isArray(value) && value.length === 0)) return [];
  const isSum = Array.isArray(value) && value.some((item) => typeof item !== "number" && !isRow(item));
  if (key === "C" && (isSum || isTerm(value))) {
    const cure = 'Name one matrix, or give each output a "vector" of its own.';
    throw new InputError(`C cannot be a sum of terms, or depend on parameters. ${cure}`, locate("state-space", key));
  }
  const format = {
    title: `a term of ${key}`,
    schema: blockTermSchema,
    jsonSchema: () => z.toJSONSchema(blockTermSchema, { io: "input", unrepresentable: "any" }),
  };
  return (isSum ? value : [value]).flatMap((item: unknown, index) => {
    const at: Locate = (...keys) => locate("state-space", key, ...(isSum ? [index] : []), ...keys);
    const term = checkFormat(format, isTerm(item) ? item : { matrix: item }, at);
    const source: Block = inFile(term.matrix, definition);
    const matrix = sources.matrix(typeof source === "number" ? [source] : source, at());
    const name = typeof term.matrix === "string" ? nameOf(term.matrix) : key;
    if (matrix.rows === 0 || matrix.columns === 0) return [];
    return [{ name, matrix, times: coefficient(term.times, setting, at("times")), place: at() }];
  });
}

function isRow(value: unknown): boolean {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

/** B or C, turned round if it was stored that way. */
function oriented({ name, matrix, place }: NamedTerm, side: "rows" | "columns", size: number): SparseMatrix {
  if (matrix[side] === size) return matrix;
  if (matrix.rows === size || matrix.columns === size) return transpose(matrix);
  const cure = `Use a matrix with ${size} ${side}.`;
  throw new InputError(`${name} is ${shapeOf(matrix)}, but the system has ${size} unknowns. ${cure}`, place);
}

/** One for each column of B. A column that is held at zero has none. */
function drivesOf(
  listed: StateSpaceDefinition["inputs"],
  loads: readonly NamedTerm[],
  setting: Setting,
  at: Locate,
): (Drive | undefined)[] {
  const drives = listed ?? setting.inputs.map(({ name }) => name);
  const misfit = loads.find(({ matrix }) => matrix.columns !== drives.length);
  if (misfit !== undefined) {
    const { name, matrix, place } = misfit;
    const found = `${name} takes ${matrix.columns} ${matrix.columns === 1 ? "input" : "inputs"}`;
    const cure = 'Declare one for each column, or list what drives them in "state-space", as in "inputs: [heater, 0]".';
    throw listed
      ? new InputError(`${found}, but this list has ${listed.length}. Give one entry for each column.`, at("inputs"))
      : new InputError(`${found}, but the model has ${drives.length}. ${cure}`, place);
  }
  return drives.map((drive, j) => {
    if (typeof drive === "number") return drive === 0 ? undefined : { times: constantExpression(drive) };
    return { times: constantExpression(1), input: findInput(drive, setting, at("inputs", j)) };
  });
}

function checkedFeedthrough(terms: readonly NamedTerm[], outputs: number, inputs: number): NamedTerm[] {
  // As in MATLAB, a zero stands for a zero matrix of any size.
  const nonzero = terms.filter(({ matrix }) => matrix.values.some((value) => value !== 0));
  return nonzero.map((term) => {
    const { name, matrix, place } = term;
    if (matrix.rows === outputs && matrix.columns === inputs) return term;
    if (matrix.rows === 1 && inputs === 1 && matrix.columns === outputs) return { ...term, matrix: transpose(matrix) };
    const cure = `It needs a row for each row of C and a column for each input: ${outputs} × ${inputs}.`;
    throw new InputError(`${name} is ${shapeOf(matrix)}. ${cure}`, place);
  });
}

function directTerms(terms: readonly NamedTerm[], row: number, drives: readonly (Drive | undefined)[]): DirectTerm[] {
  return terms.flatMap(({ matrix, times, place }) =>
    drives.flatMap((drive, j) => {
      const weight = entry(matrix, row, j);
      if (drive === undefined || weight === 0) return [];
      return [{ times: product(product(weight, times), drive.times), input: drive.input, place }];
    }),
  );
}
