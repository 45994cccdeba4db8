import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { withFiles } from "../hw-tests/tools.js";

/** How many garbage collections a million steps cause, in a process of their own. */
export function collectionsOf(bytes: Uint8Array): number {
  const script = fileURLToPath(new URL("collections.ts", import.meta.url));
  const flags = ["--no-memory-reducer", "--expose-gc", ...process.execArgv];
  return withFiles({ "model.romlet": bytes }, (folder) =>
    Number(execFileSync(process.execPath, [...flags, script, `${folder}/model.romlet`])),
  );
}
