import { z } from "zod";
import { complexProduct, isReal, real } from "../expression/complex.js";
import { InputError, type Place } from "../input-error.js";
import { entry, type SparseMatrix, transpose } from "../sparse/matrix.js";
import type { ComplexDrive, ComplexLoad } from "./complex.js";
import type { Equations, Probe } from "./equations.js";
import type { Locate } from "./key-path.js";
import type { Model } from "./model.js";
import { checkFormat } from "./shape.js";
import { columnOf, isComplexSource, nameOf, rowOf, type Sources, type VectorChoice } from "./sources.js";
import { type Block, type BlockSum, blockTermSchema } from "./state-space-schema.js";
import { coefficient, findInput, type NamedTerm, termsOf } from "./system.js";

export type Setting = Pick<Model, "parameters" | "inputs" | "time" | "constants">;
export type OutputChoices = Readonly<Record<string, Partial<VectorChoice>>>;

interface Ports {
  readonly file?: string;
  readonly B?: BlockSum;
  readonly C?: Block;
  readonly inputs?: readonly (string | number)[];
}

/** What multiplies one column of B and D. A column that is held at zero has none. */
type Drive = Omit<ComplexDrive, "place"> | undefined;

const shapeOf = ({ rows, columns }: SparseMatrix): string => `${rows} × ${columns}`;

const isTerm = (value: unknown): boolean =>
  typeof value === "object" &&
  value !== null &&
  !("length" in value) &&
  !("columnStarts" in value) &&
  !isComplexSource(value);

const isRow = (value: unknown): boolean => Array.isArray(value) || ArrayBuffer.isView(value);
const isEntry = (value: unknown): boolean =>
  typeof value === "number" || (isComplexSource(value) && typeof (value.re ?? value.im) === "number");

/** Reads the matrices that go by a letter, in the `state-space` and `second-order` forms. */
export class Blocks {
  readonly at: Locate;

  constructor(
    private readonly form: "state-space" | "second-order",
    private readonly definition: Ports,
    private readonly setting: Setting,
    private readonly sources: Sources,
    private readonly locate: Locate,
  ) {
    this.at = (...keys) => locate(form, ...keys);
  }

  /** An empty matrix, as MATLAB stores for a default E or D, is no term. */
  terms(key: string, value: BlockSum | undefined): NamedTerm[] {
    if (value === undefined || (Array.isArray(value) && value.length === 0)) return [];
    const isSum = Array.isArray(value) && value.some((item) => !isEntry(item) && !isRow(item));
    if (key === "C" && (isSum || isTerm(value))) {
      const cure = 'Name one matrix, or give each output a "vector" of its own.';
      throw new InputError(`C cannot be a sum of terms, or depend on parameters. ${cure}`, this.at(key));
    }
    const format = {
      title: `a term of ${key}`,
      schema: blockTermSchema,
      jsonSchema: () => z.toJSONSchema(blockTermSchema, { io: "input", unrepresentable: "any" }),
    };
    return (isSum ? value : [value]).flatMap((item: unknown, index) => {
      const at: Locate = (...keys) => this.at(key, ...(isSum ? [index] : []), ...keys);
      const term = checkFormat(format, isTerm(item) ? item : { matrix: item }, at);
      const source = this.inFile(term.matrix);
      const parts = this.sources.matrix(typeof source === "number" ? [source] : source, at());
      if (parts.re.rows === 0 || parts.re.columns === 0) return [];
      const name = typeof term.matrix === "string" ? nameOf(term.matrix) : key;
      return termsOf(parts, coefficient(term.times, this.setting, at("times"))).map(([matrix, times]) => ({
        name,
        matrix,
        times,
        place: at(),
      }));
    });
  }

  /** The loads B u and the outputs C x + D u. */
  ports(size: number, outputs: OutputChoices, D: readonly NamedTerm[] = []): Pick<Equations, "load" | "probes"> {
    const B = this.terms("B", this.definition.B).map((term) => oriented(term, "rows", size));
    const drives = this.drivesOf(B);
    const load = B.flatMap(({ matrix, times, place }) =>
      drives.flatMap((drive, j): ComplexLoad[] =>
        drive
          ? [{ vector: columnOf(matrix, j), times: complexProduct(times, drive.times), input: drive.input, place }]
          : [],
      ),
    );
    const C = this.readouts(size);
    const count = C[0]?.matrix.rows ?? 0;
    const feedthrough = checkedFeedthrough(D, count, drives.length);
    const choices = Object.entries(outputs);
    const inOrder = choices.length === count && choices.every(([, { vector, row }]) => !vector && !row);
    const probes = choices.map(([name, { vector, row, column }], position): Probe => {
      const place = (key: string): Place => this.locate("outputs", name, key);
      if (vector !== undefined) {
        const { re, im } = this.sources.vector({ vector: this.inFile(vector), row, column }, size, place("vector"));
        return { vector: re, imaginary: im };
      }
      if (C.length === 0) {
        const cure = 'Add one, or add C. If C is the transpose of B, write "C: B".';
        throw new InputError(`"${name}" has no "vector". ${cure}`, place("row"));
      }
      const i = (row ?? (inOrder ? position + 1 : count === 1 ? 1 : 0)) - 1;
      if (column !== undefined || i < 0 || i >= count) {
        const cure = `Give "${name}" a "row" from 1 to ${count}${column === undefined ? "" : ', and no "column"'}.`;
        throw new InputError(`C has ${count} ${count === 1 ? "row" : "rows"}. ${cure}`, place("row"));
      }
      const [re, im] = [true, false].map((wanted) => C.find(({ times }) => isReal(times) === wanted)?.matrix);
      return {
        vector: re ? rowOf(re, i) : new Float64Array(size),
        imaginary: im && rowOf(im, i),
        direct: directTerms(feedthrough, i, drives),
      };
    });
    return { load, probes };
  }

  /** C is the transpose of B if it says "B", or names the same matrix. In a MATLAB file, B may be another variable. */
  private readouts(size: number): NamedTerm[] {
    const { file, B, C } = this.definition;
    const mirrorsB = typeof C === "string" && B !== undefined && (C === B || (C === "B" && file === undefined));
    if (!mirrorsB) return this.terms("C", C).map((term) => oriented(term, "columns", size));
    return this.terms("C", B).map((term) => ({ ...term, matrix: transpose(oriented(term, "rows", size).matrix) }));
  }

  private inFile<T>(source: T): T {
    const { file } = this.definition;
    if (isComplexSource(source)) return { ...source, re: this.inFile(source.re), im: this.inFile(source.im) };
    return typeof source === "string" && file !== undefined && !source.includes("#")
      ? (`${file}#${source}` as T)
      : source;
  }

  private drivesOf(loads: readonly NamedTerm[]): Drive[] {
    const listed = this.definition.inputs;
    const drives = listed ?? this.setting.inputs.map(({ name }) => name);
    const misfit = loads.find(({ matrix }) => matrix.columns !== drives.length);
    if (misfit !== undefined) {
      const { name, matrix, place } = misfit;
      const found = `${name} takes ${matrix.columns} ${matrix.columns === 1 ? "input" : "inputs"}`;
      const cure = `Declare one for each column, or list what drives them in "${this.form}", as in "inputs: [heater, 0]".`;
      throw listed
        ? new InputError(
            `${found}, but this list has ${listed.length}. Give one entry for each column.`,
            this.at("inputs"),
          )
        : new InputError(`${found}, but the model has ${drives.length}. ${cure}`, place);
    }
    return drives.map((drive, j) => {
      if (typeof drive === "number") return drive === 0 ? undefined : { times: real(drive) };
      return { times: real(1), input: findInput(drive, this.setting, this.at("inputs", j)) };
    });
  }
}

/** B or C, turned round if it was stored that way. */
function oriented(term: NamedTerm, side: "rows" | "columns", size: number): NamedTerm {
  const { name, matrix, place } = term;
  if (matrix[side] === size) return term;
  if (matrix.rows === size || matrix.columns === size) return { ...term, matrix: transpose(matrix) };
  const cure = `Use a matrix with ${size} ${side}.`;
  throw new InputError(`${name} is ${shapeOf(matrix)}, but the system has ${size} unknowns. ${cure}`, place);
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

function directTerms(terms: readonly NamedTerm[], row: number, drives: readonly Drive[]): ComplexDrive[] {
  return terms.flatMap(({ matrix, times, place }) =>
    drives.flatMap((drive, j) => {
      const weight = entry(matrix, row, j);
      if (drive === undefined || weight === 0) return [];
      return [{ times: complexProduct(complexProduct(real(weight), times), drive.times), input: drive.input, place }];
    }),
  );
}
