import {
  binary,
  call,
  constantExpression,
  type Expression,
  substitute,
  variable,
  variablesOf,
} from "../expression/expression.js";
import type { Place } from "../input-error.js";
import type { Local, SiteLoad, SiteStiffness, SiteTerm } from "../model/site-term.js";
import { type SparseMatrix, sum, transpose } from "../sparse/matrix.js";
import type { Lifted } from "./lifting.js";
import type { Sites } from "./sites.js";
import { axisNames, type Values } from "./values.js";

/** One load or stiffness on the nodes of one field, before held nodes are taken out. Its variables are those of `Values`. */
export type Draft = {
  readonly key: string;
  readonly expression: Expression;
  readonly sites: Sites;
  readonly component: number;
  /** Added to the field where the expression reads it. */
  readonly shift?: number;
  readonly place: Place;
} & (
  | { readonly tests: SparseMatrix; readonly factor: number; readonly input?: number }
  | { readonly operand: SparseMatrix; readonly weights: SparseMatrix }
);

/** Drafts with the same expression on the same sites become one term. */
export function siteTermsOf(drafts: readonly Draft[], values: Values, lifted: Lifted): SiteTerm[] {
  const groups = new Map<string, Draft[]>();
  for (const draft of drafts) {
    const key = `${JSON.stringify(draft.expression)} ${draft.shift} ${draft.sites.key}`;
    groups.set(key, [...(groups.get(key) ?? []), draft]);
  }
  return [...groups.values()].flatMap((group) => {
    const [{ key, sites, place }] = group;
    const { dimension, scale } = lifted.assembly.domain;
    const stiffness = group.flatMap((draft): SiteStiffness[] =>
      "operand" in draft
        ? [{ operand: lifted.mapOf(draft.operand, draft.component, place), weights: draft.weights }]
        : [],
    );
    const loads = loadsOf(group, lifted);
    if (loads.length + stiffness.length === 0) return [];
    const positions = Array.from({ length: dimension }, (_, axis) =>
      Float64Array.from(sites.positions, (point) => point[axis] / scale),
    );
    return {
      key,
      ...localise(group[0], values, lifted),
      sites: sites.positions.length,
      positions,
      loads,
      stiffness,
      place,
    };
  });
}

function loadsOf(group: readonly Draft[], lifted: Lifted): SiteLoad[] {
  const byInput = new Map<number | undefined, SparseMatrix[]>();
  for (const draft of group) {
    if (!("tests" in draft) || draft.factor === 0) continue;
    const matrix = transpose(lifted.atUnknowns(draft.tests, draft.component));
    const scaled = { ...matrix, values: matrix.values.map((value) => value * draft.factor) };
    byInput.set(draft.input, [...(byInput.get(draft.input) ?? []), scaled]);
  }
  return [...byInput]
    .map(([input, matrices]) => ({ matrix: sum(matrices), ...(input !== undefined && { input }) }))
    .filter(({ matrix }) => matrix.values.length > 0);
}

/** Renumbers the variables as a term has them, and spells the size of a gradient in its components. */
function localise(draft: Draft, values: Values, lifted: Lifted): Pick<SiteTerm, "expression" | "locals"> {
  const { expression, sites, shift = 0, place } = draft;
  const { firstAxis, time } = values;
  const locals: Local[] = [];
  const components = new Map<number, Expression[]>();
  const add = (local: Local): Expression => variable(time + locals.push(local), local.name);
  for (const index of variablesOf(expression).filter((each) => each > time)) {
    const { name, field, isGradient } = values.fieldAt(index);
    const parts = isGradient
      ? sites.gradients.map((matrix, axis) =>
          add({ name: `${name}_${axisNames[axis]}`, field, axis, ...lifted.mapOf(matrix, field, place) }),
        )
      : [add({ name, field, ...lifted.mapOf(sites.values, field, place, lifted.offset + shift) })];
    components.set(index, parts);
  }
  const gradientOf = (e: Expression): Expression[] | undefined =>
    e.kind === "variable" && e.index > time && values.fieldAt(e.index).isGradient ? components.get(e.index) : undefined;
  const squareOf = (parts: Expression[]): Expression =>
    parts.map((part) => binary("^", part, constantExpression(2))).reduce((a, b) => binary("+", a, b));

  const replacement = (e: Expression): Expression | undefined => {
    // An even power needs no root, and is then smooth where the gradient vanishes.
    if (e.kind === "binary" && e.operator === "^" && e.right.kind === "number" && e.right.value % 2 === 0) {
      const parts = gradientOf(e.left);
      const half = e.right.value / 2;
      if (parts) return half === 1 ? squareOf(parts) : binary("^", squareOf(parts), constantExpression(half));
    }
    if (e.kind !== "variable") return undefined;
    const parts = gradientOf(e);
    // A variable that is named after one component of a gradient stands for it.
    const component = parts?.find((part) => part.kind === "variable" && part.name === e.name);
    if (component) return component;
    if (parts) return parts.length === 1 ? call("abs", parts[0]) : call("sqrt", squareOf(parts));
    if (e.index > time) return components.get(e.index)?.[0];
    return e.index < firstAxis ? e : { ...e, index: e.index === time ? firstAxis : e.index + 1 };
  };
  return { expression: substitute(expression, replacement), locals };
}
