import type { GroupedMesh } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import { checkExact } from "../methods/exact/statement/statement.js";
import { buildObserver } from "../observer/settings.js";
import { buildOnMesh, type Outline } from "../physics/build.js";
import type { MeshDefinition } from "../physics/domain.js";
import { buildNetwork } from "../physics/network.js";
import { ownMesh } from "../physics/own-mesh.js";
import { readGmsh } from "../readers/gmsh.js";
import { buildInterval } from "../statistics/settings.js";
import { complexModel, imaginaryPlace, realModel } from "./equations.js";
import { tidyExport } from "./exported.js";
import { checkForm } from "./form.js";
import { buildSweep } from "./frequency.js";
import type { Locate } from "./key-path.js";
import type { Constant, Initial, Model, Parameter, Reading, Time } from "./model.js";
import { checkNames } from "./names.js";
import type { CheckedDefinition, CheckedForm } from "./schema.js";
import { buildSecondOrder } from "./second-order.js";
import { horizonSteps } from "./site-term.js";
import type { Sources } from "./sources.js";
import { buildStateSpace } from "./state-space.js";
import { buildSystem, findInput } from "./system.js";

type ParameterDefinition = NonNullable<CheckedDefinition["parameters"]>[string];
type ReadingDefinition = NonNullable<CheckedDefinition["inputs"]>[string];
type Timing = Pick<CheckedDefinition, "time" | "initial">;

/** Checks a definition from a file or from code, and reads what it refers to. */
export function buildModel(unchecked: unknown, sources: Sources, locate: Locate): Model {
  const definition = checkForm(unchecked, locate);
  checkNames(definition, locate);
  if (Object.keys(definition.outputs).length === 0) {
    const example =
      "mesh" in definition ? "{ mean: REGION }" : "network" in definition ? "{ node: NODE }" : "{ vector: C.mtx }";
    throw new InputError(`the model has no outputs. Add one, such as "peak: ${example}".`, locate("outputs"));
  }
  checkExact(definition, locate);
  if ("system" in definition) checkMass(definition, locate);
  const outline = buildOutline(definition, locate);
  const sweep = buildSweep("frequency" in definition ? definition.frequency : undefined, outline, locate);
  if (sweep !== undefined) checkNames(definition, locate, true);
  if ("mesh" in definition) return buildOnMesh(meshOf(definition, sources, locate), definition, outline, locate, sweep);
  if ("network" in definition) return buildNetwork(definition.network, definition.outputs, outline, locate, sweep);
  const [form, options, equations] =
    "system" in definition
      ? (["system", definition.system, buildSystem(definition, outline, sources, locate)] as const)
      : "state-space" in definition
        ? (["state-space", definition["state-space"], buildStateSpace(definition, outline, sources, locate)] as const)
        : ([
            "second-order",
            { dirichlet: "keep", ...definition["second-order"] },
            buildSecondOrder(definition, outline, sweep, sources, locate),
          ] as const);
  const imaginary = imaginaryPlace(equations, outline);
  if (sweep === undefined && imaginary === undefined) return tidyExport(realModel(equations, outline), options, form);
  if (outline.time !== undefined) {
    const cure = 'Make it real, or replace "time" with "frequency".';
    throw new InputError(`this is complex, and a model that steps in time is real. ${cure}`, imaginary);
  }
  checkNames(definition, locate, true);
  return complexModel(equations, outline, sweep);
}

function meshOf({ mesh }: MeshDefinition, sources: Sources, locate: Locate): GroupedMesh {
  const at: Locate = (...keys) => locate("mesh", ...keys);
  const listKey = (["nodes", "cells", "element"] as const).find((key) => mesh[key] !== undefined);
  const [first, second] = (["file", "grid", listKey] as const).filter((key) => key && mesh[key] !== undefined);
  if (first === undefined) throw new InputError('mesh has no "file". Add it, or a "grid".', at());
  if (second !== undefined) throw new InputError(`the mesh has both "${first}" and "${second}". Keep one.`, at(second));
  if (mesh.file === undefined) return ownMesh(mesh, at);
  if (mesh.groups === undefined) return readGmsh(sources.path(mesh.file), at("file"));
  throw new InputError(
    'a Gmsh file brings its own groups. Remove "groups", and make physical groups there.',
    at("groups"),
  );
}

function buildOutline(definition: CheckedForm & Timing, locate: Locate): Outline {
  const { integrator, scheme } = definition.time ?? {};
  if (integrator && scheme !== "backward-euler") {
    throw new InputError('an integrator is a scheme of its own. Remove "scheme".', locate("time", "scheme"));
  }
  const time: Time | undefined = definition.time && {
    ...definition.time,
    ...(integrator && { scheme: "black-box" }),
    place: locate("time"),
  };
  if (time && horizonSteps({ time }) < 1) {
    throw new InputError(
      `the horizon is shorter than one step of ${time.step}. Give it as a time, and raise it.`,
      locate("time", "horizon"),
    );
  }
  const settings = "method" in definition ? definition.method : undefined;
  const method = settings &&
    Object.values(settings).some((setting) => setting !== undefined) && {
      method: { ...settings, place: locate("method") },
    };
  const parameters: Parameter[] = [];
  const constants: Constant[] = [];
  for (const [name, given] of Object.entries(definition.parameters ?? {})) {
    const at: Locate = (...keys) => locate("parameters", name, ...keys);
    const parameter = buildParameter(name, given, time, at);
    const constant = given.value === undefined ? undefined : buildConstant(parameter, given.value, at("value"));
    if (constant && !definition.observer?.track.includes(name)) constants.push(constant);
    else parameters.push({ ...parameter, ...(constant && { guess: constant.value }) });
  }
  const inputs = Object.entries(definition.inputs ?? {}).map(([name, input]) =>
    buildReading(name, input, (...keys) => locate("inputs", name, ...keys)),
  );
  const initial = buildInitial(definition, { parameters, inputs }, "mesh" in definition, locate);
  const outputs = Object.entries(definition.outputs).map(([name, { tolerance, measured, unit }]) => ({
    name,
    tolerance,
    measured,
    unit: unit?.toString(),
    place: locate("outputs", name),
  }));
  const observer = definition.observer && {
    observer: buildObserver(definition.observer, parameters, (...keys) => locate("observer", ...keys)),
  };
  const valued = constants.length > 0 && { constants };
  return {
    name: definition.name,
    parameters,
    ...valued,
    inputs,
    outputs,
    time,
    initial,
    ...method,
    ...observer,
    ...(definition.interval !== undefined && { interval: buildInterval(definition.interval, locate("interval")) }),
    place: locate(),
  };
}

function checkMass({ time, frequency, system }: CheckedDefinition, locate: Locate): void {
  const hasMass = (system.mass ?? []).length > 0;
  if (time === undefined && frequency === undefined && hasMass) {
    const cure = 'Add "time: { step: ... }" or "frequency", or remove "mass" for a steady model.';
    throw new InputError(
      `the system has a mass matrix, but the model has no time step. ${cure}`,
      locate("system", "mass"),
    );
  }
  if (time !== undefined && !hasMass) {
    const cure = 'Add "mass" to "system", or remove "time" for a steady model.';
    throw new InputError(`the model has a time step, but the system has no mass matrix. ${cure}`, locate("time"));
  }
}

function buildReading(name: string, { range, accuracy, unit }: ReadingDefinition, at: Locate): Reading {
  const [low, high] = range;
  if (low > high) throw new InputError(`the range of "${name}" is reversed. Write [${high}, ${low}].`, at("range"));
  if (!Number.isFinite(high - low)) {
    throw new InputError(`the width of the range of "${name}" overflows. Narrow it.`, at("range"));
  }
  return { name, range: [low, high], accuracy, unit: unit?.toString(), place: at() };
}

function buildParameter(name: string, definition: ParameterDefinition, time: Time | undefined, at: Locate): Parameter {
  const reading = buildReading(name, definition, at);
  const { scale, fixed, rate } = definition;
  if (scale === "log" && reading.range[0] <= 0) {
    const cure = 'Raise its lower end, or use "scale: linear".';
    throw new InputError(`"${name}" has a log scale, so its range must lie above zero. ${cure}`, at("range"));
  }
  if (rate !== undefined && time === undefined) {
    throw new InputError(`"${name}" has a rate, but a steady model has no time. Remove "rate".`, at("rate"));
  }
  if (rate !== undefined && fixed) {
    throw new InputError(`"${name}" is fixed, so it cannot have a rate. Remove one of the two.`, at("rate"));
  }
  return { ...reading, scale, fixed, rate: rate ?? Number.POSITIVE_INFINITY };
}

function buildConstant({ name, range: [low, high] }: Parameter, value: number, place: Place): Constant {
  if (value >= low && value <= high) return { name, value, place };
  throw new InputError(`the value of "${name}" is outside its range, from ${low} to ${high}. Change either.`, place);
}

function buildInitial(
  { initial, time }: Timing,
  readings: Pick<Model, "parameters" | "inputs">,
  hasMesh: boolean,
  locate: Locate,
): Initial {
  const place = locate("initial");
  if (initial === undefined) return { kind: "value", value: 0, within: 0, place };
  if (time === undefined) {
    throw new InputError('a steady model has no initial state. Remove "initial", or add "time".', place);
  }
  const { value, within } = initial;
  if (typeof value === "number") return { kind: "value", value, within, place };
  const isName =
    readings.inputs.some(({ name }) => name === value) || /^(?![xyz]$)\p{L}[\p{L}\p{M}\p{Nd}_ ]*$/u.test(value);
  // The physics fills the profile in.
  if (hasMesh && !isName) return { kind: "profile", vector: new Float64Array(0), within, place };
  if (value !== "steady") {
    return { kind: "input", input: findInput(value, readings, locate("initial", "value"), ["steady"]), within, place };
  }
  if (readings.inputs.some(({ name }) => name === "steady")) {
    throw new InputError('"steady" could mean the settled state or the input of that name. Rename the input.', place);
  }
  return { kind: "steady", within, place };
}
