import type { z } from "zod";
import { InputError } from "../input-error.js";
import { didYouMean } from "../readers/suggest.js";
import { foldName, quote } from "../readers/text.js";
import type { Locate } from "./key-path.js";
import { type CheckedForm, type Form, formJsonSchema, forms } from "./schema.js";
import { checkFormat } from "./shape.js";

const formKeys = ["system", "state-space", "second-order", "network", "mesh"];
const physics = ["heat", "elasticity", "acoustics", "reaction-diffusion", "magnetostatics"] as const;

/** Holds a definition against the schema of its own form, whose messages are clearer than a union's. */
export function checkForm(definition: unknown, locate: Locate): CheckedForm {
  const isMap = typeof definition === "object" && definition !== null && !Array.isArray(definition);
  const form = isMap ? formOf(definition as Record<string, unknown>, locate) : "system";
  const schema: z.ZodType<CheckedForm> = forms[form];
  return checkFormat({ title: "the model", schema, jsonSchema: () => formJsonSchema(form) }, definition, locate);
}

function formOf(definition: Record<string, unknown>, locate: Locate): Form {
  const given = Object.entries(definition).filter(([, value]) => value !== undefined);
  const keys = given.map(([key]) => foldName(key).replace("_", "-"));
  const [first, second] = keys.filter((key) => formKeys.includes(key));
  if (second !== undefined) {
    throw new InputError(`the model has both "${first}" and "${second}". Keep one of them.`, locate(first));
  }
  // A misspelt key is left to the schema of the form that it resembles.
  const meant = first ?? formKeys.find((name) => keys.some((key) => key !== "name" && didYouMean(key, [name]) !== ""));
  if (meant === "system" || meant === "state-space" || meant === "second-order" || meant === "network") return meant;
  if (meant === undefined && !keys.includes("physics")) {
    throw new InputError(
      'the model has no "system", "state-space", "second-order", "network" or "mesh". Add one of them.',
      locate(),
    );
  }
  const found = String(given[keys.indexOf("physics")]?.[1]);
  const kind = physics.find((name) => foldName(name) === foldName(found));
  if ((kind === "elasticity" || kind === "magnetostatics") && keys.includes("time")) {
    const other = kind === "elasticity" ? ' For vibration, give a "frequency".' : "";
    throw new InputError(
      `${kind} is static. Remove "time": each row is then solved on its own.${other}`,
      locate("time"),
    );
  }
  if (kind === "acoustics" && keys.includes("time")) {
    throw new InputError('acoustics is solved for sines. Replace "time" with "frequency".', locate("time"));
  }
  if ((kind === "magnetostatics" || kind === "reaction-diffusion") && keys.includes("frequency")) {
    const cure = 'Remove "frequency": on a mesh, heat, elasticity and acoustics take one.';
    throw new InputError(`${kind} has no frequency response. ${cure}`, locate("frequency"));
  }
  if (kind !== undefined) return kind;
  if (!keys.includes("physics")) {
    if (keys.some((key) => didYouMean(key, ["physics"]) !== "")) return "heat";
    throw new InputError('a mesh needs its physics. Add "physics: heat" or "physics: elasticity".', locate("mesh"));
  }
  throw new InputError(
    `physics must be heat, elasticity, acoustics, magnetostatics or reaction-diffusion, but is ${quote(found)}.${didYouMean(found, physics)}`,
    locate("physics"),
  );
}
