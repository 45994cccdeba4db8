import { locate } from "../fem/mapping.js";
import { boundsOf, type Cell, patchesOf } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import type { Assembly } from "./assembly.js";
import { type Domain, formatPoint } from "./domain.js";
import { findGroups, highestOf } from "./groups.js";
import type { Functional } from "./lifting.js";
import { cellsOf } from "./parts.js";
import type { Where } from "./schema.js";
import { one } from "./separate.js";
import { axisNames } from "./values.js";

/** A point on a curved surface lies a little outside the facets that stand for it: by this share of a cell. */
const margin = 0.05;

export function cellsUnder(
  domain: Domain,
  mean: NonNullable<Where["mean"]>,
  role: "region" | "group",
  at: Locate,
): Cell[] {
  const labels = [mean].flat().map(String);
  const groups = labels.flatMap((label) => highestOf(findGroups(domain, label, role, at("mean"))));
  if (highestOf(groups).length < groups.length) {
    throw new InputError(
      "a mean cannot be over groups of different dimensions. Split it into two outputs.",
      at("mean"),
    );
  }
  return cellsOf(domain, { name: labels.join(", "), groups, at });
}

/** One component of the field, at a point or as a mean. */
export function probeOf(assembly: Assembly, where: Where, at: Locate, component = 0): Functional {
  const { domain, components } = assembly;
  if (where.mean !== undefined && where.at === undefined) {
    return assembly.spread(
      { expression: one, place: at("mean") },
      cellsUnder(domain, where.mean, "group", at),
      component,
    );
  }
  if (where.at === undefined || where.mean !== undefined) {
    throw new InputError('an output needs either "mean", with a group of the mesh, or "at", with a point.', at());
  }
  const { cell, values } = locatePoint(domain, where.at, at("at"));
  const vector = new Float64Array(assembly.size);
  for (const [k, node] of cell.entries())
    vector[node * components + component] = Math.abs(values[k]) < 1e-13 ? 0 : values[k];
  return [{ vector, times: one, place: at("at") }];
}

function locatePoint(domain: Domain, point: readonly number[], place: Place): NonNullable<ReturnType<typeof locate>> {
  const { dimension, scale, nodes, cells, file } = domain;
  if (point.length < dimension || point.length > 3 || point.slice(dimension).some((x) => x !== 0)) {
    const cure = `Write [${axisNames.slice(0, dimension).join(", ")}].`;
    throw new InputError(`the point has ${point.length} coordinates, but ${file} is ${dimension}-D. ${cure}`, place);
  }
  const position = point.slice(0, dimension).map((x) => x * scale);
  const found = locate(patchesOf(nodes, cells), position, margin);
  if (found !== undefined) return found;
  const bounds = boundsOf(nodes);
  const [from, to] = (["low", "high"] as const).map((end) =>
    formatPoint(
      domain,
      bounds.map((range) => range[end]),
    ),
  );
  const fault = `the point (${point.join(", ")}) lies in no cell of ${file}, which spans ${from} to ${to}`;
  throw new InputError(`${fault}. Move it into the body, and give it in the mesh's unit.`, place);
}
