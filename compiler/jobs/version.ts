import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { digestOf } from "./packing.js";

let known: string | undefined;

/**
 * Names all that a result depends on, apart from its data. Builds of one release differ while it is worked on, and
 * releases of Node differ in the last bit of some functions.
 */
export function codeVersion(): string {
  if (known !== undefined) return known;
  const root = fileURLToPath(new URL("../..", import.meta.url));
  const extension = import.meta.url.endsWith(".ts") ? ".ts" : ".js";
  const files = ["compiler", "runtime"]
    .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => `${folder}/${name}`))
    .map((name) => name.replaceAll(sep, "/"))
    .filter((name) => name.endsWith(extension))
    .sort();
  const build = digestOf(files.map((name) => readFileSync(join(root, name)))).slice(0, 12);
  const { version } = createRequire(import.meta.url)("romlet/package.json");
  known = `Romlet ${version} (build ${build}) on Node ${process.versions.node.split(".")[0]}`;
  return known;
}
