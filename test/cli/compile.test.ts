import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, it, vi } from "vitest";
import { stringify } from "yaml";
import { compileCommand } from "../../cli/compile.js";
import { InputError } from "../../compiler/input-error.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagDefinition } from "../verify/lag.js";

// Training has its own tests. These are about what the command does before and after it.
const compile = vi.hoisted(() => vi.fn());
vi.mock("../../compiler/compile.js", () => ({ compile }));

let folder: string;
const run = (output) => compileCommand(join(folder, "lag.yaml"), { output: join(folder, output), target: "linux" });
const written = () => readFileSync(join(folder, "lag.romlet"), "utf8");

beforeEach(() => {
  compile.mockReset();
  vi.spyOn(console, "error").mockImplementation(() => {});
  folder = scratchFolder({
    "lag.yaml": stringify(lagDefinition({ output: { vector: "C.mtx" } })),
    "C.mtx": "%%MatrixMarket matrix array real general\n1 1\n1\n",
    "lag.romlet": "old",
  });
});

it.each([
  [true, 0],
  [false, 1],
])("writes the model when toleranceMet is %s, and exits %i", async (toleranceMet, code) => {
  compile.mockResolvedValue({ bytes: Buffer.from("new"), toleranceMet, summary: "" });
  expect([await run("lag.romlet"), written()]).toEqual([code, "new"]);
});

it("keeps the old file when training fails", async () => {
  compile.mockRejectedValue(new InputError("unstable"));
  await expect(run("lag.romlet")).rejects.toThrow("unstable");
  expect(written()).toBe("old");
});

it.each([
  ["C.mtx", /this command reads it/],
  ["none/lag.romlet", /no such file or folder/],
  [".", /it is a folder/],
])("refuses the output %s before it trains", async (output, message) => {
  await expect(run(output)).rejects.toThrow(message);
  expect(compile).not.toHaveBeenCalled();
});
