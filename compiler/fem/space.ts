import { InputError } from "../input-error.js";
import type { SparseMatrix } from "../sparse/matrix.js";
import { assembleMatrix, assembleVector, type Discretisation } from "./assemble.js";
import { nodalRule, type Point, type Quadrature, ruleFor } from "./element.js";
import { dot, locate } from "./mapping.js";
import { boundaryOf, interiorOf, type Mesh, type Patch, type Region, restrict } from "./mesh.js";

/** A number, or a function of position that is sampled at the quadrature points. Give a jump as two regions. */
export type Coefficient = number | ((position: Point) => number);

/** The operators of a scalar field u, tested with v. Without a region they cover the whole mesh, or its whole boundary. */
export interface FiniteElements {
  /** The position of each unknown. */
  readonly positions: readonly Point[];
  /** ∫ c u v */
  mass(c: Coefficient, region?: Region): SparseMatrix;
  /** ∫ c ∇u·∇v */
  diffusion(c: Coefficient, region?: Region): SparseMatrix;
  /** ∫ (velocity·∇u) v, without stabilisation */
  convection(velocity: (position: Point) => Point, region?: Region): SparseMatrix;
  /** ∮ c u v */
  boundaryMass(c: Coefficient, region?: Region): SparseMatrix;
  /** ∫ c v */
  source(c: Coefficient, region?: Region): Float64Array;
  /** ∮ c v */
  boundaryLoad(c: Coefficient, region?: Region): Float64Array;
  /** The output vector for the mean of u. As a load, it spreads a total of 1 evenly. */
  mean(region?: Region): Float64Array;
  /** The output vector for u at a point. */
  valueAt(point: Point): Float64Array;
}

export interface FiniteElementOptions {
  /** The part of the boundary where u = 0. Its nodes are not unknowns. */
  readonly heldAtZero?: Region;
  /** `gauss` by default. On a grid, `nodal` gives a diagonal mass matrix and the stencil of finite volumes. */
  readonly quadrature?: Quadrature;
}

function valueOfCoefficient(c: Coefficient, position: Point): number {
  return typeof c === "number" ? c : c(position);
}

function chosen(patch: Patch, region: Region | undefined, pieces: string): Patch {
  const part = region === undefined ? patch : restrict(patch, region);
  if (part.cells.length === 0) throw new InputError(`the region holds no ${pieces}. It is asked about their centres.`);
  return part;
}

/** Continuous finite elements on a mesh. */
export function finiteElements(mesh: Mesh, options: FiniteElementOptions = {}): FiniteElements {
  const { heldAtZero, quadrature = "gauss" } = options;
  const interior = interiorOf(mesh);
  if (quadrature === "nodal" && interior.element.order > 1) {
    throw new InputError('nodal quadrature needs elements of first order. Use "gauss".');
  }
  const boundary = boundaryOf(interior);
  const cells = (region?: Region): Patch => chosen(interior, region, "cells");
  const facets = (region?: Region): Patch => chosen(boundary, region, "boundary facets");

  const held = new Set(heldAtZero === undefined ? [] : facets(heldAtZero).cells.flat());
  let size = 0;
  const unknowns = Int32Array.from(mesh.nodes, (_, node) => (held.has(node) ? -1 : size++));
  const discretisation: Discretisation = {
    size,
    unknownsOf: (cell) => cell.map((node) => unknowns[node]),
    ruleOf: (element) => (quadrature === "nodal" ? nodalRule(element) : ruleFor(element, 2)),
  };
  const everyNode: Discretisation = { ...discretisation, size: mesh.nodes.length, unknownsOf: (cell) => cell };
  const isUnknown = (_: unknown, node: number): boolean => unknowns[node] >= 0;

  const checked = (vector: Point, what: string): Point => {
    const dimension = interior.element.dimension;
    if (vector.length === dimension) return vector;
    throw new InputError(`${what} (${vector.join(", ")}) needs ${dimension} coordinates, as the mesh has.`);
  };
  const massOn = (patch: Patch, c: Coefficient): SparseMatrix =>
    assembleMatrix(discretisation, [patch], ({ position, values }) => {
      const factor = valueOfCoefficient(c, position);
      return (i, j) => factor * (values[i] * values[j]);
    });
  const loadOn = (patch: Patch, c: Coefficient): Float64Array =>
    assembleVector(everyNode, [patch], ({ position, values }) => {
      const factor = valueOfCoefficient(c, position);
      return (i) => factor * values[i];
    });

  return {
    positions: mesh.nodes.filter(isUnknown),
    mass: (c, region) => massOn(cells(region), c),
    boundaryMass: (c, region) => massOn(facets(region), c),
    source: (c, region) => loadOn(cells(region), c).filter(isUnknown),
    boundaryLoad: (c, region) => loadOn(facets(region), c).filter(isUnknown),
    diffusion: (c, region) =>
      assembleMatrix(discretisation, [cells(region)], ({ position, gradients }) => {
        const factor = valueOfCoefficient(c, position);
        return (i, j) => factor * dot(gradients[i], gradients[j]);
      }),
    convection: (velocity, region) =>
      assembleMatrix(discretisation, [cells(region)], ({ position, values, gradients }) => {
        const flow = checked(velocity(position), "the velocity");
        return (i, j) => values[i] * dot(flow, gradients[j]);
      }),
    mean(region) {
      const shares = loadOn(cells(region), 1);
      const volume = shares.reduce((sum, share) => sum + share);
      return shares.filter(isUnknown).map((share) => share / volume);
    },
    valueAt(point) {
      const found = locate([interior], checked(point, "the point"));
      if (found === undefined)
        throw new InputError(`the point (${point.join(", ")}) lies in no cell. Move it onto the mesh.`);
      const vector = new Float64Array(mesh.nodes.length);
      for (const [k, node] of found.cell.entries()) vector[node] = found.values[k];
      return vector.filter(isUnknown);
    },
  };
}
