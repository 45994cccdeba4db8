import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { openSerial } from "../../firmware-host/serial.js";
import { findProgram } from "../../hw-tests/tools.js";
import { start } from "../cli/romlet.js";

export const until = (holds) => vi.waitUntil(holds, { timeout: 120_000, interval: 10 });

/** Starts a program that ends with the running test, if not before. */
export function background(program: string, args: string[]) {
  const child = spawn(findProgram(program), args, { stdio: ["ignore", "ignore", "pipe"] });
  const closed = once(child, "close");
  const handle = {
    log: "",
    stop: async () => {
      child.kill("SIGKILL");
      await closed;
    },
  };
  child.stderr.on("data", (text) => {
    handle.log += text;
  });
  onTestFinished(handle.stop);
  return handle;
}

/** A serial port called `tty` in this folder, and the link at its far end. */
export async function pseudoTerminal(folder: string) {
  const ends = ["tty", "far"].map((name) => join(folder, name));
  const socat = background(
    "socat",
    ends.map((path) => `pty,raw,echo=0,link=${path}`),
  );
  await until(() => ends.every((path) => existsSync(path)));
  const far = await openSerial(ends[1], 57600);
  onTestFinished(() => far.close());
  return { far, stop: socat.stop };
}

/** The command line, with its results split into fields as they come. */
export function startLive(folder: string, command: string) {
  const started = start(folder, command);
  onTestFinished(() => void started.child.kill("SIGKILL"));
  const rows = () =>
    started.output.stdout
      .split("\n")
      .slice(1, -1)
      .map((line) => line.split(","));
  const waitFor = (holds) =>
    until(() => {
      if (holds()) return true;
      if (started.child.exitCode !== null) throw new Error(`romlet has ended: ${started.output.stderr}`);
    });
  return { ...started, rows, waitFor };
}
