import { InputError, type Place } from "../input-error.js";
import { countOf, type MatlabFields, type MatlabValue } from "./matlab-value.js";
import type { StoredMatrix } from "./stored-matrix.js";
import { didYouMean } from "./suggest.js";
import { listNames, quote } from "./text.js";

/** A matrix somewhere in a file, with the path that selects it, such as `sys.A{4}`. */
export interface MatlabMatrix {
  readonly path: string;
  readonly rows: number;
  readonly columns: number;
  read(): StoredMatrix;
}

const identifier = /^[A-Za-z_]\w*$/;
const stepPattern = /\.(\w+)|\{(\d+(?:,\d+)*)\}|\((:,:,)?(\d+(?:,\d+)*)\)/gy;
const listing = { depth: 16, members: 1000, visits: 20_000 };

/** Every matrix that is not empty, as far as the limits of a listing go. */
export function listMatrices(variables: MatlabFields): MatlabMatrix[] {
  const found: MatlabMatrix[] = [];
  let visits = 0;
  const visitFields = (fields: MatlabFields, prefix: string, depth: number): void => {
    for (const [name, value] of fields) if (identifier.test(name)) visit(value, prefix + name, depth);
  };
  const visit = (read: () => MatlabValue, path: string, depth: number): void => {
    if (depth > listing.depth || ++visits > listing.visits) return;
    const value = read();
    if (value.kind === "other" || countOf(value.shape) === 0) return;
    const count = countOf(value.kind === "numeric" ? value.shape.slice(2) : value.shape);
    for (let k = 0; k < Math.min(count, listing.members) && visits <= listing.visits; k++) {
      if (value.kind === "cell") visit(() => value.item(k), `${path}{${k + 1}}`, depth + 1);
      else if (value.kind === "struct") {
        visitFields(value.fields(k), count === 1 ? `${path}.` : `${path}(${k + 1}).`, depth + 1);
      } else {
        const [rows, columns] = value.shape;
        found.push({ path: count === 1 ? path : `${path}(:,:,${k + 1})`, rows, columns, read: () => value.page(k) });
      }
    }
  };
  visitFields(variables, "", 0);
  return found;
}

/** The matrix at a path in MATLAB's own notation. Without a path, the file's only matrix. */
export function selectMatrix(variables: MatlabFields, path: string, file: string, place?: Place): StoredMatrix {
  const fault = (message: string): InputError => new InputError(message, place);
  const text = `.${path.replace(/\s/g, "")}`;
  if (text === ".") {
    const all = listMatrices(variables);
    if (all.length === 1) return all[0].read();
    if (all.length === 0) throw fault(`${file} holds no matrix. Save the matrices as variables of their own.`);
    const paths = listNames(all.map((matrix) => matrix.path));
    throw fault(`${file} holds several matrices. Name one, as in "${file}#${all[0].path}". It has: ${paths}.`);
  }
  const steps = [...text.matchAll(stepPattern)];
  if (steps.map(([step]) => step).join("") !== text) {
    throw fault(`${quote(path)} does not name a variable. Write it as A, sys.A, sys.A{4}, sys(2).A or A(:,:,3).`);
  }
  let value = structOf(variables);
  let walked = "";
  const subject = (): string => (walked === "" ? file : `${walked.slice(1)} in ${file}`);
  const misfit = (found: MatlabValue): InputError => fault(`${subject()} is ${describe(found, walked.slice(1))}`);
  for (const [step, field, cellIndex, pageMark, arrayIndex] of steps) {
    const current: MatlabValue = value;
    const indexIn = (shape: readonly number[]): number => {
      const index = linearIndex((cellIndex ?? arrayIndex).split(",").map(Number), shape);
      if (index !== undefined) return index;
      throw fault(`${subject()} has no ${step}. Choose from 1 to ${countOf(shape)}.`);
    };
    if (field !== undefined && current.kind === "struct" && countOf(current.shape) === 1) {
      const fields = current.fields(0);
      const member = fields.get(field);
      if (member === undefined) {
        const names = [...fields.keys()].filter((name) => identifier.test(name));
        const missing = `${walked === "" ? "variable" : "field"} ${quote(field)}`;
        throw fault(`${subject()} has no ${missing}.${didYouMean(field, names)} It has: ${listNames(names)}.`);
      }
      value = member();
    } else if (cellIndex !== undefined && current.kind === "cell") value = current.item(indexIn(current.shape));
    else if (arrayIndex !== undefined && !pageMark && current.kind === "struct") {
      value = structOf(current.fields(indexIn(current.shape)));
    } else if (pageMark && current.kind === "numeric") {
      const index = indexIn(current.shape.slice(2));
      value = { kind: "numeric", shape: current.shape.slice(0, 2), page: () => current.page(index) };
    } else throw misfit(current);
    walked += step;
  }
  if (value.kind !== "numeric" || countOf(value.shape.slice(2)) !== 1) throw misfit(value);
  return value.page(0);
}

function structOf(fields: MatlabFields): MatlabValue {
  return { kind: "struct", shape: [1, 1], fields: () => fields };
}

/** As in MATLAB, the last subscript runs over all the dimensions that remain. */
function linearIndex(subscripts: readonly number[], shape: readonly number[]): number | undefined {
  let index = 0;
  for (const [k, subscript] of subscripts.entries()) {
    const size = countOf(k === subscripts.length - 1 ? shape.slice(k) : shape.slice(k, k + 1));
    if (subscript < 1 || subscript > size) return undefined;
    index += (subscript - 1) * countOf(shape.slice(0, k));
  }
  return index;
}

/** What a value is, and how to get a matrix from it. */
function describe(value: MatlabValue, path: string): string {
  if (value.kind === "other") {
    return value.what === "an object"
      ? "an object, which only MATLAB can open. Save its matrices: for a model, [A, B, C, D, E] = dssdata(sys)."
      : `${value.what}, not a matrix. Name a numeric variable.`;
  }
  const size = value.shape.join(" × ");
  if (value.kind === "numeric") {
    return value.shape.length > 2
      ? `a ${size} array. Choose a page, as in ${path}(:,:,1).`
      : `a ${size} matrix. End the name there, and choose a vector of it with "row" or "column".`;
  }
  if (countOf(value.shape) === 0) return `an empty ${value.kind}. Name a numeric variable.`;
  if (value.kind === "cell") return `a ${size} cell array. Choose a cell, as in ${path}{1}.`;
  if (countOf(value.shape) > 1) return `a ${size} struct array. Choose an element, as in ${path}(1).`;
  const names = [...value.fields(0).keys()].filter((name) => identifier.test(name));
  return `a struct. Choose a field, as in ${path}.${names[0] ?? "A"}. It has: ${listNames(names)}.`;
}
