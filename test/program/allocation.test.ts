import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, it, onTestFinished } from "vitest";
import { float32, float64 } from "../../compiler/program/precision.js";
import { fileOf, randomProgram, unusedOpcodes } from "./random-program.js";

it("a million steps and their saves, over every instruction and both precisions, collect no garbage", () => {
  const directory = mkdtempSync(join(tmpdir(), "romlet-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const programs = Array.from({ length: 50 }, (_, seed) => randomProgram(seed, seed % 2 === 0 ? float32 : float64, 8));
  expect(unusedOpcodes(programs)).toEqual([]);
  const paths = programs.map((program, seed) => {
    const path = join(directory, `${seed}.romlet`);
    writeFileSync(path, fileOf(program));
    return path;
  });
  const script = fileURLToPath(new URL("count-collections.ts", import.meta.url));
  const flags = ["--no-memory-reducer", "--expose-gc", "--import", "tsx"];
  const { collections, bytes } = JSON.parse(execFileSync(process.execPath, [...flags, script, ...paths]).toString());
  expect(collections).toBe(0);
  // One boxed number a step would be 16 MB.
  expect(bytes).toBeLessThan(200_000);
});
