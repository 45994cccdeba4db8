import { aroundFaces, type CellKind, referenceElements } from "../fem/element.js";
import type { Cell, Group, GroupedMesh } from "../fem/mesh.js";
import { PackedMesh } from "../fem/packed-mesh.js";
import { subdivide, withOrder } from "../fem/remesh.js";
import { InputError } from "../input-error.js";
import { checkExactDomain, stateProblem } from "../methods/exact/statement/statement.js";
import { complexModel } from "../model/equations.js";
import type { Sweep } from "../model/frequency.js";
import type { Locate } from "../model/key-path.js";
import type { CellBlock, Geometry, Model, Output, Remeshed } from "../model/model.js";
import { withRates } from "../model/rates.js";
import { discretiseAcoustics } from "./acoustics.js";
import { dimensionOfCell, nodesOf } from "./dimension.js";
import { buildDomain, type Domain, formatPoint, type MeshDefinition } from "./domain.js";
import { discretiseElasticity } from "./elasticity.js";
import { labelOf } from "./groups.js";
import { atWidestSwing, harmonicEquations } from "./harmonic.js";
import { discretiseHeat } from "./heat.js";
import type { Discretised } from "./lifting.js";
import { discretiseMagnetostatics } from "./magnetostatics.js";
import { checkCells } from "./quality.js";
import { discretiseReactions } from "./reaction-diffusion.js";

/** All that a model is besides its matrices and vectors. */
export interface Outline extends Omit<Model, "system" | "outputs"> {
  readonly outputs: readonly Omit<Output, "vector">[];
}

const defaultMostUnknowns = 250_000;
const fieldNames = {
  heat: "temperature",
  elasticity: "displacement",
  acoustics: "pressure",
  magnetostatics: "potential",
  "reaction-diffusion": "field",
};

/** Assembles the `mesh` form of a model file. */
export function buildOnMesh(
  mesh: GroupedMesh,
  definition: MeshDefinition,
  outline: Outline,
  locate: Locate,
  sweep?: Sweep,
): Model {
  const whole = buildDomain(mesh, definition, locate);
  checkCells(whole, locate("mesh", "file"));
  const { physics } = definition;
  const isExact = "exact" in definition && definition.exact === true;
  if (isExact) checkExactDomain(whole, definition, locate);
  const {
    inputs,
    initial,
    warnings = [],
    system,
    outputs,
    lifted,
    nonaffine = [],
    fields,
    sides,
    dynamics,
  } = {
    ...outline,
    ...discretise(whole, definition, outline, locate, sweep),
  };
  const { domain, components } = lifted.assembly;
  const model = {
    ...outline,
    inputs,
    initial,
    system,
    ...(nonaffine.length > 0 && { nonaffine }),
    ...(fields && { fields }),
    ...(sides && { sides }),
    ...(isExact && { exact: stateProblem(whole, definition, { ...outline, inputs }, lifted.offset, locate) }),
    outputs: outline.outputs.map((output, o) => ({ ...output, ...outputs[o], unit: output.unit ?? outputs[o].unit })),
    warnings: [...checkUnusedNodes(mesh, domain, locate), ...warnings],
    geometry: geometryOf(
      { given: new PackedMesh(mesh), body: new PackedMesh(domain), scale: domain.scale, dimension: domain.dimension },
      { definition, outline, locate, sweep, size: system.size * (sweep ? 4 : 1) },
      {
        field: fields
          ? { name: fields.length > 1 ? "fields" : "field", components, names: fields.map(({ name }) => name) }
          : { name: fieldNames[physics], components },
        fieldOf: sweep ? atWidestSwing(lifted.fieldFunction()) : lifted.fieldFunction(),
      },
    ),
  };
  if (sweep === undefined || dynamics === undefined) return model;
  const equations = harmonicEquations({ system, outputs, lifted }, dynamics, sweep);
  return complexModel(withRates(equations, dynamics.rates ?? [], model, sweep), model, sweep);
}

interface Meshes extends Pick<Domain, "scale" | "dimension"> {
  readonly given: PackedMesh;
  readonly body: PackedMesh;
}

interface Recipe {
  readonly definition: MeshDefinition;
  readonly outline: Outline;
  readonly locate: Locate;
  readonly sweep?: Sweep;
  /** A complex unknown counts as four, as its factors are that much larger. */
  readonly size: number;
}

/** It holds no object for a node or a cell until one is asked for. */
function geometryOf(
  { given, body, scale, dimension }: Meshes,
  { definition, outline, locate, sweep, size }: Recipe,
  fields: Pick<Geometry, "field" | "fieldOf">,
): Geometry {
  const known: { nodes?: Geometry["nodes"]; blocks?: Geometry["blocks"] } = {};
  return {
    physics: definition.physics,
    get nodes() {
      known.nodes ??= body.nodes().map((point) => point.map((x) => x / scale));
      return known.nodes;
    },
    unit: definition.mesh.unit,
    get blocks() {
      known.blocks ??= blocksOf(body.cells());
      return known.blocks;
    },
    ...fields,
    refined(mostUnknowns = defaultMostUnknowns) {
      // An integrator knows the unknowns of its own mesh only.
      if (outline.time?.integrator) return undefined;
      const other = otherMesh(given, body.kinds, size * 2 ** dimension <= mostUnknowns);
      if (other === undefined) return undefined;
      const { mesh: remeshed, ...rest } = other;
      try {
        return { ...rest, model: buildOnMesh(remeshed, definition, outline, locate, sweep) };
      } catch (error) {
        // A coarser mesh may lose a point on a curved surface, and a finer one may show a fold.
        if (error instanceof InputError) return undefined;
        throw error;
      }
    },
  };
}

function discretise(
  domain: Domain,
  definition: MeshDefinition,
  outline: Outline,
  locate: Locate,
  sweep?: Sweep,
): Discretised & Partial<Pick<Model, "inputs" | "initial" | "warnings">> {
  if (definition.physics === "heat") return discretiseHeat(domain, definition, outline, locate, sweep);
  if (definition.physics === "elasticity") return discretiseElasticity(domain, definition, outline, locate, sweep);
  if (definition.physics === "acoustics") return discretiseAcoustics(domain, definition, outline, locate, sweep);
  if (definition.physics === "magnetostatics") return discretiseMagnetostatics(domain, definition, outline, locate);
  return discretiseReactions(domain, definition, outline, locate);
}

function otherMesh(
  packed: PackedMesh,
  kinds: readonly CellKind[],
  mayGrow: boolean,
): (Omit<Remeshed, "model"> & { mesh: GroupedMesh }) | undefined {
  const isLinearSimplex = kinds.every(
    (kind) => referenceElements[kind].shape === "simplex" && referenceElements[kind].order === 1,
  );
  if (mayGrow && isLinearSimplex)
    return { mesh: withOrder(packed.unpacked(), 2), factor: 1, description: "elements of second order" };
  // Richardson's factor for an error of second order. It is on the safe side for higher orders.
  if (mayGrow) return { mesh: subdivide(packed.unpacked()), factor: 4 / 3, description: "cells of half the size" };
  if (referenceElements[kinds[0]].order === 1) return undefined;
  return {
    mesh: withOrder(packed.unpacked(), 1),
    factor: 1,
    description: "elements of first order, which overstates the error",
  };
}

function blocksOf(cells: readonly Cell[]): CellBlock[] {
  const blocks = new Map<string, CellBlock & { cells: (readonly number[])[] }>();
  let last: { groups: readonly Group[]; block: CellBlock & { cells: (readonly number[])[] } } | undefined;
  for (const { kind, nodes, groups } of cells) {
    if (kind === "point") continue;
    if (last?.groups !== groups || last.block.element !== kind) {
      const region = groups.map(labelOf).join(", ");
      last = { groups, block: blocks.get(`${kind} ${region}`) ?? { element: kind, region, cells: [] } };
      blocks.set(`${kind} ${region}`, last.block);
    }
    last.block.cells.push(aroundFaces(kind, nodes));
  }
  return [...blocks.values()];
}

function checkUnusedNodes({ nodes, cells }: GroupedMesh, { file, dimension }: Domain, locate: Locate): string[] {
  const used = nodesOf(cells.filter((cell) => dimensionOfCell(cell) === dimension));
  const count = nodes.length - used.size;
  if (count === 0) return [];
  const where = formatPoint({ scale: 1 }, nodes[nodes.findIndex((_, node) => !used.has(node))]);
  const fault = `${file} has ${count} ${count === 1 ? "node" : "nodes"} in no cell, as at ${where}, which the model leaves out`;
  const cure = "That is harmless for construction points. If a part is missing, put it in a physical group.";
  return [new InputError(`${fault}. ${cure}`, locate("mesh", "file")).message];
}
