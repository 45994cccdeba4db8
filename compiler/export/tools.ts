import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { InputError } from "../input-error.js";

const installed = new Map<string, boolean>();

export function isInstalled(tool: string): boolean {
  const found = installed.get(tool) ?? spawnSync(tool, ["--version"]).status === 0;
  installed.set(tool, found);
  return found;
}

/** `packages` names the Debian packages of each program. */
export function requireTools(purpose: string, packages: Readonly<Record<string, string>>): void {
  const missing = Object.keys(packages).filter((tool) => !isInstalled(tool));
  if (missing.length === 0) return;
  const command = `sudo apt install ${[...new Set(missing.map((tool) => packages[tool]))].join(" ")}`;
  throw new InputError(`${purpose} needs ${missing.join(" and ")} on the PATH. On Debian or Ubuntu: ${command}`);
}

export function missingLibrary(purpose: string, name: string): InputError {
  return new InputError(`${purpose} needs the compiler's C library. On Debian or Ubuntu: sudo apt install ${name}`);
}

/** Runs a program to its end and returns what it printed. Throws with its messages if it fails. */
export function runTool(tool: string, args: readonly string[], directory: string): string {
  const { status, signal, error, stdout, stderr } = spawnSync(tool, args, {
    cwd: directory,
    encoding: "utf8",
    env: { ...process.env, LC_ALL: "C" },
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
