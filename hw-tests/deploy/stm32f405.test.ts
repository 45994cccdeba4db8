import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { float32, float64 } from "../../compiler/program/precision.js";
import { connect } from "../../firmware-host/protocol/board.js";
import { romlet } from "../../test/cli/romlet.js";
import { scratchFolder } from "../../test/scratch-folder.js";
import { buildFolder } from "../c-runtime/builds.js";
import { strictFlags } from "../harness.js";
import { fileOf, kernelProgram, noiseRows } from "../sample-models.js";
import { runTool } from "../tools.js";
import { testWith } from "../with-tools.js";
import { checkBoard, counterModel, expectSameBits } from "./checks.js";

const qemuTest = testWith("stm32");
const timeout = 60_000;

async function buildFirmware(): Promise<string> {
  const folder = buildFolder();
  expect(await romlet(folder, "firmware --board stm32f405 -o .")).toMatchObject({ code: 0 });
  runTool("make", ["romlet.bin", "romlet-qemu.elf", "CRYSTAL_MHZ=8", `CFLAGS=-O2 ${strictFlags.join(" ")}`], folder);
  return folder;
}

let firmware: Promise<string> | undefined;

function firmwareFolder(): Promise<string> {
  firmware ??= buildFirmware();
  return firmware;
}

/** Starts the firmware with its flash in `folder`, and gives its serial port. */
async function powerOn(folder: string, ...extra: string[]) {
  const options = [
    ["-M", "netduinoplus2", "-display", "none", "-monitor", "none", "-nic", "none", "-serial", "pty"],
    ["-semihosting-config", "enable=on,target=native", "-kernel", join(await firmwareFolder(), "romlet-qemu.elf")],
  ].flat();
  const qemu = spawn("qemu-system-arm", [...options, ...extra], { cwd: folder, stdio: ["ignore", "pipe", "inherit"] });
  const closed = once(qemu, "close");
  const cutPower = async (): Promise<void> => {
    qemu.kill("SIGKILL");
    await closed;
  };
  onTestFinished(cutPower);
  const [announcement] = await Promise.race([once(qemu.stdout, "data"), closed]);
  const port = /\/dev\/\S+/.exec(String(announcement))?.[0];
  if (port === undefined) throw new Error(`QEMU named no serial port: ${announcement}`);
  return { port, cutPower };
}

qemuTest("the firmware passes the board checks in QEMU, and keeps its model through a power cut", async () => {
  const folder = scratchFolder();
  const { port, cutPower } = await powerOn(folder);
  const board = await connect(port, { timeout });
  expect(board.info).toMatchObject({ capacity: 3 * 2 ** 17 - 256, arena: 96 * 1024, soundArithmetic: true });
  const last = await checkBoard(board);
  const large = fileOf(kernelProgram(float32, ["ldl", "dense"], [30]));
  const interrupted = board.deploy(large, { onProgress: (sent) => void (sent > 2000 && cutPower()) });
  await expect(interrupted).rejects.toThrow(/disconnected|stopped answering/);

  const again = await connect((await powerOn(folder)).port, { timeout });
  onTestFinished(() => again.close());
  expect([again.holds(last), again.info.timed]).toEqual([true, true]);
  await again.deploy(large);
  expectSameBits(large, await Promise.all(noiseRows(3, 30).map((row) => again.step(row))));
});

qemuTest("romlet deploy wires a model to the ADC, and run shows its results", async () => {
  const folder = scratchFolder({ "m.romlet": counterModel(), "wide.romlet": counterModel(float64) });
  const { port } = await powerOn(folder);
  const deployed = await romlet(folder, `deploy m.romlet --port ${port} --timeout 60 --analog u0=3:2:-1`);
  expect(deployed).toMatchObject({ code: 0, stdout: "" });
  expect(deployed.stderr).toMatch(/steps it every 0.02 s.*\nNothing is wired to u1/);
  const refused = await romlet(folder, `deploy wide.romlet --port ${port} --timeout 60`);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("--target cortex-m4f") });
  const run = await romlet(folder, `run m.romlet --port ${port} --steps 3`);
  expect(run).toMatchObject({ code: 0, stdout: expect.stringMatching(/^.*y0.*\n(.*,gap\n){3}$/) });
});

qemuTest("a board that does not answer gets one message with port, baud rate and firmware", async () => {
  const folder = scratchFolder({ "m.romlet": counterModel() });
  const { port } = await powerOn(folder, "-S");
  const { code, stderr } = await romlet(folder, `deploy m.romlet --port ${port} --baud 57600 --timeout 0.3`);
  expect(code).toBe(2);
  expect(stderr).toMatch(new RegExp(`^no Romlet firmware answers on ${port} at 57600 baud.*\n$`));
});

qemuTest("the image for the real chip opens with its stack and its reset vector", async () => {
  const image = readFileSync(join(await firmwareFolder(), "romlet.bin"));
  expect(image.readUInt32LE(0)).toBe(0x20020000);
  for (const vector of [1, 16 + 37]) {
    expect(image.readUInt32LE(4 * vector) % 2).toBe(1);
    expect(image.readUInt32LE(4 * vector) - 0x08000000).toBeLessThan(image.length);
  }
});

test("the commands refuse bad input with its cure, and overwrite nothing", async () => {
  const folder = scratchFolder({ "m.romlet": counterModel() });
  writeFileSync(join(folder, "Makefile"), "mine");
  for (const [command, message] of [
    ["firmware --board uno -o out", /romlet export MODEL.romlet --to arduino/],
    ["firmware --board stm32f405 -o .", /Makefile: a different file is there/],
    ["deploy m.romlet --port absent --analog u0=0:1,5", /Give NAME=CHANNEL:SCALE:OFFSET/],
    ["deploy m.romlet --port absent --analog U1=0", /no reading "U1". Did you mean "u1"/],
    ["deploy m.romlet --port absent", /cannot open absent at 115200 baud: there is no such port/],
  ] as const) {
    expect(await romlet(folder, command)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  }
  expect(readFileSync(join(folder, "Makefile"), "utf8")).toBe("mine");
});
