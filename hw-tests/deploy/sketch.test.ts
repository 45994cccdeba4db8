import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import { type BoardResult, connect } from "../../firmware-host/protocol/board.js";
import { firmwareSources } from "../../firmware-host/protocol/firmware-sources.js";
import type { Link } from "../../firmware-host/serial.js";
import { buildFolder } from "../c-runtime/builds.js";
import { cortexM0Flags } from "../cortex-m4.js";
import { runTool } from "../tools.js";
import { testWith } from "../with-tools.js";
import { checkBoard, counterModel } from "./checks.js";

const mock = fileURLToPath(new URL("mock-arduino", import.meta.url));
const sources = firmwareSources("arduino", "sketch");
const units = Object.keys(sources).filter((name) => name.endsWith(".c"));
const sketchFlags = ["-std=gnu++11", "-Wall", "-Wextra", "-Werror", `-I${mock}`];
const sketch = ["-include", "Arduino.h", "-xc++", "-c", "sketch.ino", "-o", "sketch.o"];
const timeout = 60_000;

const cores = [
  { name: "Pico", macros: ["-DARDUINO_ARCH_RP2040"], persistent: true },
  { name: "ESP32", macros: ["-DARDUINO_ARCH_ESP32", "-DCONFIG_IDF_TARGET_ESP32"], persistent: true },
  { name: "other 32-bit board", macros: [], persistent: false },
];

function start(folder: string): Link {
  const child = spawn("./board", { cwd: folder, stdio: ["pipe", "pipe", "inherit"] });
  const closed = once(child, "close");
  child.stdin.on("error", () => {});
  onTestFinished(() => void child.kill());
  return {
    write: (bytes) => void child.stdin.write(bytes),
    onData: (listener) => void child.stdout.on("data", listener),
    onClose: (listener) => void closed.then(listener),
    close: async () => {
      child.stdin.end();
      await closed;
    },
  };
}

let built: string | undefined;

function folderWithObjects(): string {
  if (built === undefined) {
    built = buildFolder(sources);
    runTool("gcc", ["-std=gnu17", "-Os", "-c", ...units], built);
  }
  return built;
}

for (const { name, macros, persistent } of cores) {
  testWith("host")(`the sketch passes the board checks on a mock of the ${name}`, async () => {
    const folder = folderWithObjects();
    const objects = ["sketch.o", ...units.map((unit) => unit.replace(/c$/, "o"))];
    writeFileSync(join(folder, "flash.bin"), "");
    runTool("g++", [...sketchFlags, ...macros, ...sketch], folder);
    runTool("g++", [...sketchFlags, ...macros, join(mock, "core.cpp"), ...objects, "-o", "board"], folder);

    const board = await connect(start(folder), { timeout });
    await checkBoard(board);
    const channels = [0, 1].map((k) => ({ input: k, channel: k, scale: 1, offset: 0 }));
    await board.deploy(counterModel(undefined, 7), { channels });
    const result = await new Promise<BoardResult>((resolve, reject) => board.stream(resolve, reject).catch(reject));
    expect(result.inputs).toEqual([expect.closeTo(1.1, 5), NaN]);
    await board.close();

    const restarted = await connect(start(folder), { timeout });
    await restarted.close();
    expect([restarted.info.persistent, restarted.holds(counterModel(undefined, 7))]).toEqual([persistent, persistent]);
  });
}

testWith("armCxx")("the sketch compiles for the Pico's processor", () => {
  const folder = buildFolder(sources);
  const flags = [...cortexM0Flags, "-Os", ...cores[0].macros];
  runTool("arm-none-eabi-g++", [...flags, ...sketchFlags, ...sketch], folder);
  runTool("arm-none-eabi-gcc", [...flags, "-Wall", "-Wextra", "-Werror", "-c", ...units], folder);
  expect(runTool("arm-none-eabi-nm", ["-u", "interpreter.o"], folder)).toContain("__real___aeabi_fmul");
});

testWith("avr")("built for an Uno, the sketch points to the exporter", () => {
  const build = () => runTool("avr-g++", ["-mmcu=atmega328p", ...sketchFlags, ...sketch], buildFolder(sources));
  expect(build).toThrow(/#error.*Uno.*romlet export MODEL.romlet --to arduino/);
});
