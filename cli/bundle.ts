import { createRequire } from "node:module";

// Importing one of Node's modules loads all its optional parts too. Requiring it does not.
const require = createRequire(import.meta.url);
const { existsSync, readFileSync }: typeof import("node:fs") = require("node:fs");
const { fileURLToPath }: typeof import("node:url") = require("node:url");
const { Script }: typeof import("node:vm") = require("node:vm");

type Program = typeof import("./program.js");

/** scripts/bundle-compile.ts writes both here. Without bytecode for this Node, the script is parsed as any other. */
export const bundleName = "compile.bundle.js";
export const bytecodeName = `compile.${process.version}-${process.platform}-${process.arch}.bytecode`;

/** The program with all that `compile` needs in one script, which starts sooner. Undefined when run from source. */
export function bundledProgram(): Program | undefined {
  const [bundlePath, bytecodePath] = [bundleName, bytecodeName].map((name) =>
    fileURLToPath(new URL(name, import.meta.url)),
  );
  if (!existsSync(bundlePath)) return undefined;
  const cachedData = existsSync(bytecodePath) ? readFileSync(bytecodePath) : undefined;
  const script = new Script(readFileSync(bundlePath, "latin1"), { filename: bundlePath, cachedData });
  const module: { exports?: Program } = {};
  script.runInThisContext()(module, require, (name: string) => import(name), import.meta.url);
  return module.exports;
}
