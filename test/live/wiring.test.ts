import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { InputError } from "../../compiler/input-error.js";
import { readWiring } from "../../firmware-host/live/wiring.js";
import { wiringJsonSchema } from "../../firmware-host/live/wiring-schema.js";
import { load } from "../../runtime/index.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagFile } from "../verify/lag.js";

const { metadata } = load(lagFile({ output: { measured: { accuracy: 1 } } }));
const read = (text, model = metadata) => readWiring(join(scratchFolder({ "w.yaml": text }), "w.yaml"), model);
const board = "board: { port: p, adc: { reference: 5 } }";
/** `u` stands on line 3, and the rest starts on line 4. */
const wiring = (u, ...rest) => ["inputs:", "  k: { constant: 1 }", `  u: ${u}`, ...rest].join("\n");
const pins = (...rules) => wiring("{ constant: 0 }", "pins:", ...rules.map((rule) => `  - ${rule}`), board);

describe("the wiring file", () => {
  it("reads UTF-16 with CRLF, and names in any case", () => {
    const text = wiring("{ pin: a2, scale: 2e-1, hold: 1 }", "  Y_Measured: { thermometer: TMP102 }", board);
    const { wires, period } = read(Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"));
    expect(period).toBe(100);
    expect(wires).toMatchObject([
      { reading: 0, sensor: { value: 1 } },
      { reading: 1, sensor: { channel: 2 }, scale: 0.2, hold: 1000 },
      { reading: 2, name: "y_measured", sensor: { controller: "TMP102" } },
    ]);
  });

  it("takes the pace from the model's step, or from period if it is steady", () => {
    expect(read(wiring("{ constant: 0 }", "time_unit: min")).period).toBe(6000);
    expect(read(wiring("{ constant: 0 }", "period: 0.25"), { ...metadata, time: undefined }).period).toBe(250);
  });

  it.each([
    ["", /:1: the wiring must be a map with keys from: board,/],
    ["inputs:\n  k: { constant: 1 }", /:1: nothing feeds u\. Add each/],
    [wiring("{ constant: 0 }").replace("constant: 0", "constant: 0,5"), /the comma in 0,5 ends a value/],
    [wiring("A0"), /:3: inputs.u must be a map with keys from: pin,/],
    [wiring("{ pinn: A0 }"), /:3: unknown key "pinn" in inputs.u. Did you mean "pin"\?/],
    [wiring("{ scale: 2 }"), /:3: "u" has no source/],
    [wiring("{ pin: A0, topic: t }"), /:3: "pin" does not go with "topic"/],
    [wiring("{ pin: A0 }"), /:3: this needs a board/],
    [wiring("{ pin: A0 }", "board: { port: p }"), /:3: "u" is read in volts, but the ADC has no reference/],
    [wiring("{ pin: D3 }", board), /:3: "D3" is not an analog pin/],
    [wiring("{ pin: A0, scale: 0 }", board), /:3: the scale of "u" is 0/],
    [wiring("{ thermometer: TMP63 }", board), /:3: .*Did you mean "TMP36"\?/],
    [wiring("{ thermometer: DS18B20 }", board), /:3: "u" has no "pin"/],
    [
      wiring("{ pin: A0, thermistor: { beta: 1, resistance: 1, series: 1 } }"),
      /:3: .*has no "to".*ground or reference/,
    ],
    [wiring("{ serial: p }", "  y_measured: { pin: A0 }", board), /:3: p is the port of the Firmata board/],
    [wiring("{ serial: p, baud: 300 }", "  y_measured: { serial: p, baud: 600 }"), /:4: p is given both 300 and 600/],
    [wiring("{ serial: p, hold: 0.1 }"), /:3: a hold of 0.1 s never reaches/],
    [wiring("{ serial: p }", "  y_measured: { serial: p, hold: 1 }"), /:4: a measured output counts for its own step/],
    [wiring("{ serial: p }", "  U: { serial: p }"), /:4: "u" is wired twice/],
    [wiring("{ serial: p }", "  y: { serial: p }"), /:4: the model has no reading "y"/],
    [wiring("{ topic: a/+ }"), /:3: "a\/\+" cannot be a topic/],
    [wiring("{ topic: a }"), /:3: "u" needs a broker/],
    [wiring("{ constant: 0 }", "period: 1"), /:4: the model's own step, 0.1, sets the pace/],
    [wiring("{ constant: 0 }", "time_unit: ms"), /:4: the model's step is 0.1 ms/],
    [pins("{ pin: 9, output: y }"), /:5: pin 9 has no limit/],
    [pins("{ pin: 9, output: z, above: 1 }"), /:5: the model has no output "z"/],
    [pins("{ pin: 9, output: y, above: 1, below: 2 }"), /:5: pin 9 could never be released/],
    [
      pins("{ pin: 9, output: y, above: 1 }", "{ pin: 9, output: y, below: 0, tripped: low }"),
      /:6: pin 9 is tripped both/,
    ],
  ])("refuses case %# with its line", (text, message) => {
    expect(() => read(text)).toThrow(InputError);
    expect(() => read(text)).toThrow(message);
  });

  it.each([
    "broker: http://ann:sesame@127.0.0.1",
    "broker: mqtt://ann:1/sesame@127.0.0.1",
    "broker: ws://ann:1/sesame@127.0.0.1",
    "broker: mqtt://ann:sesame%@127.0.0.1",
    "broker: ann:sesame@127.0.0.1",
    "board: mqtt://ann:sesame@127.0.0.1",
    "broker:mqtt://ann:sesame@127.0.0.1",
  ])("keeps the password out of its message about %s", (line) => {
    expect(() => read(wiring("{ topic: a }", line))).toThrow(/^(?!.*sesame).*w\.yaml:4: /);
  });

  it("names the path in a wiring that is given in code", () => {
    expect(() => readWiring({ inputs: { k: { constant: 1 }, u: {} } }, metadata)).toThrow(
      /^inputs\.u: "u" has no source/,
    );
  });

  it("has a current JSON Schema (UPDATE_SCHEMA=1 writes it anew)", () => {
    const path = new URL("../../docs/wiring.schema.json", import.meta.url);
    if (process.env.UPDATE_SCHEMA) writeFileSync(path, JSON.stringify(wiringJsonSchema()));
    expect(JSON.parse(readFileSync(path, "utf8"))).toEqual(wiringJsonSchema());
  });
});
