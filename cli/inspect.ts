import { formatInspection, inspect } from "../compiler/inspect.js";
import { readCompiled } from "../compiler/readers/compiled.js";
import { exitCodes } from "./exit-codes.js";

export function inspectCommand(path: string, { json }: { readonly json?: boolean }): number {
  const inspection = inspect(readCompiled(path), path);
  process.stdout.write(json ? `${JSON.stringify(inspection, null, 2)}\n` : formatInspection(inspection));
  return exitCodes.done;
}
