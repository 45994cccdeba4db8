import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { buildRuntimeIn, type Platform, type RuntimeBuild, runtimeFiles } from "./platforms.js";

const folders: string[] = [];
afterAll(() => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A folder with these files, which lasts until the tests of this file have ended. */
export function buildFolder(files: Record<string, string | Uint8Array> = {}): string {
  const folder = mkdtempSync(join(tmpdir(), "romlet-"));
  folders.push(folder);
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents);
  return folder;
}

export function buildRuntime(platform: Platform, realBytes: number, flags: readonly string[]): RuntimeBuild {
  return buildRuntimeIn(buildFolder(runtimeFiles()), platform, realBytes, flags);
}
