import type { Cell, Group } from "../fem/mesh.js";
import { InputError } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import { listNames, quote } from "../readers/text.js";
import { type Domain, formatPoint, isIn, middleOf, type Piece, sideOf } from "./domain.js";
import { findGroups, highestOf, labelOf } from "./groups.js";

/** An entry under `regions` or `boundaries`, with its groups in the mesh. */
export interface Part<Settings = unknown> {
  readonly name: string;
  readonly settings: Settings;
  readonly groups: readonly Group[];
  readonly at: Locate;
}

export function partsOf<Settings extends object>(
  domain: Domain,
  section: "regions" | "boundaries",
  entries: Readonly<Record<string, Settings>> | null | undefined,
  locate: Locate,
): Part<Settings>[] {
  const parts: Part<Settings>[] = [];
  for (const [name, settings] of Object.entries(entries ?? {})) {
    const at: Locate = (...keys) => locate(section, name, ...keys);
    const groups = findGroups(domain, name, section === "regions" ? "region" : "boundary", at());
    const twin = parts.find((part) => isIn(groups, part));
    if (twin) throw new InputError(`${quote(name)} and ${quote(twin.name)} are the same group. Merge them.`, at());
    parts.push({ name, settings, groups, at });
  }
  return parts.filter(({ settings }) => !("omit" in settings && settings.omit === true));
}

export function piecesOf(domain: Domain, { name, groups, at }: Omit<Part, "settings">): Piece[] {
  const pieces = domain.pieces.filter(({ cell }) => isIn(groups, cell));
  if (pieces.length === 0) throw new InputError(`${quote(name)} touches only omitted regions. Remove it.`, at());
  const loose = pieces.find(({ sides }) => sides.length === 0);
  if (loose === undefined) return pieces;
  const fault = `element ${loose.cell.tag} of ${quote(name)} is not attached to any cell of ${domain.file}`;
  throw new InputError(`${fault}. Embed it in the body, or put what it bounds in a physical group.`, at());
}

/** The cells of a region, or the pieces of a boundary's highest dimension, each seen from one side. */
export function cellsOf(domain: Domain, part: Omit<Part, "settings">): Cell[] {
  const groups = highestOf(part.groups);
  if (groups[0].dimension < domain.dimension) {
    return piecesOf(domain, { ...part, groups }).map((piece) => sideOf(domain, piece, 0));
  }
  const cells = domain.cells.filter((cell) => isIn(groups, cell));
  if (cells.length === 0)
    throw new InputError(`all of ${quote(part.name)} is omitted. Name another region.`, part.at());
  return cells;
}

/** As `piecesOf`, for a key that is given per area. */
export function facesOf(domain: Domain, part: Part, key: string): Piece[] {
  const groups = highestOf(part.groups);
  if (groups[0].dimension === domain.dimension - 1) return piecesOf(domain, { ...part, groups });
  const [found, wanted] = [groups[0].dimension, domain.dimension - 1].map((d) => ["points", "curves", "surfaces"][d]);
  throw new InputError(
    `"${key}" needs a group of ${wanted}, but ${quote(part.name)} holds ${found}. Name another.`,
    part.at(key),
  );
}

/** The faces of a boundary, each seen from one side. */
export function surfaceOf(domain: Domain, boundary: Part, key: string): Cell[] {
  return facesOf(domain, boundary, key).map((face) => sideOf(domain, face, 0));
}

/** Every node of a boundary, on all sides of a contact. */
export function nodesOf(domain: Domain, part: Part): number[] {
  const sides = piecesOf(domain, part).flatMap((piece) => piece.sides.map((_, side) => sideOf(domain, piece, side)));
  return [...new Set(sides.flatMap(({ nodes }) => nodes))];
}

/** Regions may overlap, but each cell takes its material from exactly one of those that have `key`. */
export function checkCoverage<Settings extends object>(
  domain: Domain,
  regions: readonly Part<Settings>[],
  key: keyof Settings & string,
  locate: Locate,
  section = "regions",
): void {
  const givers = regions.filter(({ settings }) => settings[key] !== undefined);
  const bare = domain.cells.filter((cell) => {
    const [first, second] = givers.filter(({ groups }) => isIn(groups, cell));
    if (second === undefined) return first === undefined;
    const fault = `regions ${quote(first.name)} and ${quote(second.name)} overlap, and both have "${key}"`;
    throw new InputError(`${fault}. Remove it from one.`, second.at(key));
  });
  if (bare.length === 0) return;
  const listed = regions.find(({ groups }) => bare.some((cell) => isIn(groups, cell)));
  if (listed) throw new InputError(`region ${quote(listed.name)} has no "${key}". Add it.`, listed.at());
  const labels = [...new Set(bare.flatMap(({ groups }) => groups.map(labelOf)))];
  if (labels.length > 0) {
    const cure = section === "regions" ? 'Give each a material, or "{ omit: true }".' : "Give each a value.";
    throw new InputError(
      `"${section}" lacks these of ${domain.file}: ${listNames(labels)}. ${cure}`,
      locate("regions"),
    );
  }
  const fault = `${bare.length} cells of ${domain.file}, as at ${formatPoint(domain, middleOf(domain, bare[0]))}, are in no physical group`;
  throw new InputError(`${fault}. Put them in one, or save the mesh with Mesh.SaveAll = 0.`, locate("regions"));
}

/** Throws if `key` stands beside any other. */
export function checkAlone({ name, settings, at }: Part<object>, key: string): void {
  const keys = Object.entries(settings).flatMap(([each, value]) => (value === undefined ? [] : each));
  const other = keys.find((each) => each !== key);
  if (!keys.includes(key) || other === undefined) return;
  throw new InputError(`${quote(name)} has both "${key}" and "${other}". Remove one.`, at(other));
}
