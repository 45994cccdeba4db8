import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";

const loader = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href;
const main = fileURLToPath(new URL("../../cli/main.ts", import.meta.url));

/** Starts the command line in a folder. `result` settles when it has ended. */
export function start(folder: string, command: string) {
  const child = spawn(process.execPath, ["--import", loader, main, ...command.split(" ")], { cwd: folder });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  return { child, output, result: once(child, "close").then(([code]) => ({ code, ...output })) };
}

export function romlet(folder: string, command: string, input = "") {
  const { child, result } = start(folder, command);
  child.stdin.end(input);
  return result;
}
