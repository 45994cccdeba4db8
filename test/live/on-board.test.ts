import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { hostStepper } from "../../compiler/readers/stepper.js";
import { runWired } from "../../firmware-host/live/run.js";
import { firmwareSources } from "../../firmware-host/protocol/firmware-sources.js";
import { runTool, withFiles } from "../../hw-tests/tools.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { load } from "../../runtime/index.js";
import { romlet } from "../cli/romlet.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagFile } from "../verify/lag.js";
import { Bench, bootedUno } from "./firmata-bench.js";
import { pseudoTerminal, startLive } from "./processes.js";

const lag = lagFile({ target: "cortex-m4f" });
let image: Uint8Array | undefined;

/** Romlet's firmware on an emulated STM32F405, at the port `tty` of a new folder. */
async function boardIn(files) {
  image ??= withFiles(firmwareSources("stm32f405", "romlet"), (directory) => {
    runTool("make", ["romlet-qemu.elf"], directory);
    return readFileSync(join(directory, "romlet-qemu.elf"));
  });
  const folder = scratchFolder({ ...files, "lag.romlet": lag, "firmware.elf": image });
  const { far } = await pseudoTerminal(folder);
  let qemu = powerOn();
  function powerOn() {
    const flags = "-M netduinoplus2 -display none -monitor none -nic none -serial stdio -kernel firmware.elf";
    const semihosting = ["-semihosting-config", "enable=on,target=native"];
    const child = spawn("qemu-system-arm", [...flags.split(" "), ...semihosting], { cwd: folder });
    child.stdout.on("data", far.write);
    child.stdin.on("error", () => {});
    onTestFinished(() => void child.kill("SIGKILL"));
    return child;
  }
  far.onData((bytes) => qemu.stdin.write(bytes));
  const cutPower = async () => {
    qemu.kill("SIGKILL");
    await once(qemu, "close");
    qemu = powerOn();
  };
  return { folder, cutPower };
}

testWith("boardOnPty")("run --port sends rows to the model that the board holds, and refuses another", async () => {
  const { folder } = await boardIn({
    "other.romlet": lagFile({ target: "cortex-m4f", bias: 1 }),
    "log.csv": "time,k,u\n0,1,0.3\n0.1,2,\n0.5,1.5,0.9\n",
    "wiring.yaml": "inputs: { k: { constant: 1.1 }, u: { constant: 0.3 } }",
  });
  const run = (flags) => romlet(folder, `run ${flags}`);
  const refusal = (message) => ({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
  expect(await run("lag.romlet --port tty")).toEqual(refusal("holds no model"));
  expect(await romlet(folder, "deploy lag.romlet --port tty")).toMatchObject({ code: 0 });
  expect(await run("other.romlet --port tty --csv log.csv")).toEqual(refusal("holds another model than other.romlet"));
  expect(await run("lag.romlet --port tty")).toEqual(refusal("reads none of the model's inputs itself"));

  const onHost = await run("lag.romlet --csv log.csv --resample");
  expect(onHost.stdout).toMatch(/,ok\n.*,gap\n.*,ok\n$/);
  expect(await run("lag.romlet --csv log.csv --resample --port tty")).toEqual(onHost);
  const live = await run("lag.romlet --wiring wiring.yaml --port tty --steps 5 --record live.csv");
  expect(live.stdout.match(/,ok\n/g)).toHaveLength(5);
  expect((await run("lag.romlet --csv live.csv")).stdout).toBe(live.stdout);
});

testWith("boardOnPty")("run --port follows a board that steps from its own ADC, across a power cut", async () => {
  const { folder, cutPower } = await boardIn({});
  await romlet(folder, "deploy lag.romlet --port tty --analog k=0:0.3:1 --analog u=1:0.3");
  const run = startLive(folder, "run lag.romlet --port tty");
  await run.waitFor(() => run.rows().length >= 3);
  await cutPower();
  await run.waitFor(() => run.output.stderr.includes("tty is back"));
  const before = run.rows().length;
  await run.waitFor(() => run.rows().length >= before + 3);
  run.child.kill("SIGINT");
  expect(await run.result).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/\d+ results, \d+ missed, \d+ reconn/),
  });
  for (const [, value, bound] of run.rows()) expect(Number(value) > 0 && Number(bound) < 1).toBe(true);
});

it("trips the pins while a board's answers lag, and ends when it is lost", async () => {
  const bench = new Bench(bootedUno());
  const host = hostStepper(load(lag));
  const waiting = [];
  let lags = false;
  const step = (inputs) => new Promise((resolve, reject) => (lags ? waiting.push(reject) : resolve(host.step(inputs))));
  const wiring = {
    board: { port: "uno" },
    inputs: { k: { constant: 1 }, u: { constant: 0 } },
    pins: [{ pin: 9, output: "y", above: 1 }],
  };
  let failure: unknown;
  runWired({ metadata: host.metadata, step }, { wiring, clock: bench.clock, openPort: bench.openPort }).catch(
    (error) => {
      failure = error;
    },
  );
  await bench.until(() => bench.clock.time > 2500 && bench.uno.pin(9) === false);
  lags = true;
  await bench.until(() => bench.uno.pin(9));
  expect(waiting).toHaveLength(11);
  for (const reject of waiting) reject("lost");
  await bench.until(() => failure);
  expect([failure, bench.uno.pin(9), bench.openLinks]).toEqual(["lost", true, 0]);
});
