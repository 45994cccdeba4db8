import { basename, extname, relative } from "node:path";
import { parse } from "yaml";
import { sum } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import { listMatrices, type MatlabMatrix } from "../readers/matlab-path.js";
import { listNames } from "../readers/text.js";
import { diagonal } from "../sparse/matrix.js";
import { buildModel } from "./build.js";
import { asymmetryOf, printedRounding } from "./exported.js";
import type { Model } from "./model.js";
import { Sources } from "./sources.js";
import { type Band, defaultBand, slowestDecade, storedBand, suggestedBand } from "./template-frequency.js";
import { countAcross, guessRoles, type Roles } from "./template-roles.js";

const mostPorts = 32;
const mostListed = 40;
const longestInlineVector = 100;

const parameterStems = { E: "c", A: "mu", M: "m", D: "d", K: "k" };

type Letter = keyof typeof parameterStems;

const dirichletKey = "  dirichlet: eliminate # rows that fix an unknown take their boundary values at once";
const symmetryKey = "  symmetrise_mass: true # E differs from its transpose by rounding only";

const undampedNote = "  # D: name a damping here. Without one, there is no bound at a resonance";

const scalar = (text: string): string =>
  /^[A-Za-z./][\w./-]*$/.test(text) && parse(text) === text ? text : JSON.stringify(text);
const numbered = (count: number): number[] => Array.from({ length: count }, (_, k) => k + 1);
const section = (title: string, lines: string[]): string[] => (lines.length > 0 ? [title, ...lines] : []);
const sizeOf = ({ path, rows, columns }: MatlabMatrix): string => `${path} (${rows} × ${columns})`;

/** A commented model file for the matrices of a MATLAB file, to be saved in `modelDirectory`. */
export function matlabTemplate(path: string, modelDirectory: string, wantsFrequency = false): string {
  const file = relative(modelDirectory, path).replaceAll("\\", "/");
  const sources = new Sources(modelDirectory);
  const matrices = listMatrices(sources.variables(file));
  const roles = guessRoles(matrices, wantsFrequency);
  if (roles === undefined) {
    const cure = `Save A, or a stiffness matrix, as a variable. It has: ${listNames(matrices.map(sizeOf))}.`;
    throw new InputError(`there is no square matrix to make a system of. ${cure}`, { file: path });
  }
  const { A, E, B, C, D, isSecondOrder, isStateSpace } = roles;
  const isComplex = (): boolean => [...A, ...E, B, C, D].some((matrix) => matrix?.read().imaginary);
  const isSwept = (isStateSpace || E.length > 0) && (wantsFrequency || isSecondOrder || isComplex());
  if (wantsFrequency && !isSwept) {
    const cure = `Save one as M or E, or leave out --frequency. It has: ${listNames(matrices.map(sizeOf))}.`;
    throw new InputError(`a frequency response needs a mass matrix beside ${A[0].path}. ${cure}`, { file: path });
  }
  const body = bodyOf(file, roles, matrices);
  const first = isSwept ? defaultBand : 1;
  const faults: string[] = [];
  for (const keys of [[], [dirichletKey], [symmetryKey], [dirichletKey, symmetryKey]]) {
    try {
      const model = buildModel(parse(body(first, keys)), sources, () => ({}));
      return body(isSwept ? (storedBand(matrices) ?? suggestedBand(model)) : suggestedStep(model), keys);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(error.message.replace(/\s+/g, " "));
    }
  }
  return `# Not yet a model: ${faults[0]}\n${body(first, [])}`;
}

/** The body takes a time step, or a band of frequencies. */
function bodyOf(
  file: string,
  roles: Roles,
  all: readonly MatlabMatrix[],
): (pace: number | Band, keys: string[]) => string {
  const { size, A, E, B, C, D, damping, isSecondOrder } = roles;
  const isDynamic = roles.isStateSpace || E.length > 0;
  const name = basename(file, extname(file)).replace(/[^\w-]+/g, "_");
  const sums = Object.entries(isSecondOrder ? { M: E, D: damping, K: A } : { E, A }) as [Letter, MatlabMatrix[]][];
  const parameters = sums.flatMap(([key, terms]) =>
    terms.slice(1).map(({ path }, k) => `  ${parameterStems[key]}${k + 1}: { range: [0.1, 1] } # scales ${path}`),
  );
  const columns = numbered(B === undefined ? 0 : countAcross(B, size));
  const inputs = columns.slice(0, mostPorts).map((k) => `  u${k}: { range: [0, 1] }`);
  const drives = columns.map((k) => (k <= mostPorts ? `u${k}` : 0));
  const blocks = [
    `  file: ${scalar(file)}`,
    ...sums.flatMap(([key, terms]) => sumOf(key, terms, key === "A" ? flippedTerms(A) : [])),
    ...(isSecondOrder && damping.length === 0 ? [undampedNote] : []),
    ...Object.entries({ B, C, D }).flatMap(([key, matrix]) => (matrix ? [`  ${key}: ${scalar(matrix.path)}`] : [])),
    ...(B === undefined ? ["  # B: name the matrix of the loads here, and declare an input for each column"] : []),
    ...(columns.length > mostPorts ? [`  inputs: [${drives.join(", ")}] # what drives each column of B`] : []),
  ];
  const unused = all.filter((matrix) => ![...A, ...E, ...damping, B, C, D].includes(matrix)).map(sizeOf);
  if (unused.length > mostListed) unused.splice(mostListed, Infinity, `and ${unused.length - mostListed} more`);
  const form = isSecondOrder
    ? "second-order: # M q'' + D q' + K q = B u, y = C q"
    : `state-space: # ${isDynamic ? "E x'" : "0"} = A x + B u, y = C x + D u`;
  return (pace, keys) =>
    [
      `# ${size} unknowns. The role of each matrix is guessed from its name, and every range is a placeholder: check them.`,
      `name: ${scalar(name.replace(/^[_-]+/, "").slice(0, 60) || "model")}`,
      ...section("parameters: # may change at every step", [
        ...(typeof pace === "number" ? [] : [`  f: { range: [${pace.join(", ")}], scale: log, unit: Hz }`]),
        ...parameters,
      ]),
      ...section("inputs: # one for each column of B, in order", inputs),
      ...(isDynamic ? paceLines(pace) : []),
      ...section(form, [...blocks, ...keys]),
      ...section(
        "outputs: # add a tolerance, the largest bound wanted, as in { row: 1, tolerance: 0.5 }",
        outputsOf(roles),
      ),
      ...section(
        "# Not used:",
        unused.map((line) => `#   ${line}`),
      ),
      "",
    ].join("\n");
}

function paceLines(pace: number | Band): string[] {
  return typeof pace === "number"
    ? [
        `time: { step: ${pace} } # the sampling period of your device. For the response to sines, run init with --frequency`,
      ]
    : [
        'frequency: f # the outputs are complex amplitudes. To step a real system in time, write "time: { step: ... }" in place of this and of f',
      ];
}

/** A stiffness has a positive diagonal, and belongs on the other side. A flow has no sign of its own, and follows. */
function flippedTerms(terms: readonly MatlabMatrix[]): boolean[] {
  const matrices = terms.map((term) => term.read());
  const isPositive = matrices.map((matrix) => sum(diagonal(matrix).map(Math.sign)) > 0);
  return matrices.map((matrix, k) => isPositive[asymmetryOf(matrix) <= printedRounding ? k : 0]);
}

function sumOf(key: Letter, terms: readonly MatlabMatrix[], flipped: readonly boolean[]): string[] {
  const items = terms.map(({ path }, k) => {
    const times = k === 0 ? "1" : `${parameterStems[key]}${k}`;
    if (flipped[k]) return `{ matrix: ${scalar(path)}, times: -${times} } # signed as a stiffness`;
    return k === 0 ? scalar(path) : `{ matrix: ${scalar(path)}, times: ${times} }`;
  });
  return items.length === 1
    ? [`  ${key}: ${items[0]}`]
    : section(
        `  ${key}:`,
        items.map((item) => `    - ${item}`),
      );
}

function outputsOf({ size, B, C }: Roles): string[] {
  const each = (matrix: MatlabMatrix): number[] => numbered(Math.min(countAcross(matrix, size), mostPorts));
  if (C !== undefined) return each(C).map((k) => `  y${k}: { row: ${k} }`);
  if (B !== undefined) {
    const side = B.rows === size ? "column" : "row";
    return [
      "  # The file has no C, so these read the state where the loads act.",
      ...each(B).map((k) => `  y${k}: { vector: ${scalar(B.path)}, ${side}: ${k} }`),
    ];
  }
  if (size > longestInlineVector) return [`  y1: { vector: C } # save a vector of ${size} entries under this name`];
  return [
    `  y1: { vector: [${numbered(size)
      .map((k) => Number(k === 1))
      .join(", ")}] } # the first unknown`,
  ];
}

/** The power of ten that puts 10 to 100 steps into the slowest time constant, which inverse iteration estimates. */
function suggestedStep(model: Model): number {
  const decade = slowestDecade(model.system.stiffness, model.system.mass, model);
  return Number.isFinite(decade) ? Number(`1e${Math.floor(decade) - 1}`) : 1;
}
