import { evaluate } from "../expression/evaluate.js";
import { functionNames, variablesOf } from "../expression/expression.js";
import type { Cell } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import type { Initial } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";
import { Assembly } from "./assembly.js";
import { Balance, times } from "./balance.js";
import type { Domain } from "./domain.js";
import { findGroups } from "./groups.js";
import { type Discretised, Lifted } from "./lifting.js";
import { probeOf } from "./outputs.js";
import { cellsOf, checkAlone, checkCoverage, nodesOf, type Part, partsOf, surfaceOf } from "./parts.js";
import type { ReactionDefinition } from "./reaction-schema.js";
import { addVelocity } from "./reaction-velocity.js";
import type { Setting } from "./reference-temperature.js";
import { one } from "./separate.js";
import { type Draft, siteTermsOf } from "./site-terms.js";
import { axisNames, nonnegative, Values } from "./values.js";

type FieldSettings = ReactionDefinition["fields"][string];
type Condition = Part<NonNullable<ReactionDefinition["boundaries"]>[string][string]>;

/** u' = div(D ∇u) − velocity·∇u + source + Σ yield · rate, for each field u. */
export function discretiseReactions(
  domain: Domain,
  definition: ReactionDefinition,
  setting: Setting,
  locate: Locate,
): Discretised & { readonly initial: Initial } {
  const names = Object.keys(definition.fields);
  checkFieldNames(names, setting, locate);
  const values = new Values(setting, domain, { fields: names, areNamed: true });
  const assembly = new Assembly(domain, setting, names.length);
  const drafts: Draft[] = [];
  const balances = names.map((_, component) => new Balance(assembly, values, drafts, component));
  const balanceOf = (name: string, place: Place): Balance => {
    if (names.includes(name)) return balances[names.indexOf(name)];
    throw new InputError(
      `${quote(name)} is not a field.${didYouMean(name, names)} The fields are: ${listNames(names)}.`,
      place,
    );
  };

  for (const [f, name] of names.entries()) {
    const at: Locate = (...keys) => locate("fields", name, ...keys);
    if (setting.time) balances[f].storage({ expression: one, place: at() }, domain.cells);
    addField(balances[f], definition.fields[name], at);
  }
  for (const [name, { rate, yields, region }] of Object.entries(definition.reactions ?? {})) {
    const at: Locate = (...keys) => locate("reactions", name, ...keys);
    const cells = region === undefined ? domain.cells : regionOf(domain, String(region), () => at("region"));
    const speed = values.source(rate, at("rate"));
    if (Object.keys(yields).length === 0) {
      throw new InputError(`${quote(name)} changes no field. Give it "yields: { ${names[0]}: -1 }".`, at("yields"));
    }
    for (const [field, spelling] of Object.entries(yields)) {
      const balance = balanceOf(field, at("yields", field));
      const amount = values.source(spelling, at("yields", field));
      // A number stays outside the rate, which the fields can then share.
      if (variablesOf(amount.expression).length > 0) balance.source("rate", times(amount, speed), cells);
      else balance.source("rate", speed, cells, evaluate(amount.expression, []));
    }
  }
  for (const boundary of partsOf(domain, "boundaries", definition.boundaries, locate)) {
    for (const [field, settings] of Object.entries(boundary.settings)) {
      const at: Locate = (...keys) => boundary.at(field, ...keys);
      addCondition(balanceOf(field, at()), { ...boundary, settings, at });
    }
  }

  const lifted = new Lifted(assembly, 0, true);
  const outputs = Object.entries(definition.outputs).map(([name, { field, ...where }]) => {
    const at: Locate = (...keys) => locate("outputs", name, ...keys);
    if (field === undefined && names.length > 1) {
      throw new InputError(`output ${quote(name)} has no "field". Add one of: ${listNames(names)}.`, at());
    }
    return lifted.outputOf(probeOf(assembly, where, at, balanceOf(field ?? names[0], at("field")).component), at());
  });
  const system = lifted.system(locate("boundaries"));
  const fields = names.map((name, f) => ({ name, ...lifted.rangeOf(f) }));
  const empty = fields.find(({ start, end }) => start === end);
  if (empty) throw new InputError(`every node of ${quote(empty.name)} is held. Refine the mesh.`, locate("boundaries"));
  const nonaffine = siteTermsOf(drafts, values, lifted);
  if (system.stiffness.length + nonaffine.length === 0) {
    throw new InputError('nothing diffuses or reacts. Give a field a "diffusivity" above 0.', locate("fields"));
  }
  return { system, outputs, lifted, fields, nonaffine, initial: startOf(definition, setting, values, lifted, locate) };
}

function checkFieldNames(names: readonly string[], { parameters, inputs }: Setting, locate: Locate): void {
  if (names.length === 0)
    throw new InputError('there are no fields. Add one, as "c: { diffusivity: 1 }".', locate("fields"));
  const readings = [...parameters, ...inputs].map(({ name }) => name);
  const taken = [...readings, ...axisNames, "t", "pi", "pow", ...functionNames, ...names.map((name) => `grad_${name}`)];
  for (const name of names) {
    if (/^\p{L}[\p{L}\p{M}\p{Nd}_]{0,99}$/u.test(name) && !taken.includes(name)) continue;
    const fault = taken.includes(name)
      ? "it means something else in expressions"
      : "it must be a letter, then letters, digits and _";
    throw new InputError(`${quote(name)} cannot name a field: ${fault}. Rename it.`, locate("fields", name));
  }
}

function regionOf(domain: Domain, name: string, at: Locate): Cell[] {
  return cellsOf(domain, { name, groups: findGroups(domain, name, "region", at()), at });
}

function addField(balance: Balance, { diffusivity, source, velocity }: FieldSettings, at: Locate): void {
  const { values, assembly } = balance;
  const { domain } = assembly;
  const key = "diffusivity";
  if (source !== undefined) balance.source("source", values.source(source, at("source")), domain.cells);
  if (velocity !== undefined) addVelocity(balance, velocity, at("velocity"));
  if (typeof diffusivity !== "object") {
    balance.diffusion(key, values.coefficient(key, diffusivity, at(key), domain.cells, nonnegative), domain.cells);
    return;
  }
  const entries = Object.fromEntries(
    Object.entries(diffusivity).map(([name, value]) => [name, { diffusivity: value }]),
  );
  const within: Locate = (_, ...keys) => at(key, ...keys.slice(0, 1));
  const regions = partsOf(domain, "regions", entries, within);
  checkCoverage(domain, regions, key, within, key);
  for (const region of regions) {
    const cells = cellsOf(domain, region);
    balance.diffusion(
      key,
      values.coefficient(key, region.settings.diffusivity, region.at(), cells, nonnegative),
      cells,
    );
  }
}

function addCondition(balance: Balance, condition: Condition): void {
  const { values, assembly, component } = balance;
  const { domain } = assembly;
  const { name, settings, at } = condition;
  const { value, flux, transfer, ambient } = settings;
  checkAlone(condition, "value");
  if (value !== undefined) {
    const held = values.held("value", value, at("value"));
    for (const node of nodesOf(domain, condition)) assembly.held.set(node * assembly.components + component, held);
  }
  if (flux !== undefined) {
    balance.source("flux", values.onFace(values.source(flux, at("flux"))), surfaceOf(domain, condition, "flux"));
  }
  if (transfer !== undefined) {
    const faces = surfaceOf(domain, condition, "transfer");
    const film = values.onFace(values.coefficient("transfer", transfer, at("transfer"), faces, nonnegative));
    balance.exchange("transfer", film, values.given("ambient", ambient ?? 0, at("ambient")), faces);
  } else if (ambient !== undefined) {
    const cure = 'Add the transfer coefficient, or hold it with "value".';
    throw new InputError(`${quote(name)} has "ambient", but no "transfer". ${cure}`, at("ambient"));
  }
}

function startOf(
  { fields }: ReactionDefinition,
  setting: Setting,
  values: Values,
  lifted: Lifted,
  locate: Locate,
): Initial {
  const given = Object.entries(fields).find(([, { initial }]) => initial !== undefined);
  if (given === undefined) return setting.initial;
  const place = locate("fields", given[0], "initial");
  if (!setting.time)
    throw new InputError('a steady model has no initial state. Remove "initial", or add "time".', place);
  const vector = lifted.profileOf(
    Object.entries(fields).map(([name, { initial = 0 }]) => values.profile(initial, locate("fields", name, "initial"))),
  );
  const [value] = vector;
  const isUniform = vector.every((entry) => entry === value);
  return isUniform ? { kind: "value", value, within: 0, place } : { kind: "profile", vector, within: 0, place };
}
