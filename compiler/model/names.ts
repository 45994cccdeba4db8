import { InputError } from "../input-error.js";
import { quote } from "../readers/text.js";
import type { Locate } from "./key-path.js";
import type { CheckedDefinition } from "./schema.js";

const longestName = 100;

/** Two names with the same key would be one macro in C. */
const keyOf = (name: string): string => name.toUpperCase().replaceAll("-", "_");

/** Every name must serve as a CSV column and as a part of a C identifier, and a parameter's in expressions too. */
export function checkNames(definition: CheckedDefinition, locate: Locate): void {
  const checkSpelling = (name: string, hyphens: boolean, ...path: string[]): void => {
    if (name.length <= longestName && (hyphens ? /^[A-Za-z][\w-]*$/ : /^[A-Za-z]\w*$/).test(name)) return;
    const rule = `Start with a letter, and use up to ${longestName} of A-Z, a-z, 0-9${hyphens ? ", - and _" : " and _"}.`;
    throw new InputError(`${quote(name)} cannot be a name here. ${rule}`, locate(...path));
  };
  checkSpelling(definition.name, true, "name");

  const taken = new Map([
    ["TIME", 'the column "time" of logs and results'],
    ["STATUS", 'the column "status" of results'],
  ]);
  for (const [name, { measured }] of Object.entries(definition.outputs)) {
    for (const suffix of measured ? ["bound", "error", "measured"] : ["bound", "error"]) {
      taken.set(keyOf(`${name}_${suffix}`), `the column "${name}_${suffix}" of output "${name}"`);
    }
  }
  for (const section of ["parameters", "inputs", "outputs"] as const) {
    const kind = section.slice(0, -1);
    for (const name of Object.keys(definition[section] ?? {})) {
      checkSpelling(name, section !== "parameters", section, name);
      const other = taken.get(keyOf(name));
      if (other !== undefined) {
        const cure = "Rename it: names must differ by more than case, or - for _.";
        throw new InputError(`${kind} "${name}" collides with ${other}. ${cure}`, locate(section, name));
      }
      taken.set(keyOf(name), `${kind} "${name}"`);
    }
  }
}
