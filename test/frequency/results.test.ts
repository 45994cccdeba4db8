import { expect, it } from "vitest";
import { exportC, inspect } from "../../compiler/index.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { replayLog } from "../../compiler/readers/replay.js";
import { readWiring } from "../../firmware-host/live/wiring.js";
import { Pins } from "../../firmware-host/sinks/pins.js";
import { decodeFile } from "../../runtime/file.js";
import { load, Status } from "../../runtime/index.js";
import { oscillatorFile } from "./oscillators.js";

/** At ω = 2 it gives −2i · u. */
const own = [{ square: 4, damping: 0.25, gain: 1 }];
const bytes = oscillatorFile({ own, hole: [3, 4] });

it.each([
  ["certified", "y_re,y_im,y_bound,status\n0,-2,0.001,ok\n"],
  ["estimate", "y_re,y_im,y_bound,y_error,status\n0,-2,inf,0.001,ok\n"],
])("prints two parts and one radius for a complex output that is %s", async (guarantee, wanted) => {
  let text = "";
  const model = load(oscillatorFile({ own, guarantee }));
  for await (const piece of replayLog(model, [Buffer.from("w,u\n2,1\n")], { file: "log" })) text += piece;
  expect(text).toBe(wanted);
});

it("names a complex output once in an inspection, and by its parts in a program", () => {
  expect(inspect(bytes).outputs).toMatchObject([{ name: "y", guarantee: "certified", complex: true }]);
  expect(["y_re", "y_im"].map((name) => load(bytes).indexOf(name))).toEqual([0, 1]);
  expect(exportC(bytes)["ring.h"]).toMatch(/radius.*RING_OUT_Y_RE 0 .*RING_OUT_Y_IM 1 /s);
});

it("refuses a file whose parts are not in pairs", () => {
  const { metadata, program } = decodeFile(bytes);
  const swapped = { ...metadata, outputs: metadata.outputs.toReversed() };
  expect(() => load(encodeModel(swapped, program))).toThrow(/stands without the other/);
});

it("drives a pin by the magnitude, or by one part", () => {
  const levelsOf = (output) => {
    const inputs = { w: { constant: 2 }, u: { constant: 1 } };
    const wiring = { inputs, pins: [{ pin: 9, output, above: 5.1 }] };
    const pins = new Pins(readWiring(wiring, load(bytes).metadata, true).rules);
    let level: number;
    pins.connect((_, written) => {
      level = written;
    });
    return [0.05, 0.2, 1.2].map((radius) => {
      pins.update({ values: [-3, 4], bounds: [radius, radius], status: Status.ok });
      return level;
    });
  };
  expect(["y", "y_re", "y_im"].map((output) => levelsOf(output).join(""))).toEqual(["011", "000", "001"]);
});
