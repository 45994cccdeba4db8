import { EventEmitter } from "node:events";
import { createRequire } from "node:module";
import { beforeAll, beforeEach, describe, expect, it } from "vitest";
import { truthModel } from "../../compiler/truth/truth-model.js";
import type { Uno } from "../../firmware-host/emulators/avr.js";
import { Status } from "../../runtime/index.js";
import { lagFile, lagModel } from "../verify/lag.js";
import { Bench, bootedUno, forget, unoWith } from "./firmata-bench.js";

const require = createRequire(import.meta.url);
const five = require("johnny-five");
const lag = lagFile({ accuracy: 0.002 });
const inputs = { k: { constant: 1 }, u: { pin: "A0", scale: 0.2 } };
const fan = [{ pin: 9, output: "y", above: 2 }];
const last = (run) => run.results.at(-1);

let uno: Uno;
let bench: Bench;
beforeAll(() => {
  uno = bootedUno();
});
beforeEach(() => {
  forget(uno);
  uno.setAnalog(0, 2.5);
  bench = new Bench(uno);
});

describe("StandardFirmata on an emulated Uno, behind johnny-five", () => {
  it("repeats the handshake to a board that ignores input for 2 s and then sends noise", async () => {
    // The noise holds a false version, and messages on which Firmata's parser throws.
    const noise = Uint8Array.of(
      0x80,
      0xf9,
      1,
      1,
      0xf0,
      0x79,
      0xf7,
      0xf0,
      0x6a,
      3,
      0xf7,
      0xf0,
      0x6e,
      9,
      0xf7,
      0xe0,
      0xf0,
    );
    bench.carries = false;
    bench.tamper = (link) => ({
      ...link,
      onData: (listener) => {
        link.onData(listener);
        bench.clock.after(2100, () => {
          listener(noise);
          bench.carries = true;
        });
      },
    });
    const run = bench.start(lag, { inputs }, { steps: 3 });
    await bench.until(() => run.ended);
    expect(await run.done).toMatchObject({ steps: 3, stale: 0, reconnections: 0 });
    expect(last(run).inputs[1]).toBeCloseTo(0.5, 2);
    expect(run.messages).toEqual([]);
  });

  it("reports a gap in the first step of a silence that raises no event, and recovers", async () => {
    const run = bench.start(lag, { inputs });
    await bench.until(() => run.results.length === 2);
    bench.carries = false;
    await bench.until(() => run.messages.length > 0);
    expect(run.results.slice(0, 4).map(({ status }) => status)).toEqual([0, 0, Status.gap, Status.gap]);
    expect(run.messages).toEqual(["Lost /dev/uno: it has not answered for 5 s. Trying again."]);
    bench.carries = true;
    await bench.until(() => last(run).status === Status.ok);
    expect(await bench.finish(run)).toMatchObject({ reconnections: 1 });
  });

  it("sets the pins up again after 20 unplugs, leaks nothing, and bounds each gap", async () => {
    bench.speed = 0.25;
    const truth = truthModel(lagModel());
    const errors = [];
    let heater = 0.5;
    const onResult = ({ values, bounds }) => errors.push(Math.abs(truth.step([1, heater])[0] - values[0]) / bounds[0]);
    const run = bench.start(lag, { inputs, pins: fan }, { onResult });
    const heat = (value) => {
      heater = value;
      uno.setAnalog(0, 5 * value);
    };
    const census = () => [
      bench.openLinks,
      bench.clock.timers.size,
      five.Board.cache.length,
      process.listenerCount("SIGINT"),
    ];
    const censuses = [];
    for (let unplugs = 0; unplugs <= 20; unplugs++) {
      await bench.until(() => last(run)?.status === Status.ok && uno.pin(9) === false);
      censuses.push(census());
      if (unplugs === 20) break;
      uno.unplug();
      await bench.until(() => last(run).status === Status.gap);
      heat(unplugs % 2 ? 0.02 : 0.98);
      forget(uno);
      uno.open().write(Uint8Array.of(0xf4, 9, 0));
      uno.run(50_000);
      uno.unplug();
      expect(uno.pin(9)).toBeUndefined();
    }
    expect(await bench.finish(run)).toMatchObject({ reconnections: 20 });
    expect(censuses).toEqual(Array(21).fill(censuses[0]));
    expect(census().slice(0, 3)).toEqual([0, 0, 0]);
    expect(Math.max(...errors)).toBeLessThanOrEqual(1);
    expect(Math.max(...errors)).toBeGreaterThan(0.3);
    expect(uno.pin(9)).toBe(true);
  });

  it("sets the pins up again when the board restarts with the port open", async () => {
    bench.speed = 4;
    const run = bench.start(lag, { inputs, pins: [{ ...fan[0], above: -1 }] });
    await bench.until(() => uno.pin(9) === true);
    uno.reset();
    await bench.until(() => run.messages.length === 2 && uno.pin(9) === true);
    expect(run.messages).toEqual(["Lost /dev/uno: it has restarted. Trying again.", "/dev/uno is back."]);
    await bench.finish(run);
  });

  it.each([
    ["a wrong baud rate", () => uno, 9600],
    ["another sketch", () => unoWith("Blink"), 57600],
  ])("names port, baud rate and firmware for %s", async (_, board, baud) => {
    bench = new Bench(board());
    bench.speed = 0.1;
    const run = bench.start(lag, { inputs, board: { baud, timeout: 3 } });
    await bench.until(() => run.ended);
    await expect(run.done).rejects.toThrow(
      new RegExp(`no Firmata on /dev/uno at ${baud} baud: no answer came in 3 s.*StandardFirmata`),
    );
    expect([bench.openLinks, bench.clock.timers.size]).toEqual([0, 0]);
  });

  it("never counts a repeat as a reading in a 5 ms model on 19 ms samples", async () => {
    let samples = 0;
    bench.tamper = (link) => {
      link.onData((bytes) => {
        samples += bytes.filter((byte) => byte === 0xe0).length;
      });
      return link;
    };
    const run = bench.start(lagFile({ accuracy: 0.002, steady: true }), {
      inputs,
      period: 0.005,
      board: { sampling: 0.019 },
    });
    await bench.until(() => run.results.length === 20);
    samples = 0;
    await bench.until(() => run.results.length === 120);
    const fresh = run.results.slice(20).filter(({ status }) => status === Status.ok).length;
    expect(Math.abs(fresh - samples)).toBeLessThanOrEqual(1);
    expect(Math.abs(fresh - 500 / 19)).toBeLessThan(2);
    await bench.finish(run);
  });

  it.each([
    [{ reference: 5 }, 2.5, 2.5024],
    [{ reference: 3.3, bits: 12 }, 5, 0.8244],
    [{ reference: 5 }, 5, NaN],
    [{ reference: 5 }, 0, NaN],
  ])("reads an ADC of %j, with %d V on the emulated pin, as %d", async (adc, volts, expected) => {
    uno.setAnalog(0, volts);
    const run = bench.start(lag, { inputs: { ...inputs, u: { pin: 0 } }, board: { adc } }, { steps: 2 });
    await bench.until(() => run.ended);
    expect(last(run).inputs[1]).toEqual(Number.isNaN(expected) ? NaN : expect.closeTo(expected, 3));
    const message = adc.bits
      ? /ADC of 10 bits, not 12/
      : Number.isNaN(expected)
        ? /is no reading/
        : /Raise its "accuracy"/;
    expect(run.messages).toEqual([expect.stringMatching(message)]);
  });

  it.each([
    [{ inputs: { ...inputs, u: { pin: "A7" } } }, "inputs.u: the board has no A7"],
    [{ inputs, pins: [{ ...fan[0], pin: 1 }] }, "pins[0]: the board cannot drive pin 1"],
    [{ inputs, pins: [{ ...fan[0], pin: 14 }] }, 'pins[0]: pin 14 is the sensor of "u"'],
  ])("refuses a pin that the board lacks, case %#", async (wiring, message) => {
    const run = bench.start(lag, wiring);
    await bench.until(() => run.ended);
    await expect(run.done).rejects.toThrow(message);
    expect(bench.openLinks).toBe(0);
  });

  it("counts each answer of an I²C thermometer once, and none after the bus fails", async () => {
    // The emulator has no I²C, so the cable answers for a TMP102.
    let answer: (bytes: Uint8Array) => void;
    bench.tamper = (link) => ({
      ...link,
      write: (bytes) => (bytes[0] === 0xf0 && [0x76, 0x78].includes(bytes[1])) || link.write(bytes),
      onData: (listener) => {
        answer = listener;
        link.onData(listener);
      },
    });
    const at25 = [0xf0, 0x77, 0x48, 0, 0, 0, 0x19, 0, 0, 0, 0xf7];
    const fault = [0xf0, 0x71, ...Buffer.from("I2C Read Error: Too few bytes received", "utf16le"), 0xf7];
    const run = bench.start(lag, { inputs: { ...inputs, u: { thermometer: "TMP102", scale: 0.01 } } });
    for (const [k, bytes] of [at25, [], at25, [...fault, ...at25], []].entries()) {
      await bench.until(() => run.results.length === k + 1);
      // The board stands still, and zeros end any message that it has begun.
      bench.speed = 0;
      answer(Uint8Array.of(0, 0, ...bytes));
    }
    expect(run.results.map((result) => result.inputs[1])).toEqual([NaN, 0.25, NaN, 0.25, NaN]);
    expect(run.messages).toEqual([expect.stringMatching(/^u: the TMP102 is on a bus with a silent device/)]);
    await bench.finish(run);
  });

  it("uses a program's own board, and leaves it open with its pin safe", async () => {
    const link = await bench.openPort("", 57600);
    const transport = Object.assign(new EventEmitter(), { write: (bytes) => link.write(bytes) });
    link.onData((bytes) => transport.emit("data", bytes));
    const io = new (require("firmata-io").Firmata)(transport);
    const board = new five.Board({ io, repl: false, debug: false, sigint: false, timeout: 1e6 });
    transport.emit("open");
    link.write(Uint8Array.of(0xf9, 0xf0, 0x79, 0xf7));
    uno.setAnalog(1, 0.75);
    const wiring = { inputs: { ...inputs, u: { thermometer: "TMP36", pin: "A1", scale: 0.01 } }, pins: fan };
    const run = bench.start(lag, { ...wiring, board: { port: undefined } }, { board, openPort: undefined });
    await bench.until(() => run.results.length > 2 && uno.pin(9) === false);
    expect(last(run).inputs[1]).toBeCloseTo(0.25, 2);
    await bench.finish(run);
    expect([uno.pin(9), bench.openLinks, io.listenerCount("analog-read-1")]).toEqual([true, 1, 0]);
  });
});
