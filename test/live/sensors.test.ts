import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { convertCount } from "../../firmware-host/sensors/analog.js";
import { readField } from "../../firmware-host/sensors/fields.js";
import { lineCutter } from "../../firmware-host/sensors/lines.js";
import { analogThermometers } from "../../firmware-host/sensors/thermometers.js";
import { Pins } from "../../firmware-host/sinks/pins.js";
import { Status } from "../../runtime/index.js";

describe("counts of an ADC", () => {
  const volts = { curve: { perVolt: 1, atZero: 0 } };
  const [uno, pico] = [
    { largestCount: 1023, reference: 5 },
    { largestCount: 4095, reference: 3.3 },
  ];

  it("scales by bits and reference, and takes a rail as no reading", () => {
    const convert = (adc, counts, sensor = volts) => counts.map((count) => convertCount(count, sensor, adc));
    expect(convert(uno, [0, 341, 1023, 4000])).toEqual([NaN, expect.closeTo(5 / 3, 12), NaN, NaN]);
    expect(convert(pico, [0, 1023, 1365, 4095])).toEqual([
      NaN,
      expect.closeTo(0.8244, 4),
      expect.closeTo(1.1, 12),
      NaN,
    ]);
    expect(convert(uno, [0, 1023], { ...volts, trustZero: true })).toEqual([0, NaN]);
  });

  it.each([0, 25, 85])("finds a thermistor at %d °C on either side of its divider", (celsius) => {
    const ohms = 1e4 * Math.exp(3950 * (1 / (celsius + 273.15) - 1 / 298.15));
    const shares = { ground: ohms / (ohms + 4700), reference: 4700 / (ohms + 4700) };
    for (const [to, share] of Object.entries(shares)) {
      const curve = { beta: 3950, resistance: 1e4, at: 25, series: 4700, to };
      expect(convertCount(share * 4095, { curve }, pico)).toBeCloseTo(celsius, 9);
    }
  });

  it("reads 750 mV from a TMP36 as 25 °C on any ADC", () => {
    for (const adc of [uno, pico]) {
      const count = (0.75 / adc.reference) * adc.largestCount;
      expect(convertCount(count, { curve: analogThermometers.TMP36 }, adc)).toBeCloseTo(25, 9);
    }
  });
});

describe("fields of a message", () => {
  it.each([
    [" 23.5\r", undefined, 23.5],
    ['"23.5"', undefined, 23.5],
    ["23,5", undefined, "unreadable"],
    ["0x10", undefined, "unreadable"],
    ["ovf", undefined, NaN],
    ["1, 2.5, 3", 2, 2.5],
    ["1  2.5", 2, 2.5],
    ["1,,3", 2, NaN],
    ["1,5;2,5", 2, "unreadable"],
    ["1,2", 3, "absent"],
    ["heat=1 t=2.5", "t", 2.5],
    ["a:1,t: -2.5,b:3", "t", -2.5],
    ["t=2,5", "t", "unreadable"],
    ["t=2.5C", "t", "unreadable"],
    ["T(C)=4", "T(C)", 4],
    ['{"a":{"b":[7,8]}}', "a.b.1", 8],
    ['{"a.b":null}', "a.b", NaN],
    ['{"on":true}', "on", 1],
    ['{"a":{}}', "a", "unreadable"],
    ['{"a":1}', "constructor", "absent"],
    ['{"a":1', "a", "absent"],
    ["[4,5]", 2, 5],
  ])("reads %j with field %j as %s", (text, field, expected) => expect(readField(text, field)).toBe(expected));

  it("cuts the same lines however the bytes arrive", () => {
    const bytes = Buffer.from(`3.5\r\n°C 1\n\n${"9".repeat(70_000)}\n2\r3`);
    const property = fc.property(fc.array(fc.oneof(fc.nat(16), fc.nat(bytes.length))), (cuts) => {
      const lines = [];
      const cut = lineCutter((line) => lines.push(line));
      const ends = [0, ...cuts.sort((a, b) => a - b), bytes.length];
      for (let i = 1; i < ends.length; i++) cut(bytes.subarray(ends[i - 1], ends[i]));
      expect(lines).toEqual(["°C 1", "2"]);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe("pins", () => {
  const fan = { pin: 9, output: 0, above: 60, below: -Infinity, hysteresis: 5, trippedLevel: 1 };
  function levelsOf(rules, outcomes) {
    const pins = new Pins(rules);
    let level: number;
    pins.connect((_, written) => {
      level = written;
    });
    const levels = [level];
    for (const [value, bound, status = Status.ok] of outcomes) {
      pins.update({ values: [value], bounds: [bound], status });
      levels.push(level);
    }
    pins.disconnect();
    return [...levels, level].join("");
  }

  it("starts and ends tripped, and switches on value + bound with hysteresis", () => {
    const outcomes = [55, 54, 59, 59.5, 55, 54].map((value) => [value, 1]);
    expect(levelsOf([fan], outcomes)).toBe("11001101");
    expect(levelsOf([{ ...fan, trippedLevel: 0 }], outcomes)).toBe("00110010");
  });

  it.each([
    [0, Infinity, Status.ok, "1011"],
    [NaN, 1, Status.ok, "1011"],
    [0, 1, Status.mismatch, "1011"],
    [0, 61, Status.gap, "1011"],
    [0, 59, Status.gap, "1001"],
  ])("fails safe on %d ± %d with status %d", (value, bound, status, levels) => {
    expect(
      levelsOf(
        [fan],
        [
          [0, 1],
          [value, bound, status],
        ],
      ),
    ).toBe(levels);
  });

  it("trips a shared pin for either rule", () => {
    const frost = { ...fan, above: Infinity, below: 0, hysteresis: 2 };
    expect(
      levelsOf(
        [fan, frost],
        [20, 0.5, 2, 3, 70].map((value) => [value, 1]),
      ),
    ).toBe("1011011");
  });
});
