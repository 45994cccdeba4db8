import { binary, constantExpression, type Expression, formatExpression } from "../../../expression/expression.js";
import type { Cell } from "../../../fem/mesh.js";
import { InputError, type Place } from "../../../input-error.js";
import type { Locate } from "../../../model/key-path.js";
import { readConductivity } from "../../../physics/conduction.js";
import { findGroups } from "../../../physics/groups.js";
import { cellsOf, partsOf, surfaceOf } from "../../../physics/parts.js";
import type { ReactionDefinition } from "../../../physics/reaction-schema.js";
import type { HeatDefinition } from "../../../physics/schema.js";
import { one } from "../../../physics/separate.js";
import type { Value } from "../../../physics/values.js";
import { quote } from "../../../readers/text.js";
import { ballOf, isZero } from "../ball.js";
import { type Draft, isConstant } from "./draft.js";
import { diagonalLaw, type Law, tensorLaw } from "./laws.js";

const zero = constantExpression(0);
const vanishes = (e: Expression): boolean => isConstant(e) && isZero(ballOf(e));

function addConduction(draft: Draft, tensor: readonly (readonly Value[])[], cells: readonly Cell[], key: string): void {
  const { body } = draft;
  const { place } = tensor[0][0];
  const entries = tensor.map((row) => row.map((value) => draft.uniform(key, value)));
  const diagonal = Array.from({ length: body.domain.dimension }, (_, k) => entries[k]?.[k] ?? entries[0][0]);
  const across = entries[0][1] ?? zero;
  const law: Law = vanishes(across) ? diagonalLaw(diagonal) : tensorLaw(diagonal[0], diagonal[1], across);
  draft.media.push({ kind: "gradient", sites: body.sitesOf(cells, place), ...law, place });
}

/** A loss of film · (field − ambient). */
function addExchange(draft: Draft, key: string, film: Value, ambient: Value, cells: readonly Cell[]): void {
  const coefficient = draft.uniform(key, film);
  if (vanishes(coefficient)) return;
  const { place } = film;
  const sites = draft.body.sitesOf(cells, place);
  const medium = draft.media.push({ kind: "value", sites, ...diagonalLaw([coefficient]), place }) - 1;
  draft.add({ role: "offset", sites, component: 0, medium }, draft.rise(ambient));
}

/** e = rest + slope · field, with no number folded. A part that is absent is 0. */
function linearParts(draft: Draft, e: Expression, place: Place): { rest?: Expression; slope?: Expression } {
  const { values } = draft;
  if (!values.hasField(e)) return { rest: e };
  if (e.kind === "variable" && !values.hasGradient(e)) return { slope: one };
  const scaled = (part: Expression, by: (term: Expression) => Expression): ReturnType<typeof linearParts> => {
    const { rest, slope } = linearParts(draft, part, place);
    return { rest: rest && by(rest), slope: slope && by(slope) };
  };
  if (e.kind === "negate") return scaled(e.operand, (operand) => ({ ...e, operand }));
  if (e.kind === "binary" && (e.operator === "+" || e.operator === "-")) {
    const [left, right] = [e.left, e.right].map((part) => linearParts(draft, part, place));
    const joined = (a?: Expression, b?: Expression): Expression | undefined =>
      b ? binary(e.operator, a ?? zero, b) : a;
    return { rest: joined(left.rest, right.rest), slope: joined(left.slope, right.slope) };
  }
  if (e.kind === "binary" && e.operator !== "^") {
    if (!values.hasField(e.right)) return scaled(e.left, (left) => ({ ...e, left }));
    if (e.operator === "*" && !values.hasField(e.left)) return scaled(e.right, (right) => ({ ...e, right }));
  }
  const fault = `"exact" needs a linear model, but ${quote(formatExpression(e))} is not linear in the field`;
  throw new InputError(`${fault}. Linearise it, or remove "exact".`, place);
}

/** A source or a flux, which may fall in proportion to the field. */
function addSource(draft: Draft, key: string, { expression, place }: Value, cells: readonly Cell[]): void {
  const { rest, slope } = linearParts(draft, expression, place);
  if (rest)
    draft.add({ role: "load", sites: draft.body.sitesOf(cells, place), component: 0 }, { expression: rest, place });
  if (slope === undefined) return;
  const film: Value = { expression: { kind: "negate", operand: slope }, place };
  addExchange(draft, key, film, { expression: zero, place }, cells);
}

function refuseFlow(place: Place): never {
  throw new InputError('a flow has no energy to bracket. Remove "velocity", or "exact".', place);
}

export function stateHeat(draft: Draft, definition: HeatDefinition, locate: Locate): void {
  const { body, values } = draft;
  const { domain } = body;
  for (const region of partsOf(domain, "regions", definition.regions, locate)) {
    const { settings, at } = region;
    const read = (key: "source" | "power" | "exchange" | "ambient"): Value => draft.read(settings[key] ?? 0, at(key));
    const cells = cellsOf(domain, region);
    if (settings.velocity !== undefined) refuseFlow(at("velocity"));
    if (settings.conductivity !== undefined) {
      const tensor = readConductivity(settings.conductivity, values, domain, cells, at("conductivity"));
      addConduction(draft, tensor, cells, "conductivity");
    }
    if (settings.source !== undefined) addSource(draft, "source", read("source"), cells);
    if (settings.power !== undefined) draft.spread(read("power"), cells);
    if (settings.exchange !== undefined) addExchange(draft, "exchange", read("exchange"), read("ambient"), cells);
  }
  for (const boundary of partsOf(domain, "boundaries", definition.boundaries, locate)) {
    const { settings, at } = boundary;
    const read = (key: keyof typeof settings): Value => draft.read(settings[key] ?? 0, at(key));
    const faces = (key: string): Cell[] => surfaceOf(domain, boundary, key);
    if (settings.emissivity !== undefined) {
      const cure = 'Add its share to "convection" in place of "emissivity", or remove "exact".';
      throw new InputError(`"exact" needs a linear model, and radiation is not linear. ${cure}`, at("emissivity"));
    }
    if (settings.temperature !== undefined) draft.hold(boundary, draft.rise(read("temperature")));
    if (settings.flux !== undefined) addSource(draft, "flux", read("flux"), faces("flux"));
    if (settings.power !== undefined) draft.spread(read("power"), cellsOf(domain, boundary));
    if (settings.convection !== undefined) {
      addExchange(draft, "convection", read("convection"), read("ambient"), faces("convection"));
    }
    if (settings.resistance === undefined) continue;
    const place = at("resistance");
    const law = diagonalLaw([binary("/", one, draft.uniform("resistance", read("resistance")))]);
    draft.media.push({ kind: "jump", sites: body.sitesOf(faces("resistance"), place), ...law, place });
  }
}

export function stateReaction(draft: Draft, definition: ReactionDefinition, locate: Locate): void {
  const { domain } = draft.body;
  const [[field, { diffusivity, source, velocity }], second] = Object.entries(definition.fields);
  if (second)
    throw new InputError('"exact" covers one field. Keep one, or remove "exact".', locate("fields", second[0]));
  const at: Locate = (...keys) => locate("fields", field, ...keys);
  const cellsIn = (name: string, place: Place): Cell[] =>
    cellsOf(domain, { name, groups: findGroups(domain, name, "region", place), at: () => place });
  if (velocity !== undefined) refuseFlow(at("velocity"));
  if (typeof diffusivity === "object") {
    for (const [name, spelling] of Object.entries(diffusivity)) {
      const place = at("diffusivity", name);
      addConduction(draft, [[draft.read(spelling, place)]], cellsIn(name, place), "diffusivity");
    }
  } else addConduction(draft, [[draft.read(diffusivity, at("diffusivity"))]], domain.cells, "diffusivity");
  if (source !== undefined) addSource(draft, "source", draft.read(source, at("source")), domain.cells);
  for (const [name, { rate, yields, region }] of Object.entries(definition.reactions ?? {})) {
    const place = locate("reactions", name, "rate");
    const expression = binary("*", draft.read(yields[field], place).expression, draft.read(rate, place).expression);
    addSource(draft, "rate", { expression, place }, region === undefined ? domain.cells : cellsIn(`${region}`, place));
  }
  for (const boundary of partsOf(domain, "boundaries", definition.boundaries, locate)) {
    const settings = boundary.settings[field] ?? {};
    const read = (key: keyof typeof settings): Value => draft.read(settings[key] ?? 0, boundary.at(field, key));
    const faces = (key: string): Cell[] => surfaceOf(domain, boundary, key);
    if (settings.value !== undefined) draft.hold(boundary, read("value"));
    if (settings.flux !== undefined) addSource(draft, "flux", read("flux"), faces("flux"));
    if (settings.transfer !== undefined) {
      addExchange(draft, "transfer", read("transfer"), read("ambient"), faces("transfer"));
    }
  }
}
