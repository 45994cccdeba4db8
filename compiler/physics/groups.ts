import type { Group } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";

/** The groups of a mesh, highest dimension first. */
export interface Catalogue {
  /** As the user named it. */
  readonly file: string;
  readonly dimension: number;
  readonly groups: readonly Group[];
}

export type Role = "region" | "boundary" | "group";

export const labelOf = ({ name, tag }: Group): string => name ?? String(tag);

export function groupsAs({ dimension, groups }: Catalogue, role: Role): Group[] {
  return groups.filter((group) => role === "group" || (group.dimension === dimension) === (role === "region"));
}

export function highestOf(groups: readonly Group[]): Group[] {
  return groups.filter(({ dimension }) => dimension === groups[0].dimension);
}

/** One name may stand on faces, edges and points at once. A number means the highest dimension that has it. */
export function findGroups(catalogue: Catalogue, label: string, role: Role, place: Place): Group[] {
  const among = (groups: readonly Group[]): Group[] => {
    const named = groups.filter(({ name }) => name?.normalize() === label.normalize());
    return named.length > 0 ? named : highestOf(groups.filter(({ tag }) => String(tag) === label));
  };
  const candidates = groupsAs(catalogue, role);
  const found = among(candidates);
  if (found.length > 0) return found;
  const { file, groups } = catalogue;
  if (groups.some(({ name }) => name === label)) {
    const [other, section] = role === "region" ? ["boundary", "boundaries"] : ["region", "regions"];
    throw new InputError(`${quote(label)} is a ${other} of ${file}, not a ${role}. List it under "${section}".`, place);
  }
  const labels = [...new Set(candidates.map(labelOf))];
  const rest =
    labels.length > 0
      ? `${didYouMean(label, labels)} It has: ${listNames(labels)}.`
      : " It has none. Add a physical group in Gmsh, and save the mesh again.";
  throw new InputError(`${role} ${quote(label)} is not in ${file}.${rest}`, place);
}
