import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, it, onTestFinished } from "vitest";
import { checkRunOptions } from "../../cli/run-options.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { romlet } from "../cli/romlet.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagFile } from "../verify/lag.js";
import { bootedUno } from "./firmata-bench.js";
import { pseudoTerminal, startLive, until } from "./processes.js";

const withPty = testWith("pty");
const files = {
  "lag.romlet": lagFile({ accuracy: 0.002 }),
  "still.yaml": "inputs: { k: { constant: 1 }, u: { constant: 0.5 } }",
  "lines.yaml": "inputs: { k: { serial: tty, field: k }, u: { serial: tty, field: u } }",
  "uno.yaml": `
board: { port: tty, timeout: 120, adc: { reference: 5 } }
inputs: { k: { constant: 1 }, u: { pin: A0, scale: 0.2 } }
pins: [{ pin: 9, output: y, above: 1000 }]`,
};

function repeat(act) {
  const timer = setInterval(act, 1);
  onTestFinished(() => clearInterval(timer));
}

describe("romlet run --wiring", () => {
  withPty("reads StandardFirmata through a real serial port, and leaves the fan on however it ends", async () => {
    const folder = scratchFolder(files);
    const { far } = await pseudoTerminal(folder);
    const uno = bootedUno();
    const link = uno.open();
    far.onData(link.write);
    link.onData(far.write);
    uno.setAnalog(0, 2.5);
    repeat(() => uno.run(40_000));
    for (const ending of ["SIGINT", "SIGTERM", "closed output"]) {
      const run = startLive(folder, "run lag.romlet --wiring uno.yaml --record log.csv");
      await run.waitFor(() => run.rows().some((row) => row[3] === "ok") && uno.pin(9) === false);
      if (ending === "closed output") run.child.stdout.destroy();
      else run.child.kill(ending);
      const { code, stdout, stderr } = await run.result;
      await until(() => uno.pin(9));
      expect(code).toBe(0);
      expect(stderr).toMatch(/^\d+ steps?, 0 skipped, \d+ overruns?, \d+ stale readings?, 0 held, .* Jitter: /m);
      expect(readFileSync(join(folder, "log.csv"), "utf8")).toMatch(/^[\d.]+,1,0\.5004\d+,,$/m);
      if (ending === "SIGINT") expect((await romlet(folder, "run lag.romlet --csv log.csv")).stdout).toBe(stdout);
      rmSync(join(folder, "log.csv"));
    }
  });

  withPty("reads lines of text, and finds the port again after it has vanished", async () => {
    const folder = scratchFolder(files);
    let pty = await pseudoTerminal(folder);
    repeat(() => pty.far.write(Buffer.from("k=1.5 u=0.25\r\n")));
    const run = startLive(folder, "run lag.romlet --wiring lines.yaml");
    const statuses = () =>
      run
        .rows()
        .map((row) => row[3])
        .join(" ");
    await run.waitFor(() => statuses().includes("ok"));
    await pty.stop();
    for (const name of ["tty", "far"]) rmSync(join(folder, name));
    await run.waitFor(() => run.output.stderr.includes("no such port") && statuses().endsWith("gap"));
    pty = await pseudoTerminal(folder);
    await run.waitFor(() => run.output.stderr.includes("tty is back") && statuses().endsWith("ok"));
    run.child.kill("SIGTERM");
    expect(await run.result).toMatchObject({ code: 0, stderr: expect.stringContaining("1 reconnection.") });
  });

  it("stops after --steps, and resumes with the age of its state", async () => {
    const folder = scratchFolder(files);
    const first = await romlet(folder, "run lag.romlet --wiring still.yaml --steps 3 --state s");
    expect(first.stdout).toMatch(/^time,y,y_bound,status\n0,.*,ok\n0.1,.*,ok\n0.2,.*,ok\n$/);
    const anHourAgo = Date.now() / 1000 - 3600;
    utimesSync(join(folder, "s"), anHourAgo, anHourAgo);
    const second = await romlet(folder, "run lag.romlet --wiring still.yaml --steps 1 --state s --record log.csv");
    const [, value, bound] = second.stdout.split("\n")[1].split(",").map(Number);
    expect(value).toBeCloseTo(0.5 * (1 - 1.1 ** -4), 12);
    expect(bound * 1.1).toBeGreaterThan(3600);
    expect((await romlet(folder, "run lag.romlet --csv log.csv")).stdout).toBe(second.stdout);
  });

  it.each([
    ["--wiring lines.yaml --record log.csv --state s --serve 0", /cannot open tty at 9600 baud: there is no such port/],
    ["--wiring still.yaml --record uno.yaml", /cannot record to uno.yaml/],
    ["--wiring still.yaml --mqt=mqtt://ann:sesame@127.0.0.1", /unknown option '--mqt=mqtt:\/\/…@127/],
  ])("refuses %s, and writes nothing", async (flags, message) => {
    const folder = scratchFolder(files);
    const result = await romlet(folder, `run lag.romlet ${flags}`);
    expect(result).toEqual({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
    expect(["log.csv", "s"].filter((name) => existsSync(join(folder, name)))).toEqual([]);
  });

  it.each([
    [{}, /--csv LOG, --wiring FILE or --port PORT/],
    [{ csv: "a", wiring: "b" }, /Choose one/],
    [{ port: "a", state: "b" }, /Remove --state/],
    [{ port: "a", record: "b" }, /Name them with --wiring/],
  ])("refuses the options %j", (options, message) => expect(() => checkRunOptions(options)).toThrow(message));

  it("compiles and runs without the optional packages, and names the one that a wiring needs", () => {
    const folder = scratchFolder({
      ...files,
      "log.csv": "u\n1\n",
      "model.yaml": `
name: lag
inputs: { u: { range: [0, 1] } }
system: { stiffness: [{ matrix: [[2]] }], load: [{ vector: [1], input: u }] }
outputs: { y: { vector: [1] } }`,
      "hide.mjs": 'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
      "hooks.mjs": `export function resolve(name, context, next) {
        if (/^(serialport|johnny-five|firmata-io|mqtt)$/.test(name)) throw new Error("not installed");
        return next(name, context);
      }`,
    });
    const main = fileURLToPath(new URL("../../cli/main.ts", import.meta.url));
    const tsx = fileURLToPath(new URL("../../node_modules/tsx/dist/loader.mjs", import.meta.url));
    const bare = (command) =>
      spawnSync(process.execPath, ["--import", tsx, "--import", "./hide.mjs", main, ...command.split(" ")], {
        cwd: folder,
        encoding: "utf8",
      });
    expect(bare("compile model.yaml -o m.romlet")).toMatchObject({ status: 0 });
    expect(Number(bare("run m.romlet --csv log.csv").stdout.split(/[\n,]/)[3])).toBeCloseTo(0.5, 12);
    expect(bare("run lag.romlet --wiring still.yaml --steps 1").status).toBe(0);
    const { status, stderr } = bare("run lag.romlet --wiring uno.yaml");
    expect([status, stderr]).toEqual([2, expect.stringMatching(/^[^\n]*Run "npm install johnny-five"\.\n$/)]);
  });
});
