import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compile, readModel } from "romlet/compiler";
import { expect, onTestFinished, test, vi } from "vitest";
import { romlet, start } from "../cli/romlet.js";
import { until } from "../live/processes.js";
import { matrixOf, rod, rodMatrices } from "../methods/rod.js";
import { scratchFolder } from "../scratch-folder.js";

/** A steady rod with three fins, which takes a few solves and little else. */
function cooling(conductivity = 1) {
  const size = 20;
  const finAt = (node) => matrixOf(size, (i, j) => Number(i === node && j === node));
  const fins = [4, 11, 19].map((node) => ({ matrix: finAt(node), times: node === 4 ? "h" : `h^${node / 8}` }));
  const stiffness = [{ matrix: rodMatrices(size).conduction, times: conductivity }, ...fins];
  return rod({ size, h: {}, system: { stiffness }, hot: { tolerance: 1e-9 } });
}

const entriesOf = (folder) => readdirSync(folder).filter((name) => name.endsWith(".romlet-job"));

async function build(model, cache) {
  let said = "";
  const onProgress = ({ stage, message }) => {
    if (stage === "cache") said += `${message}\n`;
  };
  const { bytes } = await compile(model, { cache, onProgress });
  return { bytes, said };
}

test("a second compile reuses every job, and damaged entries are done again", async () => {
  const folder = scratchFolder();
  const { bytes } = await build(cooling());
  expect(await build(cooling(), folder)).toEqual({ bytes, said: "" });
  expect(await build(cooling(), folder)).toEqual({ bytes, said: expect.stringMatching(/\b(\d+) of \1 jobs/) });

  const paths = entriesOf(folder).map((name) => join(folder, name));
  const sound = paths.map((path) => readFileSync(path));
  copyFileSync(paths[1], paths[0]);
  truncateSync(paths[1], 100);
  writeFileSync(paths[2], sound[2].with(-2, sound[2].at(-2) ^ 1));
  expect((await build(cooling(), folder)).bytes).toEqual(bytes);
  expect(paths.map((path) => readFileSync(path))).toEqual(sound);
});

test("a model without parameters resumes too", async () => {
  const folder = scratchFolder();
  const model = () => rod({ time: { step: 0.1 } });
  const { bytes } = await build(model(), folder);
  rmSync(join(folder, entriesOf(folder)[0]));
  const kept = entriesOf(folder).length;
  expect(await build(model(), folder)).toEqual({ bytes, said: expect.stringContaining(`${kept} of ${kept + 1} jobs`) });
  expect((await build(model())).bytes).toEqual(bytes);
});

test("a changed model gets none of the old results", async () => {
  const folder = scratchFolder();
  await build(cooling(), folder);
  const changed = () => cooling(1 + 1e-12);
  expect(await build(changed(), folder)).toEqual(await build(changed()));
});

test("nor does changed code", async () => {
  const folder = scratchFolder();
  await build(cooling(), folder);
  const spy = vi.spyOn(await import("../../compiler/jobs/version.js"), "codeVersion").mockReturnValue("another");
  onTestFinished(() => spy.mockRestore());
  expect((await build(cooling(), folder)).said).toBe("");
});

test("a cache that cannot be written is reported once, and no failure", async () => {
  const { bytes, said } = await build(cooling(), join(scratchFolder({ file: "" }), "file", "cache"));
  expect(bytes).toEqual((await build(cooling())).bytes);
  expect(said).toMatch(/^cannot write .* Going on without saving results\.\n$/);
});

test("old and surplus entries go, and other files stay", async () => {
  const names = Array.from({ length: 1005 }, (_, i) => `${String(i).padStart(64, "0")}.romlet-job`);
  const folder = scratchFolder(Object.fromEntries([...names, "notes.txt"].map((name) => [name, "x"])));
  for (const name of [names[0], "notes.txt"]) utimesSync(join(folder, name), 0, 0);
  await build(cooling(), folder);
  expect(names.filter((name) => existsSync(join(folder, name))).length).toBe(1000);
  expect([names[0], "notes.txt"].map((name) => existsSync(join(folder, name)))).toEqual([false, true]);
});

test("a compile that was killed resumes, to the bytes of one that was not", async () => {
  const model = fileURLToPath(new URL("../../models/thermal-block/model.yaml", import.meta.url));
  const folder = scratchFolder({ "cache/notes.txt": "" });
  const command = `compile ${model} -o m.romlet --cache cache`;
  const { child, result } = start(folder, command);
  await until(() => entriesOf(join(folder, "cache")).length >= 2);
  child.kill("SIGKILL");
  expect([(await result).code, existsSync(join(folder, "m.romlet"))]).toEqual([null, false]);
  const saved = entriesOf(join(folder, "cache")).length;
  const { code, stderr } = await romlet(folder, command);
  expect([code, stderr]).toEqual([0, expect.stringContaining(`cache: ${saved} of`)]);
  expect(readFileSync(join(folder, "m.romlet")).equals((await compile(readModel(model))).bytes)).toBe(true);
});
