import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { bundleName, bytecodeName } from "../../cli/bundle.js";
import { level73 } from "../readers/mat-files.js";
import { scratchFolder } from "../scratch-folder.js";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Its file needs a helper process, and its proof a package that stays outside the bundle. */
const model = `
name: rotating
parameters: { angle: { range: [0, 6.3] } }
system:
  stiffness:
    - { matrix: m.mat#I, times: 1.2 }
    - { matrix: m.mat#C, times: cos(angle) }
    - { matrix: m.mat#S, times: sin(angle) }
  load: [{ vector: m.mat#b }]
outputs: { y: { vector: m.mat#b, tolerance: 0.01 } }
`;
const rowsOf = (text) => text.split("|").map((row) => row.split(" ").map(Number));

const isRejected = `
const [source, cachedData] = process.argv.slice(1).map((path) => fs.readFileSync(path));
console.log(new vm.Script(source.toString("latin1"), { cachedData }).cachedDataRejected);
`;

test("the bundled compile command does what its modules do, with its bytecode or without", async () => {
  const folder = scratchFolder({
    "package.json": readFileSync(join(root, "package.json")),
    "model.yaml": model,
    "log.csv": "angle\n1\n",
    "bad.yaml": model.replace("range", "rnage"),
    "m.mat": await level73({ I: rowsOf("1 0|0 1"), C: rowsOf("1 0|0 -1"), S: rowsOf("0 1|1 0"), b: rowsOf("1|2") }),
  });
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
  const dist = join(folder, "dist");
  execFileSync("npx", ["tsx", "scripts/bundle-compile.ts", dist], { cwd: root });
  execFileSync("npx", ["tsc", "-p", "tsconfig.build.json", "--noCheck", "--outDir", dist], { cwd: root });
  const [bundle, bytecode] = [bundleName, bytecodeName].map((name) => join(dist, "cli", name));
  expect(execFileSync(process.execPath, ["-e", isRejected, bundle, bytecode], { encoding: "utf8" })).toBe("false\n");

  let runs = 0;
  const compile = (name) => {
    const args = [join(dist, "cli/main.js"), "compile", name, "-o", "m.romlet", "--cache", `cache-${runs++}`];
    const { status, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: "utf8" });
    return { status, stderr, bytes: readFileSync(join(folder, "m.romlet")) };
  };
  const [good, bad] = [compile("model.yaml"), compile("bad.yaml")];
  expect([good.status, bad.status]).toEqual([0, 2]);
  expect(good.stderr).toContain("the successive constraint method");
  const jitless = (...args) =>
    spawnSync(process.execPath, ["--jitless", join(dist, "cli/main.js"), ...args], { cwd: folder, encoding: "utf8" });
  expect(jitless("run", "m.romlet", "--csv", "log.csv").stdout).toMatch(/^y,y_bound,status\n[\d.]+,[\d.e-]+,ok\n$/);
  const refused = jitless("compile", join(root, "models/thermal-block/model.yaml"), "-o", "m.romlet", "--no-cache");
  expect([refused.status, refused.stderr.includes("Run Node without --jitless")]).toEqual([2, true]);
  rmSync(bytecode);
  expect(compile("model.yaml")).toEqual(good);
  rmSync(bundle);
  expect([compile("model.yaml"), compile("bad.yaml")]).toEqual([good, bad]);
});
