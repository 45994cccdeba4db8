import { InputError } from "../../../input-error.js";
import type { Locate } from "../../../model/key-path.js";
import type { Model } from "../../../model/model.js";
import type { Domain, MeshDefinition } from "../../../physics/domain.js";
import { Values } from "../../../physics/values.js";
import type { Datum, Problem } from "../problem.js";
import { Body } from "./body.js";
import { stateHeat, stateReaction } from "./diffusion.js";
import { Draft } from "./draft.js";
import { stateSolid } from "./solid.js";

/** The keys that rule out a bound against the exact solution, with the reason and the cure. */
const obstacles = {
  time: '"exact" covers steady models, as no energy is least in time. Remove "time", or "exact".',
  frequency: '"exact" covers steady models, as a harmonic one has no least energy. Remove "frequency", or "exact".',
  observer: '"exact" cannot stand beside an observer, which estimates the discrete model. Remove one.',
  interval: '"exact" cannot stand beside an interval, which is fitted to the discrete model. Remove one.',
  maps: '"exact" does not cover "maps". Compile one mesh for each shape, or remove "exact".',
};

/** Refuses, before anything is assembled, a model that asks for `exact` and is not of a kind that can have it. */
export function checkExact(definition: object, locate: Locate): void {
  const given: Record<string, unknown> = { ...definition };
  if (!given.exact) return;
  if (given.mesh === undefined) {
    const fault = '"exact" needs the equations on a mesh: matrices and networks do not say what they stand for';
    throw new InputError(`${fault}. Give the model a "mesh" and a "physics", or remove "exact".`, locate("exact"));
  }
  for (const [key, message] of Object.entries(obstacles)) {
    if (given[key] !== undefined && given[key] !== null) throw new InputError(message, locate(key));
  }
  const [idle] = Object.entries(given.method ?? {}).filter(([key, value]) => key !== "basis" && value !== undefined);
  if (idle)
    throw new InputError(`with "exact", "method" takes "basis" alone. Remove "${idle[0]}".`, locate("method", idle[0]));
}

export function checkExactDomain(
  { dimension, axisymmetric, file }: Domain,
  { physics }: MeshDefinition,
  locate: Locate,
): void {
  const otherwise = 'remove "exact": "romlet verify --report" then estimates the mesh error';
  const refuse = (fault: string, cure: string): never => {
    throw new InputError(`"exact" ${fault}. ${cure}, or ${otherwise}.`, locate("exact"));
  };
  if (!["heat", "reaction-diffusion", "elasticity"].includes(physics))
    refuse("covers heat, reaction-diffusion and elasticity", "State the equation as one of those");
  if (dimension === 3) refuse(`covers 1-D and plane meshes, but ${file} is 3-D`, "Model a plane section");
  if (axisymmetric) refuse("covers 1-D and plane meshes, but this one is axisymmetric", "Model a plane section");
}

/** Reads the continuous problem from a definition that its physics has checked. The field counts from `reference`. */
export function stateProblem(
  domain: Domain,
  definition: MeshDefinition,
  readings: Pick<Model, "parameters" | "inputs" | "constants">,
  reference: number,
  locate: Locate,
): Problem {
  const outputs = Object.entries(definition.outputs);
  const points = outputs.flatMap(([, { at }]) => (at && domain.dimension === 1 ? at[0] * domain.scale : []));
  const body = new Body(domain, points, locate("mesh", "file"));
  const named = (all: readonly Datum[][]): Problem["outputs"] => all.map((data, o) => ({ name: outputs[o][0], data }));
  if (definition.physics === "elasticity") {
    const draft = new Draft(body, new Values(readings, domain), readings, 2, reference);
    return draft.finished(named(stateSolid(draft, definition, locate)), locate("exact"));
  }
  const fields = "fields" in definition ? Object.keys(definition.fields) : ["T"];
  const draft = new Draft(body, new Values(readings, domain, { fields }), readings, 1, reference);
  if (definition.physics === "heat") stateHeat(draft, definition, locate);
  if (definition.physics === "reaction-diffusion") stateReaction(draft, definition, locate);
  const probes = outputs.map(([name, where]) => draft.probe(where, (...keys) => locate("outputs", name, ...keys)));
  return draft.finished(named(probes), locate("exact"));
}
