import { assembleMatrix } from "../fem/assemble.js";
import { type Point, referenceElements, ruleFor } from "../fem/element.js";
import { type Cell, patchesOf } from "../fem/mesh.js";
import { type Table, tabulate } from "../fem/tabulate.js";
import {
  columnIndices,
  diagonalMatrix,
  fromTriplets,
  multiplyTransposed,
  type SparseMatrix,
  transpose,
} from "../sparse/matrix.js";
import type { Domain } from "./domain.js";

/** Where a function is sampled. Matrices act on the values of one field at all nodes. */
export interface Sites {
  /** Equal for equal sites. */
  readonly key: string;
  /** In metres. */
  readonly positions: readonly Point[];
  readonly values: SparseMatrix;
  /** For each axis. Nodes have none. */
  readonly gradients: readonly SparseMatrix[];
}

/** ∫ g v = Σ over sites of g · (the site's row of `tests`) · v. */
export interface SourceRule {
  readonly sites: Sites;
  readonly tests: SparseMatrix;
}

/** ∫ g u v, or ∫ g ∇u·∇v, is (operand v)ᵀ diag(weights g) (operand u). */
export interface CoefficientRule {
  readonly sites: Sites;
  readonly operand: SparseMatrix;
  readonly weights: SparseMatrix;
}

const scaledRows = (a: SparseMatrix, scales: Float64Array): SparseMatrix => ({
  ...a,
  values: a.values.map((value, p) => value * scales[a.rowIndices[p]]),
});

/** Column j becomes column `numbers[j]` of `count`, or is dropped if that is −1. */
export function renumberedColumns(a: SparseMatrix, count: number, numbers: ArrayLike<number>): SparseMatrix {
  const columns = columnIndices(a).map((j) => numbers[j]);
  const isKept = (_: number, p: number): boolean => columns[p] >= 0;
  return fromTriplets(a.rows, count, a.rowIndices.filter(isKept), columns.filter(isKept), a.values.filter(isKept));
}

function stacked(blocks: readonly SparseMatrix[]): SparseMatrix {
  const { rows, columns } = blocks[0];
  return fromTriplets(
    rows * blocks.length,
    columns,
    blocks.flatMap(({ rowIndices }, b) => Array.from(rowIndices, (i) => i + b * rows)),
    blocks.flatMap((block) => Array.from(columnIndices(block))),
    blocks.flatMap(({ values }) => Array.from(values)),
  );
}

const keyOf = (kind: string, cells: readonly Cell[]): string => `${kind} ${cells.map(({ nodes }) => nodes).join(";")}`;
const isFirstOrder = (cells: readonly Cell[]): boolean =>
  cells.every(({ kind }) => referenceElements[kind].order === 1);

/** Gauss points that integrate a product of so many shape functions and gradients exactly. */
function gaussSites(
  domain: Domain,
  cells: readonly Cell[],
  degree: [number, number],
  withGradients: boolean,
): Sites & Table {
  const table = tabulate(
    patchesOf(domain.nodes, cells),
    (element) => ruleFor(element, ...degree, Number(domain.axisymmetric)),
    withGradients,
  );
  const weights = table.weights.map((weight, q) => weight * domain.depthAt(table.positions[q]));
  return { ...table, weights, key: keyOf(`${degree} ${withGradients}`, cells) };
}

/** `numbers` has the site of each node, or −1. */
function nodalSites(domain: Domain, cells: readonly Cell[]): Sites & { numbers: Int32Array } {
  const nodes = [...new Set(cells.flatMap((cell) => cell.nodes))].sort((a, b) => a - b);
  const numbers = new Int32Array(domain.nodes.length).fill(-1);
  for (const [site, node] of nodes.entries()) numbers[node] = site;
  const ones = nodes.map(() => 1);
  return {
    key: keyOf("nodes", cells),
    positions: nodes.map((node) => domain.nodes[node]),
    values: fromTriplets(nodes.length, numbers.length, [...nodes.keys()], nodes, ones),
    gradients: [],
    numbers,
  };
}

/** The one site of a function that is the same everywhere. */
export function uniformSites({ nodes, dimension }: Domain): Sites {
  const values = fromTriplets(1, nodes.length, [], [], []);
  return { key: "uniform", positions: [Array(dimension).fill(0)], values, gradients: [] };
}

export function atUniformSite(domain: Domain, { operand, weights }: CoefficientRule): CoefficientRule {
  return {
    sites: uniformSites(domain),
    operand,
    weights: renumberedColumns(weights, 1, new Int32Array(weights.columns)),
  };
}

function gaussSource(sites: Sites & Table): SourceRule {
  return { sites, tests: scaledRows(sites.values, sites.weights) };
}

/** Integrates the nodal interpolant exactly. Gradients have no value at nodes, and are sampled at Gauss points. */
export function sourceRule(domain: Domain, cells: readonly Cell[], withGradients: boolean): SourceRule {
  if (withGradients) return gaussSource(gaussSites(domain, cells, [1, 0], true));
  const sites = nodalSites(domain, cells);
  const mass = assembleMatrix(
    {
      size: domain.nodes.length,
      unknownsOf: (cell) => cell,
      ruleOf: (element) => ruleFor(element, 2, 0, Number(domain.axisymmetric)),
      density: domain.depthAt,
    },
    patchesOf(domain.nodes, cells),
    ({ values }) =>
      (i, j) =>
        values[i] * values[j],
  );
  return { sites, tests: transpose(renumberedColumns(mass, sites.positions.length, sites.numbers)) };
}

/** Each site tests with its own values and a positive weight, so that a monotone function gives a monotone operator. */
export function monotoneRule(domain: Domain, cells: readonly Cell[]): SourceRule {
  const gauss = gaussSites(domain, cells, [2, 0], false);
  if (!isFirstOrder(cells)) return gaussSource(gauss);
  const sites = nodalSites(domain, cells);
  const shares = multiplyTransposed(gauss.values, gauss.weights).filter((_, node) => sites.numbers[node] >= 0);
  return { sites, tests: scaledRows(sites.values, shares) };
}

/** For ∫ g u v and the matching ∫ g v. Shape functions of second order turn negative, so only the first has nodal sites. */
export function exchangeRule(
  domain: Domain,
  cells: readonly Cell[],
  withGradients: boolean,
): CoefficientRule & SourceRule {
  if (withGradients || !isFirstOrder(cells)) {
    const sites = gaussSites(domain, cells, [2, 0], withGradients);
    return { ...gaussSource(sites), operand: sites.values, weights: diagonalMatrix(sites.weights) };
  }
  const { values, weights } = gaussSites(domain, cells, [3, 0], false);
  const { positions, numbers } = nodalSites(domain, cells);
  return {
    ...sourceRule(domain, cells, false),
    operand: values,
    weights: renumberedColumns(scaledRows(values, weights), positions.length, numbers),
  };
}

/** For ∫ g ∇u·∇v, or its part along one axis. A linear simplex has one site. */
export function diffusionRule(domain: Domain, cells: readonly Cell[], axis?: number): CoefficientRule {
  const sites = gaussSites(domain, cells, [0, 2], true);
  const gradients = sites.gradients.filter((_, each) => axis === undefined || each === axis);
  return { sites, operand: stacked(gradients), weights: stacked(gradients.map(() => diagonalMatrix(sites.weights))) };
}
