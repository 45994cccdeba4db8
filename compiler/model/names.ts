import { InputError } from "../input-error.js";
import { quote } from "../readers/text.js";
import type { Locate } from "./key-path.js";

/** The parts of a definition that give names. */
interface Named {
  readonly name: string;
  readonly parameters?: object | null;
  readonly inputs?: object | null;
  readonly outputs: Readonly<Record<string, { readonly measured?: unknown }>>;
  readonly observer?: { readonly track?: readonly string[] };
}

const longestName = 100;

const spellings = {
  model: {
    pattern: /^[A-Za-z0-9][\w .-]*(?<! )$/,
    rule: "Use A-Z, a-z and 0-9, and after the first also _ - . or spaces",
  },
  // A parameter's name must also serve in expressions.
  parameter: { pattern: /^\p{L}[\p{L}\p{M}\p{Nd}_]*$/u, rule: "Start with a letter, and use letters, digits and _" },
  column: {
    pattern: /^\p{L}[\p{L}\p{M}\p{Nd}_ .()%/-]*(?<! )$/u,
    rule: "Start with a letter, and use letters, digits, spaces and _ - . ( ) % /",
  },
};

/** Two names with the same key would be one macro in C. */
const keyOf = (name: string): string => name.toUpperCase().replace(/[ .()%/-]/g, "_");

/** Every name must serve as a CSV column and as a part of a C identifier. */
export function checkNames(definition: Named, locate: Locate, isComplex = false): void {
  const checkSpelling = (name: string, kind: keyof typeof spellings, ...path: string[]): void => {
    const { pattern, rule } = spellings[kind];
    if (name.length <= longestName && pattern.test(name)) return;
    throw new InputError(`${quote(name)} cannot be a name here. ${rule}, ${longestName} at most.`, locate(...path));
  };
  checkSpelling(definition.name, "model", "name");

  const taken = new Map([
    ["TIME", 'the column "time" of logs and results'],
    ["STATUS", 'the column "status" of results'],
  ]);
  const corrected = definition.observer ? ["corrected", "corrected_bound", "corrected_error"] : [];
  for (const name of definition.observer?.track ?? []) {
    for (const column of [`${name}_bound`, `${name}_error`]) {
      taken.set(keyOf(column), `the column "${column}" of the tracked parameter "${name}"`);
    }
  }
  for (const [name, { measured }] of Object.entries(definition.outputs)) {
    for (const suffix of [
      "bound",
      "error",
      ...(measured ? ["measured"] : []),
      ...corrected,
      ...(isComplex ? ["re", "im"] : []),
    ]) {
      taken.set(keyOf(`${name}_${suffix}`), `the column "${name}_${suffix}" of output "${name}"`);
    }
  }
  for (const section of ["parameters", "inputs", "outputs"] as const) {
    const kind = section.slice(0, -1);
    for (const name of Object.keys(definition[section] ?? {})) {
      checkSpelling(name, section === "parameters" ? "parameter" : "column", section, name);
      const other = taken.get(keyOf(name));
      if (other !== undefined) {
        const cure = "Rename it: names must differ by more than case or punctuation.";
        throw new InputError(`${kind} "${name}" collides with ${other}. ${cure}`, locate(section, name));
      }
      taken.set(keyOf(name), `${kind} "${name}"`);
    }
  }
}
