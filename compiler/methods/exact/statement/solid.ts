import type { Expression } from "../../../expression/expression.js";
import { InputError } from "../../../input-error.js";
import type { Locate } from "../../../model/key-path.js";
import { cellsUnder } from "../../../physics/outputs.js";
import { cellsOf, type Part, partsOf, surfaceOf } from "../../../physics/parts.js";
import type { ElasticityDefinition } from "../../../physics/schema.js";
import { axisNames, type Spelling, type Value } from "../../../physics/values.js";
import { type Ball, ballOf, exactBall, over, plus, times } from "../ball.js";
import type { Datum } from "../problem.js";
import { type Draft, isConstant } from "./draft.js";
import { planeLaw } from "./laws.js";

/** Adds the media and loads of plane elasticity, and returns the data of its outputs. */
export function stateSolid(draft: Draft, definition: ElasticityDefinition, locate: Locate): Datum[][] {
  const { body } = draft;
  const { domain } = body;
  const planeStress = definition.mesh.plane === "stress";
  const ratios: Expression[] = [];
  const listOf = <Key extends string>(part: Part<Partial<Record<Key, readonly Spelling[]>>>, key: Key): Value[] =>
    (part.settings[key] ?? []).map((entry: Spelling, axis: number) => draft.read(entry, part.at(key, axis)));

  for (const region of partsOf(domain, "regions", definition.regions, locate)) {
    const { settings, at } = region;
    const cells = cellsOf(domain, region);
    const sites = body.sitesOf(cells, at());
    for (const [component, value] of listOf(region, "body_force").entries()) {
      draft.add({ role: "load", sites, component }, value);
    }
    for (const [component, value] of listOf(region, "force").entries()) draft.spread(value, cells, component);
    if (settings.youngs_modulus === undefined) continue;
    const [young, poisson] = (["youngs_modulus", "poisson_ratio"] as const).map((key) =>
      draft.uniform(key, draft.read(settings[key] ?? 0, at(key))),
    );
    ratios.push(poisson);
    draft.media.push({ kind: "gradient", sites, ...planeLaw(young, poisson, planeStress), place: at() });
  }
  for (const boundary of partsOf(domain, "boundaries", definition.boundaries, locate)) {
    const { settings, at } = boundary;
    const add = (role: Datum["role"], key: string, value: Value, component: number): void =>
      draft.add({ role, sites: body.sitesOf(surfaceOf(domain, boundary, key), at(key)), component }, value);
    for (const [axis, entry] of (settings.displacement === 0 ? [0, 0] : (settings.displacement ?? [])).entries()) {
      if (entry !== null && entry !== "free") draft.hold(boundary, draft.read(entry, at("displacement")), axis);
    }
    for (const [axis, value] of listOf(boundary, "traction").entries()) add("load", "traction", value, axis);
    for (const [axis, value] of listOf(boundary, "force").entries())
      draft.spread(value, cellsOf(domain, boundary), axis);
    if (settings.pressure === undefined) continue;
    for (const axis of [0, 1]) add("pressure", "pressure", draft.read(settings.pressure, at("pressure")), axis);
  }

  /** The weights of σxx, σyy and σxy in a stress of one medium. */
  const weightsOf = (stress: string, medium: number, at: Locate): Ball[] => {
    if (["xx", "yy", "xy"].includes(stress)) return ["xx", "yy", "xy"].map((own) => exactBall(Number(own === stress)));
    if (!planeStress && !isConstant(ratios[medium])) {
      const cure = 'Ask for xx and yy, or give "poisson_ratio" a number.';
      throw new InputError(`with "exact", the stress ${stress} needs a constant ratio. ${cure}`, at("stress"));
    }
    const across = planeStress ? exactBall(0) : ballOf(ratios[medium]);
    const weight = stress === "zz" ? across : over(plus(across, exactBall(1)), exactBall(3));
    return [weight, weight];
  };
  return Object.entries(definition.outputs).map(([name, output]) => {
    const at: Locate = (...keys) => locate("outputs", name, ...keys);
    const { stress, displacement = "x", mean = [] } = output;
    if (stress === undefined) return draft.probe(output, at, axisNames.indexOf(displacement));
    // The energy falls with an offset of the strain at the rate of the stress.
    const region = body.sitesOf(cellsUnder(domain, mean, "region", at), at("mean"));
    const [chosen, density] = [new Set(region.members), over(exactBall(1), body.measureOf(region))];
    return draft.media.flatMap((own, medium) => {
      const sites = { ...region, members: own.sites.members.filter((cell) => chosen.has(cell)) };
      return (sites.members.length === 0 ? [] : weightsOf(stress, medium, at)).map(
        (weight, component): Datum => ({
          role: "offset",
          sites,
          component,
          medium,
          axes: [],
          weight: times(weight, density),
        }),
      );
    });
  });
}
