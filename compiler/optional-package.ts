import { InputError } from "./input-error.js";

/** Loads a package that may be absent. `Exports` is the caller's word for what it holds. */
export async function importOptional<Exports>(name: string, purpose: string): Promise<Exports> {
  try {
    const exported = await import(name);
    return exported.default ?? exported;
  } catch (error) {
    const [reason] = String(error instanceof Error ? error.message : error).split("\n");
    throw new InputError(
      `${purpose} needs the package ${name}, which does not load (${reason}). Run "npm install ${name}".`,
    );
  }
}
