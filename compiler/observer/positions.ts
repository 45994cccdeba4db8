import { addScaled, type Columns, coordinates, type Vector, vectorOf, zeros } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Geometry, Model } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";

/** Somewhere that a sensor could be. */
export interface Position {
  /** An output, a node of a network, or the number of an unknown. On a mesh, the region. */
  readonly name: string;
  /** Of a mesh's node, in the mesh's unit. */
  readonly at?: readonly number[];
  /** Which one is read, if the field has several. From 0. */
  readonly component?: number;
}

export interface Candidate extends Position {
  /** What it reads of each basis vector. */
  readonly row: Vector;
}

const regionsOf = (label: string): string[] => label.split(", ");

function meshNodes(model: Model, geometry: Geometry, basis: Columns, regions?: readonly string[]): Candidate[] {
  const readings = [...model.parameters, ...model.inputs].map(({ range }) => range[0]);
  const rest = geometry.fieldOf(zeros(model.system.size), readings);
  const fields = basis.map((vector) => addScaled(geometry.fieldOf(vector, readings), rest, -1));
  const names = new Map<number, string>();
  for (const { region, cells } of geometry.blocks) {
    const name = regionsOf(region).find((each) => regions?.includes(each) ?? true);
    if (name !== undefined) for (const cell of cells) for (const node of cell) names.set(node, name);
  }
  const { components } = geometry.field;
  return [...names].flatMap(([node, name]) =>
    Array.from({ length: components }, (_, component) => ({
      name,
      at: geometry.nodes[node].map((x) => Number(x.toPrecision(12))),
      ...(components > 1 && { component }),
      row: vectorOf(basis.length, (j) => fields[j][node * components + component]),
    })),
  );
}

export function checkCandidates({ outputs, geometry, unknownNames = [] }: Model, among: readonly string[]): void {
  const regions = geometry?.blocks.flatMap(({ region }) => regionsOf(region)) ?? [];
  const known = [...new Set([...outputs.map(({ name }) => name), ...unknownNames, ...regions])];
  const stranger = among.find((name) => !known.includes(name));
  if (stranger === undefined && among.length > 0) return;
  const fault = stranger === undefined ? "there are no candidates." : `no sensor can be at ${quote(stranger)}.`;
  throw new InputError(`${fault}${didYouMean(stranger ?? "", known)} Choose among: ${listNames(known)}.`);
}

/** The named outputs, nodes of a network and regions of a mesh. Without names, every unknown. */
export function candidatesOf(model: Model, basis: Columns, among?: readonly string[]): Candidate[] {
  const { outputs, geometry, unknownNames, system } = model;
  const named = outputs.filter(({ name }) => among?.includes(name));
  const others = among?.filter((name) => !named.some((output) => output.name === name));
  const ofOutputs = named.map(({ name, vector }) => ({ name, row: coordinates(basis, vector) }));
  if (geometry) return [...ofOutputs, ...meshNodes(model, geometry, basis, others)];
  const unknowns = Array.from({ length: system.size }, (_, i) => ({
    name: unknownNames?.[i] ?? `unknown ${i + 1}`,
    row: vectorOf(basis.length, (j) => basis[j][i]),
  }));
  return [...ofOutputs, ...unknowns.filter(({ name }) => others?.includes(name) ?? true)];
}
