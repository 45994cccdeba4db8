import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readModel, truthModel } from "romlet/compiler";
import { Uno } from "romlet/firmware-host";
import { expect } from "vitest";
import { romlet } from "../test/cli/romlet.js";
import { scratchFolder } from "../test/scratch-folder.js";
import { buildSketch } from "./arduino.js";
import { testWith } from "./with-tools.js";

const tutorial = readFileSync(new URL("../docs/tutorial.md", import.meta.url), "utf8").replaceAll("\r", "");
const blocks = (language) =>
  [...tutorial.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);
const rowsOf = (csv) =>
  csv
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split(","));

testWith("arduino")("the tutorial's commands lead from its mesh to a sketch whose bounds hold", async () => {
  const folder = scratchFolder();
  cpSync(new URL("../models/power-module", import.meta.url), folder, { recursive: true });
  expect(blocks("yaml")).toEqual([readFileSync(join(folder, "model.yaml"), "utf8").replaceAll("\r", "")]);

  const printed = {};
  for (const line of blocks("sh").join("").trim().split("\n")) {
    const { code, stdout, stderr } = await romlet(folder, line.replace(/^romlet /, ""));
    expect(code, `${line}\n${stderr}`).toBe(0);
    printed[line.split(" ")[1]] = stdout;
  }
  expect(readModel(join(folder, "first.yaml")).system.size).toBe(689);
  expect(rowsOf(printed.run).map((row) => row.at(-1))).toEqual(["ok", "ok", "ok", "ok", "gap", "ok"]);
  for (const [k, [, value, bound]] of rowsOf(printed.simulate).entries()) {
    expect(Math.abs(value - rowsOf(printed.run)[k][1])).toBeLessThan(Number(bound));
  }

  const model = readModel(join(folder, "model.yaml"));
  const uno = new Uno(buildSketch(folder, "libraries/power_module/examples/Predict/Predict.ino").hex);
  const row = [...model.parameters, ...model.inputs].map(({ range: [low, high] }, pin) => {
    const share = [400.5, 800.5, 300.5][pin] / 1024;
    uno.setAnalog(pin, 5 * share);
    return low + ((high - low) * (share - 0.1)) / 0.8;
  });
  let text = "";
  uno.open().onData((bytes) => {
    text += Buffer.from(bytes).toString("latin1");
  });
  uno.run(0.7 * Uno.frequency);
  const lines = rowsOf(text).slice(0, 5);
  expect(lines).toHaveLength(5);
  const truth = truthModel(model);
  for (const [k, [tick, value, bound, ...rest]] of lines.entries()) {
    expect([Number(tick), ...rest]).toEqual([k + 1, "ok", "0"]);
    expect(Math.abs(value - truth.step(row)[0])).toBeLessThan(Number(bound));
    expect(Number(bound)).toBeLessThan(0.5);
  }
});
