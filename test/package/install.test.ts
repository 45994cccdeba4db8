import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { scratchFolder } from "../scratch-folder.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
);
const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, env, encoding: "utf8", stdio: "pipe" });

const program = `
import { readFileSync } from "node:fs";
import { load } from "romlet/runtime";
import { compile } from "romlet/compiler";
import { simulate } from "romlet/firmware-host";
const model = load(readFileSync("m.romlet"));
model.inputs.set([2, 20]);
console.log(JSON.stringify([model.step(), ...model.values, typeof compile, typeof simulate]));
`;

function expectWorkingInstall(source) {
  const folder = scratchFolder({
    "package.json": '{ "type": "module" }',
    "use.js": program,
    "log.csv": "airflow,power\n2,20\n",
  });
  run(folder, "npm", "install", "--omit=optional", "--prefer-offline", "--no-audit", "--no-fund", source);
  const romlet = (...args) => run(folder, join(folder, "node_modules/.bin/romlet"), ...args);
  romlet("compile", "node_modules/romlet/models/heat-sink/model.yaml", "-o", "m.romlet", "--target", "cortex-m4f");
  const [junction, , tip, , status] = romlet("run", "m.romlet", "--csv", "log.csv").split("\n")[1].split(",");
  expect([Number(junction) > 1, status]).toEqual([true, "ok"]);
  expect(JSON.parse(run(folder, process.execPath, "use.js"))).toEqual([
    0,
    Number(junction),
    Number(tip),
    "function",
    "function",
  ]);
  romlet("export", "m.romlet", "--to", "c", "-o", "c");
  expect(readdirSync(join(folder, "c")).sort()).toEqual(["heat_sink.c", "heat_sink.h"]);
}

test("the packed package compiles and runs a model outside the checkout", { timeout: 600_000 }, () => {
  const folder = scratchFolder();
  run(root, "npm", "pack", "--pack-destination", folder);
  expectWorkingInstall(join(folder, readdirSync(folder)[0]));
});

test.skipIf(!existsSync(join(root, ".git")))("so does the package from a git URL", { timeout: 600_000 }, () => {
  const repository = scratchFolder();
  for (const path of run(root, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0")) {
    if (path !== "" && existsSync(join(root, path))) cpSync(join(root, path), join(repository, path));
  }
  const git = (...args) => run(repository, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", ...args);
  git("init", "--quiet");
  git("add", ".");
  git("commit", "--quiet", "--no-gpg-sign", "--message", "copy");
  expectWorkingInstall(`git+${pathToFileURL(repository).href}`);
});
