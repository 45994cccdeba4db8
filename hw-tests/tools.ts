import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** The programs that each kind of test needs. */
export const toolchains = {
  host: ["gcc", "g++", "nm"],
  clang: ["clang"],
  cortexM: ["arm-none-eabi-gcc", "qemu-system-arm"],
  avr: ["avr-gcc"],
} as const;

export type Toolchain = keyof typeof toolchains;

const installed = new Map<string, boolean>();

function isInstalled(tool: string): boolean {
  const found = installed.get(tool) ?? spawnSync(tool, ["--version"]).status === 0;
  installed.set(tool, found);
  return found;
}

export function missingTools(toolchain: Toolchain): string[] {
  return toolchains[toolchain].filter((tool) => !isInstalled(tool));
}

/** Runs a program to its end and returns what it printed. Throws with its messages if it fails. */
export function runTool(tool: string, args: readonly string[], directory: string): string {
  const { status, signal, error, stdout, stderr } = spawnSync(tool, args, {
    cwd: directory,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "pipe"],
    maxBuffer: 1 << 26,
    timeout: 3_600_000,
  });
  if (status === 0) return stdout;
  throw new Error(`${tool} ${args.join(" ")} failed (${error?.message ?? signal ?? status}):\n${stderr ?? ""}`);
}

/** Calls `work` with a temporary directory that holds `files`, and removes it afterwards. */
export function withFiles<T>(files: Record<string, string | Uint8Array>, work: (directory: string) => T): T {
  const directory = mkdtempSync(join(tmpdir(), "romlet-"));
  try {
    for (const [name, contents] of Object.entries(files)) {
      mkdirSync(dirname(join(directory, name)), { recursive: true });
      writeFileSync(join(directory, name), contents);
    }
    return work(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}
