import { basename, extname, relative } from "node:path";
import { parse } from "yaml";
import { norm, scaled, sum, vectorOf } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { InputError } from "../input-error.js";
import { listMatrices, type MatlabMatrix } from "../readers/matlab-path.js";
import { listNames } from "../readers/text.js";
import { diagonal, multiply } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../sparse/solver.js";
import { buildModel } from "./build.js";
import { asymmetryOf, printedRounding } from "./exported.js";
import type { Model } from "./model.js";
import { Sources } from "./sources.js";
import { countAcross, guessRoles, type Roles } from "./template-roles.js";

const mostPorts = 32;
const mostListed = 40;
const longestInlineVector = 100;

const parameterStems = { E: "c", A: "mu" };

const dirichletKey = "  dirichlet: eliminate # rows that fix an unknown take their boundary values at once";
const symmetryKey = "  symmetrise_mass: true # E differs from its transpose by rounding only";

const scalar = (text: string): string =>
  /^[A-Za-z./][\w./-]*$/.test(text) && parse(text) === text ? text : JSON.stringify(text);
const numbered = (count: number): number[] => Array.from({ length: count }, (_, k) => k + 1);
const section = (title: string, lines: string[]): string[] => (lines.length > 0 ? [title, ...lines] : []);
const sizeOf = ({ path, rows, columns }: MatlabMatrix): string => `${path} (${rows} × ${columns})`;

/** A commented model file for the matrices of a MATLAB file, to be saved in `modelDirectory`. */
export function matlabTemplate(path: string, modelDirectory: string): string {
  const file = relative(modelDirectory, path).replaceAll("\\", "/");
  const sources = new Sources(modelDirectory);
  const matrices = listMatrices(sources.variables(file));
  const roles = guessRoles(matrices);
  if (roles === undefined) {
    const cure = `Save A, or a stiffness matrix, as a real variable. It has: ${listNames(matrices.map(sizeOf))}.`;
    throw new InputError(`there is no square matrix to make a system of. ${cure}`, { file: path });
  }
  const body = bodyOf(file, roles, matrices);
  const faults: string[] = [];
  for (const keys of [[], [dirichletKey], [symmetryKey], [dirichletKey, symmetryKey]]) {
    try {
      const model = buildModel(parse(body(1, keys)), sources, () => ({}));
      return body(suggestedStep(model), keys);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(error.message.replace(/\s+/g, " "));
    }
  }
  return `# Not yet a model: ${faults[0]}\n${body(1, [])}`;
}

function bodyOf(file: string, roles: Roles, all: readonly MatlabMatrix[]): (step: number, keys: string[]) => string {
  const { size, A, E, B, C, D } = roles;
  const isTransient = roles.isStateSpace || E.length > 0;
  const name = basename(file, extname(file)).replace(/[^\w-]+/g, "_");
  const parameters = (["E", "A"] as const).flatMap((key) =>
    roles[key].slice(1).map(({ path }, k) => `  ${parameterStems[key]}${k + 1}: { range: [0.1, 1] } # scales ${path}`),
  );
  const columns = numbered(B === undefined ? 0 : countAcross(B, size));
  const inputs = columns.slice(0, mostPorts).map((k) => `  u${k}: { range: [0, 1] }`);
  const drives = columns.map((k) => (k <= mostPorts ? `u${k}` : 0));
  const blocks = [
    `  file: ${scalar(file)}`,
    ...sumOf("E", E, []),
    ...sumOf("A", A, flippedTerms(A)),
    ...Object.entries({ B, C, D }).flatMap(([key, matrix]) => (matrix ? [`  ${key}: ${scalar(matrix.path)}`] : [])),
    ...(B === undefined ? ["  # B: name the matrix of the loads here, and declare an input for each column"] : []),
    ...(columns.length > mostPorts ? [`  inputs: [${drives.join(", ")}] # what drives each column of B`] : []),
  ];
  const unused = all.filter((matrix) => ![...A, ...E, B, C, D].includes(matrix)).map(sizeOf);
  if (unused.length > mostListed) unused.splice(mostListed, Infinity, `and ${unused.length - mostListed} more`);
  return (step, keys) =>
    [
      `# ${size} unknowns. The role of each matrix is guessed from its name, and every range is a placeholder: check them.`,
      ...(roles.isSecondOrder ? ["# The file looks like M x'' + D x' + K x = B u. This is its static part."] : []),
      `name: ${scalar(name.replace(/^[_-]+/, "").slice(0, 60) || "model")}`,
      ...section("parameters: # may change at every step", parameters),
      ...section("inputs: # one for each column of B, in order", inputs),
      ...(isTransient ? [`time: { step: ${step} } # the sampling period of your device`] : []),
      ...section(`state-space: # ${isTransient ? "E x'" : "0"} = A x + B u, y = C x + D u`, [...blocks, ...keys]),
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

/** A stiffness has a positive diagonal, and belongs on the other side. A flow has no sign of its own, and follows. */
function flippedTerms(terms: readonly MatlabMatrix[]): boolean[] {
  const matrices = terms.map((term) => term.read());
  const isPositive = matrices.map((matrix) => sum(diagonal(matrix).map(Math.sign)) > 0);
  return matrices.map((matrix, k) => isPositive[asymmetryOf(matrix) <= printedRounding ? k : 0]);
}

function sumOf(key: "E" | "A", terms: readonly MatlabMatrix[], flipped: readonly boolean[]): string[] {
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
function suggestedStep({ system, parameters }: Model): number {
  if (system.mass.length === 0) return 1;
  const centre = parameters.map(({ range: [low, high] }) => (low + high) / 2);
  const [stiffness, mass] = [system.stiffness, system.mass].map((terms) =>
    new Pencil(terms.map(({ matrix }) => matrix)).combine(terms.map(({ times }) => evaluate(times, centre))),
  );
  const factor = new SparseSolver(stiffness).factor(stiffness);
  if (isBreakdown(factor)) return 1;
  const passes = 8;
  let x = vectorOf(system.size, () => 1);
  let logarithm = 0;
  for (let pass = 0; pass < 2 * passes; pass++) {
    x = factor.solve(multiply(mass, scaled(x, 1 / norm(x))));
    if (pass >= passes) logarithm += Math.log10(norm(x)) / passes;
  }
  return Number.isFinite(logarithm) ? Number(`1e${Math.floor(logarithm) - 1}`) : 1;
}
