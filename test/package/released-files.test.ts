import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compile, exportC, readModel, verify } from "romlet/compiler";
import { load } from "romlet/runtime";
import { describe, expect, test } from "vitest";
import { romlet } from "../cli/romlet.js";

// Files saved by a release open in every later one. Add a folder for each format version, and never change an old one.
const fixtures = fileURLToPath(new URL("../fixtures", import.meta.url));
const saved = readdirSync(fixtures)
  .filter((folder) => folder.startsWith("version-"))
  .flatMap((folder) =>
    readdirSync(join(fixtures, folder))
      .filter((file) => file.endsWith(".romlet"))
      .map((file) => [folder, file.replace(".romlet", "")]),
  );

describe.each(saved)("%s, %s", (version, name) => {
  const folder = join(fixtures, version);
  const read = (extension) => readFileSync(join(folder, `${name}.${extension}`));

  test("gives the results that it gave, takes its saved state, and exports", async () => {
    const { code, stdout } = await romlet(folder, `run ${name}.romlet --csv log.csv`);
    expect([code, stdout]).toEqual([0, read("csv").toString()]);
    expect(load(read("romlet")).restore(read("state"), 0)).toBe(true);
    expect(Object.keys(exportC(read("romlet")))).toContain(`${name}.h`);
  });

  test("has a model file that still means the same, and compiles", async () => {
    const model = readModel(join(folder, `${name}.yaml`));
    expect(verify(model, read("romlet"), { steps: 1000 }).passed).toBe(true);
    expect((await compile(model)).toleranceMet).toBe(true);
  });
});
