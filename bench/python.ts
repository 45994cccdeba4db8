import { execFileSync } from "node:child_process";
import { join } from "node:path";

/** An interpreter with these packages: the one that PYTHON names, or else a throw-away environment in the folder. */
export function pythonWith(packages: readonly string[], folder: string): string {
  if (process.env.PYTHON) return process.env.PYTHON;
  execFileSync("python3", ["-m", "venv", join(folder, "venv")]);
  const python = join(folder, "venv", process.platform === "win32" ? "Scripts" : "bin", "python");
  execFileSync(python, ["-m", "pip", "install", "--quiet", ...packages]);
  return python;
}
