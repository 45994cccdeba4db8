import { once } from "node:events";
import { lstatSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { checkWritable, writeAtomically } from "../../cli/output-files.js";
import { formatInspection, inspect } from "../../compiler/inspect.js";
import { version } from "../../package.json";
import { scratchFolder } from "../scratch-folder.js";
import { lagDefinition, lagFile } from "../verify/lag.js";
import { romlet, start } from "./romlet.js";

const files = {
  "lag.yaml": stringify(lagDefinition()),
  "lag.romlet": lagFile(),
  "biased.romlet": lagFile({ bias: 1 }),
  "cut.romlet": lagFile().subarray(0, 200),
  "log.csv": "k,u\n1,1\n2,0\n",
};
const textOf = (...path) => readFileSync(join(...path), "utf8");

describe("run", () => {
  it("answers each row of a pipe at once, and saves its state when it is stopped", async () => {
    const folder = scratchFolder(files);
    const { child, output, result } = start(folder, "run lag.romlet --csv - --state s.bin");
    child.stdin.write("k,u\n1,1\n");
    while (!output.stdout.endsWith("ok\n")) await once(child.stdout, "data");
    child.kill("SIGTERM");
    await result;
    const resumed = await romlet(folder, "run lag.romlet --csv - --state s.bin --elapsed 1.1", "k,u\n2,0\n");
    const [value, bound] = resumed.stdout.split("\n")[1].split(",").map(Number);
    expect(value).toBe(0.1 / 1.1 / 1.2);
    expect(bound).toBeCloseTo(1.00001, 9);
  });

  it("ends quietly when its reader does", async () => {
    const { child, result } = start(
      scratchFolder({ ...files, "log.csv": `k,u\n${"1,1\n".repeat(1e5)}` }),
      "run lag.romlet --csv log.csv",
    );
    await once(child.stdout, "data");
    child.stdout.destroy();
    expect(await result).toMatchObject({ code: 0, stderr: "" });
  });

  it("prints the rows above a bad one, and saves no state", async () => {
    const folder = scratchFolder(files);
    const { code, stdout, stderr } = await romlet(folder, "run lag.romlet --csv - --state s.bin", "k,u\n1,1\n1,x\n");
    expect([code, stdout]).toEqual([2, `y,y_bound,status\n${0.1 / 1.1},0.00001,ok\n`]);
    expect(stderr).toMatch(/^standard input:3: /);
    expect(readdirSync(folder)).not.toContain("s.bin");
  });
});

it("verifies with exit 0 or 1, and writes the report either way", async () => {
  const folder = scratchFolder(files);
  expect(await romlet(folder, "verify lag.yaml lag.romlet --steps 300")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("Passed"),
  });
  expect((await romlet(folder, "verify lag.yaml biased.romlet --steps 300 --report r.html")).code).toBe(1);
  expect(textOf(folder, "r.html")).toContain("violates its bound");
});

it("inspects as JSON and as text", async () => {
  const { stdout } = await romlet(scratchFolder(files), "inspect lag.romlet --json");
  expect(JSON.parse(stdout)).toMatchObject({ basisSize: 1, outputs: [{ name: "y", guarantee: "certified" }] });
  const text = formatInspection(inspect(lagFile({ accuracy: 0.5, within: 2 })));
  expect(text).toMatch(/total +reduction +rounding +sensors +start\ny +2.75 K +0.25 K +1e-5 K +0.5 K +2 K/);
});

it("exports C into a new folder", async () => {
  const folder = scratchFolder(files);
  expect((await romlet(folder, "export lag.romlet --to c -o a/b")).code).toBe(0);
  expect(textOf(folder, "a/b/lag.h")).toContain("LAG_IN_U");
});

it("prints its version", async () => {
  expect(await romlet(scratchFolder(), "--version")).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
});

it.each([
  ["run cut.romlet --csv log.csv", /^cut.romlet: /],
  ["run lag.romlet --csv none.csv", /cannot read none.csv/],
  ["run lag.romlet --csv log.csv --state lag.yaml", /^lag.yaml: this is not a state/],
  ["run lag.romlet --csv log.csv --elapsed -1", /0 or more/],
  ["verify lag.yaml lag.romlet --report ./lag.yaml", /this command reads it/],
  ["export cut.romlet --to c -o out", /^cut.romlet: /],
])("refuses %s with one message, and touches nothing", async (command, message) => {
  const folder = scratchFolder(files);
  const { code, stdout, stderr } = await romlet(folder, command);
  expect([code, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(message);
  expect(stderr.trimEnd()).not.toContain("\n");
  expect(readdirSync(folder).sort()).toEqual(Object.keys(files).sort());
  expect(textOf(folder, "lag.yaml")).toBe(files["lag.yaml"]);
});

describe("output files", () => {
  it("leaves every old file when one write fails", () => {
    const folder = scratchFolder({ a: "old" });
    expect(() => writeAtomically({ [join(folder, "a")]: "new", [join(folder, "none/b")]: "new" })).toThrow(
      /cannot write/,
    );
    expect([readdirSync(folder), textOf(folder, "a")]).toEqual([["a"], "old"]);
  });

  it("sees an input behind a link, and writes through a link", () => {
    const folder = scratchFolder({ a: "old" });
    const link = join(folder, "link");
    symlinkSync("a", link);
    expect(() => checkWritable(link, [join(folder, "a")])).toThrow(/this command reads it/);
    writeAtomically({ [link]: "new" });
    expect([lstatSync(link).isSymbolicLink(), textOf(folder, "a")]).toEqual([true, "new"]);
  });
});
