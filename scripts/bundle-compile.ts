// Bundles `romlet compile` into one script in dist/cli, or in the build that is named, and stores V8's bytecode for it.
// Finding, parsing and linking its 400 modules would take longer than training a small model.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { build, type Plugin } from "esbuild";
import { bundleName, bytecodeName } from "../cli/bundle.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = resolve(process.argv[2] ?? join(root, "dist"), "cli");
const [bundlePath, bytecodePath] = [bundleName, bytecodeName].map((name) => join(folder, name));
mkdirSync(folder, { recursive: true });

const plugin: Plugin = {
  name: "romlet",
  setup({ onLoad, onResolve }) {
    // The other commands are never reached from this script.
    onResolve({ filter: /^\./ }, ({ path, kind, resolveDir }) =>
      kind === "dynamic-import" && resolveDir === join(root, "cli") && path !== "./compile.js"
        ? { path, external: true }
        : undefined,
    );
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const built = `../${relative(root, path).replaceAll(sep, "/").replace(/\.ts$/, ".js")}`;
      const contents = readFileSync(path, "utf8")
        // A module finds threads and helpers beside its copy in the library.
        .replaceAll("import.meta.url", `new URL("${built}", bundleUrl).href`)
        .replaceAll(/await import\((?!"\.)/g, "await importPackage(")
        // The same names, in the form from which esbuild drops the unused ones.
        .replace('import { z } from "zod"', 'import * as z from "zod"');
      return { contents, loader: "ts" };
    });
  },
};

const { metafile, outputFiles } = await build({
  absWorkingDir: root,
  entryPoints: ["cli/program.ts"],
  bundle: true,
  format: "cjs",
  // This picks the builds of packages that have no native part.
  platform: "neutral",
  mainFields: ["module", "main"],
  target: "node20",
  external: ["node:*"],
  banner: { js: '(function (module, require, importPackage, bundleUrl) {"use strict";' },
  footer: { js: "})" },
  plugins: [plugin],
  metafile: true,
  write: false,
  logLevel: "warning",
});

const packages = Object.keys(metafile.inputs).flatMap(
  (path) => path.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [],
);
const notices = [...new Set(packages)].sort().map((path) => {
  const licence = readdirSync(join(root, path)).find((name) => /^licen[cs]e/i.test(name));
  if (licence === undefined) throw new Error(`${path} has no licence file, so it cannot be bundled.`);
  return `${path.split("node_modules/").at(-1)}\n\n${readFileSync(join(root, path, licence), "utf8").trim()}\n`;
});
writeFileSync(join(folder, "LICENSES.txt"), notices.join("\n----\n\n"));

// V8 tells one source from another by its length alone, so no older bytecode may stay.
for (const name of readdirSync(folder)) if (name.endsWith(".bytecode")) rmSync(join(folder, name));
// In ASCII it is quicker to read, and takes half the memory.
const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
const source = outputFiles[0].text.replace(/[\u0080-\uffff]/g, escaped);
writeFileSync(bundlePath, source);
// Every function is compiled now, but the bytecode must bear the flags under which it will be loaded.
setFlagsFromString("--no-lazy");
const script = new Script(source, { filename: bundlePath });
setFlagsFromString("--lazy");
writeFileSync(bytecodePath, script.createCachedData());
