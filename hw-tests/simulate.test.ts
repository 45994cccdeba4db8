import { once } from "node:events";
import { simulate } from "romlet/firmware-host";
import { load, Status } from "romlet/runtime";
import { expect, onTestFinished, test } from "vitest";
import { exportC } from "../compiler/export/c.js";
import { Builder } from "../compiler/program/builder.js";
import { float32, float64 } from "../compiler/program/precision.js";
import { startOnPico } from "../firmware-host/emulators/pico.js";
import { romlet, start } from "../test/cli/romlet.js";
import { scratchFolder } from "../test/scratch-folder.js";
import { lagFile } from "../test/verify/lag.js";
import { cortexM0Flags } from "./cortex-m4.js";
import { runFirmware } from "./harness.js";
import { fileOf, noise, randomCase } from "./sample-models.js";
import { replayOf } from "./script.js";
import { runTool, withFiles } from "./tools.js";
import { runInTypeScript } from "./typescript.js";
import { testWith } from "./with-tools.js";

const boards = { uno: testWith("avr"), pico: testWith("cortexM"), "cortex-m4f": testWith("cortexM") };
const lag = lagFile({ target: "atmega328p", output: { guarantee: "estimate" } });
const log = "time,u,k\n0.1,0.3,1\n0.2,,1.7\n0.55,1e-42,2\n0.56,1e300,1.1\n0.9,0.2,1.3\n";

function programWith({ constants = 1, state = 1 }) {
  const p = new Builder(float32, { inputs: 1, outputs: 1 });
  const [table, x] = [p.constant(Array.from({ length: constants }, (_, i) => noise(i))), p.state("x", state)];
  return fileOf(p.build({ step: () => p.values.set(table.sum().plus(x.sum())) }));
}

for (const [board, boardTest] of Object.entries(boards)) {
  boardTest(`simulate prints on the ${board} what run prints, and its emulated figures`, async () => {
    const folder = scratchFolder({ "m.romlet": lag, "log.csv": log });
    const run = await romlet(folder, "run m.romlet --csv log.csv --resample");
    const { code, stdout, stderr } = await romlet(
      folder,
      `simulate m.romlet --board ${board} --csv log.csv --resample`,
    );
    expect(stderr).toMatch(/^Emulated \S+ flash \d{3,4} bytes, RAM \d{2,3} bytes, worst step \d{2,5} \w+\.\n$/);
    expect([code, stdout]).toEqual([0, run.stdout]);
    expect(stdout.split("\n")).toHaveLength(7);
  });

  boardTest(`a simulated ${board} resets, saves and restores as a loaded model does`, async () => {
    const simulated = await simulate(lag, { board });
    onTestFinished(() => simulated.close());
    const story = (model) => {
      const results = () => [[...model.values], [...model.bounds], [...model.errors]];
      const step = (u) => {
        model.inputs[model.indexOf("u")] = u;
        return [model.step(), results()];
      };
      const first = [results(), step(1), step(0.5)];
      const saved = model.save();
      model.reset();
      const refusals = [model.restore(saved.subarray(1), 0), model.restore(saved.toReversed(), 0)];
      return [first, saved, results(), refusals, model.restore(saved, 2), results(), step(0.25)];
    };
    expect(story(simulated)).toEqual(story(load(lag)));
    simulated.close();
    expect(() => simulated.step()).toThrow("This simulation is closed");
  });
}

boards.pico("random programs keep their bits in rp2040js", () => {
  for (const { bytes, rows } of [randomCase(21, float32), randomCase(22, float32), randomCase(23, float64)]) {
    expect(replayOf(runFirmware(bytes, startOnPico(bytes), rows))).toEqual(runInTypeScript(bytes, rows));
  }
});

boards.pico("under the Arduino-Pico core, exported C calls the routines that the linker has not wrapped", () => {
  const imports = withFiles(exportC(lag), (directory) => {
    runTool("arm-none-eabi-gcc", [...cortexM0Flags, "-Os", "-DARDUINO_ARCH_RP2040", "-c", "lag.c"], directory);
    return runTool("arm-none-eabi-objdump", ["-r", "lag.o"], directory).match(/\w*aeabi_f(add|mul|div|cmp)\w*/g);
  });
  expect(imports).toContain("__real___aeabi_fmul");
  expect(imports.filter((name) => !name.startsWith("__real_"))).toEqual([]);
});

boards["cortex-m4f"]("simulate answers each row of a pipe before the next, and stops at a bad one", async () => {
  const folder = scratchFolder({ "m.romlet": lag });
  const { child, output, result } = start(folder, "simulate m.romlet --board cortex-m4f --csv -");
  child.stdin.write("k,u\n1,1\n");
  await Promise.race([once(child.stdout, "data"), result]);
  expect(output.stdout).toMatch(/,ok\n$/);
  child.stdin.end("1,one\n");
  expect(await result).toMatchObject({ code: 2, stderr: expect.stringMatching(/^standard input:3: "one".*\n$/) });
});

boards.uno("a model that does not fit is refused with the memory that it lacks", async () => {
  const refusal = (options, board) => expect(simulate(programWith(options), { board })).rejects;
  await refusal({ state: 480 }, "uno").toThrow(/fit an Uno: it needs at least \d+ bytes of RAM.*--target atmega328p/);
  await refusal({ constants: 9000 }, "uno").toThrow(/fit an Uno: it needs at least 360\d\d bytes of flash/);
  await refusal({ constants: 8000 }, "uno").toThrow(/fit an Uno: it needs .* flash/);
  const large = await simulate(programWith({ constants: 6500, state: 400 }), { board: "uno" });
  expect(large.step()).toBe(Status.ok);
  expect(() => large.save()).toThrow("no RAM left for the 1608 bytes");
});

boards.pico("a model whose state and saved copy outgrow a Pico is refused", async () => {
  await expect(simulate(programWith({ state: 40_000 }), { board: "pico" })).rejects.toThrow(/fit a Pico.* RAM/);
});

test("float64 on an Uno, a damaged file and an unknown board are each one message", async () => {
  const folder = scratchFolder({ "wide.romlet": lagFile(), "cut.romlet": lag.subarray(0, -3), "log.csv": log });
  const messages = {
    "wide.romlet --board uno": /^this model is in float64.*--target atmega328p.*\n$/,
    "cut.romlet --board pico": /^cut\.romlet: .*\n$/,
    "wide.romlet --board mega": /^error: .*uno, pico, cortex-m4f\.\n$/,
  };
  for (const [words, message] of Object.entries(messages)) {
    const result = await romlet(folder, `simulate ${words} --csv log.csv`);
    expect(result).toEqual({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
  }
  await expect(simulate(lag, { board: "toString" })).rejects.toThrow("Unknown board");
});

test("a missing toolchain is one message that says what to install", async () => {
  const folder = scratchFolder({ "m.romlet": lag, "log.csv": log });
  const packages = { uno: "gcc-avr avr-libc", "cortex-m4f": "gcc-arm-none-eabi .* qemu-system-arm" };
  for (const [board, names] of Object.entries(packages)) {
    const { PATH } = process.env;
    process.env.PATH = folder;
    const result = romlet(folder, `simulate m.romlet --board ${board} --csv log.csv`);
    process.env.PATH = PATH;
    const stderr = expect.stringMatching(new RegExp(`^Simulating .* needs .*sudo apt install ${names}\n$`));
    expect(await result).toEqual({ code: 2, stdout: "", stderr });
  }
});
