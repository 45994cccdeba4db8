import { z } from "zod";
import { InputError, type Place } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import type { Model, Output, Parameter } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";

export const defaultDisturbance = 0.02;

const time = (description: string): z.ZodOptional<z.ZodNumber> =>
  z.number().positive().optional().describe(description);

export const observerSchema = z
  .strictObject({
    track: z.array(z.string()).readonly().default([]).describe("Parameters to estimate, in place of reading them."),
    disturbance: z
      .number()
      .positive()
      .max(1)
      .default(defaultDisturbance)
      .describe("The standard deviation of each input's true effect, as a share of its range."),
    memory: time("How long a disturbance lasts. By default, three of the model's slowest time constants."),
    drift: time("The time in which a tracked parameter may wander through its range. By default, 100 memories."),
  })
  .describe("Adds NAME_corrected for each output, estimated from the measured ones. `{}` takes the defaults.");

export type ObserverSettings = z.output<typeof observerSchema> & { readonly place: Place };

export const isTracked = ({ observer }: Pick<Model, "observer">, { name }: Pick<Parameter, "name">): boolean =>
  observer?.track.includes(name) ?? false;

/** The parameters that the device estimates, in the model's order, each with its index there. */
export function trackedOf(model: Pick<Model, "observer" | "parameters">): (Parameter & { index: number })[] {
  return model.parameters.flatMap((parameter, index) => (isTracked(model, parameter) ? { ...parameter, index } : []));
}

/** The outputs that an observer adds to the model's own: each of those corrected, and then each tracked parameter. */
export function estimatesOf(model: Model): Pick<Output, "name" | "unit">[] {
  const corrected = model.outputs.map(({ name, unit }) => ({ name: `${name}_corrected`, unit }));
  return model.observer ? [...corrected, ...trackedOf(model).map(({ name, unit }) => ({ name, unit }))] : [];
}

export function buildObserver(
  settings: z.output<typeof observerSchema>,
  parameters: readonly Parameter[],
  at: Locate,
): ObserverSettings {
  const names = parameters.map(({ name }) => name);
  for (const [k, name] of settings.track.entries()) {
    if (!names.includes(name)) {
      const cure = didYouMean(name, names) || ' Declare it under "parameters", with the range that it may take.';
      const fault = `${quote(name)} is not a parameter, so it cannot be tracked.${cure}`;
      throw new InputError(`${fault} The parameters are: ${listNames(names)}.`, at("track", k));
    }
    if (settings.track.indexOf(name) < k)
      throw new InputError(`"${name}" is listed twice. Remove one.`, at("track", k));
  }
  return { ...settings, place: at() };
}
