import { readdirSync } from "node:fs";
import { Uno } from "romlet/firmware-host";
import { load } from "romlet/runtime";
import { expect, test } from "vitest";
import { exportArduino } from "../compiler/export/arduino.js";
import { Builder } from "../compiler/program/builder.js";
import { float32 } from "../compiler/program/precision.js";
import { Status } from "../runtime/status.js";
import { romlet } from "../test/cli/romlet.js";
import { oscillatorFile } from "../test/frequency/oscillators.js";
import { scratchFolder } from "../test/scratch-folder.js";
import { lagFile } from "../test/verify/lag.js";
import { buildSketch } from "./arduino.js";
import { fileOf, noise } from "./sample-models.js";
import { testWith } from "./with-tools.js";

const arduinoTest = testWith("arduino");
const example = "libraries/model/examples/Predict/Predict.ino";

function buildExample(bytes, change = (text) => text) {
  const files = Object.entries(exportArduino(bytes)).map(([name, text]) => [`libraries/model/${name}`, change(text)]);
  return buildSketch(scratchFolder(Object.fromEntries(files)), example);
}

/** An Uno, and a function that runs it to the end of its next line and gives that line's fields. */
function boot(hex) {
  const uno = new Uno(hex);
  let text = "";
  uno.open().onData((bytes) => {
    text += Buffer.from(bytes).toString("latin1");
  });
  const nextLine = () => {
    for (const limit = uno.cycles + Uno.frequency; !text.includes("\n") && uno.cycles < limit; ) uno.run(500);
    const [line, ...rest] = text.split("\r\n");
    text = rest.join("\r\n");
    return line.split(",");
  };
  return { uno, nextLine };
}

/** Counts the steps with a reading in y0, and all the periods that it is told of in y1. Its bounds are its time step. */
function counter(step, metadata = {}, constants = 1) {
  const p = new Builder(float32, { inputs: 1, outputs: 2 });
  const counts = p.state("counts", 2);
  const [read, all] = [counts.at(0), counts.at(1)];
  const table = p.constant(Array.from({ length: constants }, (_, i) => noise(i)));
  const program = p.build({
    step: () => {
      const isThere = p.inputs.equals(p.inputs);
      p.raise(Status.gap, isThere.not());
      read.set(read.plus(isThere));
      all.set(all.plus(1));
      p.values.set(counts);
      p.bounds.set(step);
      p.errors.set(table.sum());
    },
    resume: (elapsed) => all.set(all.plus(elapsed.over(step).plus(0.5).floor())),
  });
  return fileOf(program, { time: { step, scheme: "backward-euler" }, ...metadata });
}

arduinoTest("the exported example reads its pins and prints what the runtime gives, with a rail as a gap", async () => {
  const bytes = lagFile({ target: "atmega328p" });
  const folder = scratchFolder({ "m.romlet": bytes });
  expect(await romlet(folder, "export m.romlet --to arduino -o libraries/model")).toMatchObject({ code: 0 });
  const { uno, nextLine } = boot(buildSketch(folder, example).hex);
  expect(nextLine()).toEqual(["tick", "y", "y_bound", "status", "missed"]);
  const model = load(bytes);
  const fraction = (count) => ((count + 0.5) / 1024 - 0.1) / 0.8;
  for (const [row, count] of [900, 200, 1023, 0, 512].entries()) {
    uno.setAnalog(0, (5 * 300.5) / 1024);
    uno.setAnalog(1, (5 * (count + 0.5)) / 1024);
    const isRail = count % 1023 === 0;
    model.inputs.set([1 + fraction(300), isRail ? NaN : fraction(count)]);
    model.step();
    const [tick, value, bound, ...rest] = nextLine();
    expect([tick, ...rest]).toEqual([`${row + 1}`, isRail ? "gap" : "ok", "0"]);
    expect(value / model.values[0]).toBeCloseTo(1, 4);
    expect(bound / model.bounds[0]).toBeCloseTo(1, 4);
  }
});

arduinoTest("the example's ticks do not drift at a period that is no whole number of microseconds", () => {
  const period = 0.0100009;
  const marked = (text) =>
    text.replace(/^ {2}readSensors\(\);/m, "digitalWrite(13, ticks % 2); pinMode(13, OUTPUT);$&");
  const { uno } = boot(buildExample(counter(period), marked).hex);
  const edges = [];
  for (let level = uno.pin(13); edges.length < 202 && uno.cycles < 3 * Uno.frequency; uno.run(100)) {
    if (uno.pin(13) !== level) edges.push(uno.cycles / Uno.frequency);
    level = uno.pin(13);
  }
  // Whole microseconds would be off by 180 µs. A turn of the loop takes about 20.
  expect(Math.abs(edges[201] - edges[1] - 200 * period)).toBeLessThan(40e-6);
});

for (const [how, step, constants] of [
  ["stepped through while a line is printed", 0.002, 1],
  ["passed at once by a model that is too slow, whose constants exceed the RAM", 0.0001, 1000],
]) {
  arduinoTest(`missed ticks are gaps, ${how}`, () => {
    const slowly = (text) => text.replace("Serial.println(missedTicks);", "$& delay(4);");
    const { hex, data } = buildExample(counter(step, {}, constants), slowly);
    expect(data).toBeLessThan(400);
    const { uno, nextLine } = boot(hex);
    uno.setAnalog(0, 2);
    const [tick, read, bound, all, , status, missed] = Array.from({ length: 5 }, nextLine).at(-1);
    expect(Number(missed)).toBeGreaterThan(2);
    expect([Number(all), Number(read) + Number(missed), status]).toEqual([Number(tick), Number(tick), "gap"]);
    expect(bound / step).toBeCloseTo(1, 5);
    expect(Math.abs(uno.cycles / Uno.frequency - tick * step)).toBeLessThan(0.04);
  });
}

arduinoTest("a steady model named as a header of C builds, and the user's text stays text", () => {
  const text = '"\\ */ ??/ é // %s';
  const outputs = ["a", text].map((name) => ({ name, guarantee: "none", unit: text }));
  const inputs = [{ name: "u", range: [-1e300, 1], accuracy: 0, unit: text }];
  const { nextLine } = boot(buildExample(counter(1, { name: "math", time: undefined, inputs, outputs })).hex);
  const quoted = `"${text.replace('"', '""')}`;
  expect(Buffer.from(nextLine().join(), "latin1").toString()).toBe(
    `tick,a,a_bound,${quoted}",${quoted}_bound",status,missed`,
  );
  expect(nextLine().slice(-2)).toEqual(["gap", "0"]);
});

test("a float64 file is refused with the cure, and nothing is written", async () => {
  const folder = scratchFolder({ "m.romlet": lagFile() });
  const stderr = expect.stringMatching(/^this model is in float64.*--target atmega328p.*\n$/);
  expect(await romlet(folder, "export m.romlet --to arduino -o out")).toEqual({ code: 2, stdout: "", stderr });
  expect(readdirSync(folder)).toEqual(["m.romlet"]);
});

test("firmware that is no Intel hex, is damaged or is too large is refused", () => {
  const end = ":00000001FF\n";
  expect(new Uno(`:02000000FFCF30\r\n${end}`).pin(13)).toBeUndefined();
  expect(() => new Uno("sketch.hex")).toThrow("line 1 of the firmware is not Intel hex");
  expect(() => new Uno(`:02000000FFCF31\n${end}`)).toThrow("damaged");
  expect(() => new Uno(":02000000FFCF30\n")).toThrow("no end record");
  expect(() => new Uno(`:02800000FFCFB0\n${end}`)).toThrow("beyond 32768 bytes");
});

arduinoTest("the example prints a complex output as two parts and one radius", () => {
  const own = [{ square: 4, damping: 0.25, gain: 1 }];
  const { uno, nextLine } = boot(buildExample(oscillatorFile({ own, target: "atmega328p", radius: 0.5 })).hex);
  for (const pin of [0, 1]) uno.setAnalog(pin, 2.5);
  expect(nextLine()).toEqual(["tick", "y_re", "y_im", "y_bound", "status", "missed"]);
  const [, re, im, ...rest] = nextLine();
  expect([re / im, ...rest]).toEqual([expect.closeTo((5.5 ** 2 - 4) / (0.25 * 5.5), 1), "0.500000", "ok", "0"]);
});
