import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InputError } from "../../compiler/input-error.js";
import { LogReader } from "../../compiler/readers/log.js";
import { LogTimes } from "../../compiler/readers/log-times.js";
import { replayLog } from "../../compiler/readers/replay.js";
import { load } from "../../runtime/index.js";
import { romlet } from "../cli/romlet.js";
import { scratchFolder } from "../scratch-folder.js";
import { hasSharedData, sharedPath } from "../shared-data.js";
import { lagFile } from "../verify/lag.js";

const bytesOf = (log) => (typeof log === "string" ? Buffer.from(`${log.replaceAll("¶", "\n")}\n`) : log);
const pairs = (map = {}) => Object.entries(map).map(([name, column]) => [name, String(column)]);

function rowsOf(log, { required = ["a", "b"], units, map, decimal, size = Infinity } = {}) {
  const reader = new LogReader({ required, optional: [], units }, "log.csv", { map: pairs(map), decimal });
  const [bytes, rows] = [bytesOf(log), []];
  for (let at = 0; at < bytes.length; at += size) rows.push(...reader.read(bytes.subarray(at, at + size)));
  return [...rows, ...reader.read()];
}

const readings = (log, options?) => rowsOf(log, options).flatMap((row) => row.readings);

async function replay(log, { map, ...options } = {}) {
  let text = "";
  const settings = { file: "log.csv", map: pairs(map), ...options };
  for await (const piece of replayLog(load(lagFile()), [bytesOf(log)], settings)) text += piece;
  return text.trimEnd().split("\n");
}

describe("a log as people save it", () => {
  it.each([
    ["semicolons and decimal commas", "a;b¶1,5;-2¶1234,5;4,0e0"],
    ["tabs, and thousands", "a\tb¶1,5\t−2¶1.234,5\t４"],
    ["thousands in quotes", 'a,b¶1.5,-2¶"1,234.5",4'],
    ["decimal commas in quotes", 'a,b¶"1,5",-2¶"1\u00a0234,5",4'],
    ["bars", "a | b¶1.5 | -2¶1'234.5 | 4"],
    ["blanks", "%  time (s)   a [W]  b¶ 0  1.5  -2¶ 1 1234.5\t4"],
    ["a preamble and units", "Rig 7¶Rate,10¶1,2¶¶time,a,b,¶[s],[W],[],¶0,1.5,-2,¶1,1234.5,4,¶,,,"],
    ["units without a time", "a,b¶W/(m² K),-¶1.5,-2¶1234.5,4"],
    ["two rows below the header", "time,a,b¶TS,Deg C,x¶,Smp,Avg¶0,1.5,-2¶1,1234.5,4"],
    ["units and case in the header", "A (W),B / °C¶1.5,-2¶1234.5,4"],
    ["a title with the names in it", "Test of a and b¶by me¶a,b¶1.5,-2¶1234.5,4"],
    ["comments and a repeated header", "time,a,b¶# start¶0,1.5,-2¶# door open¶time,a,b¶1,1234.5,4"],
    ["a code fence", "```csv¶a,b¶1.5,-2¶1234.5,4¶```"],
    ["zeros at the end", "a,b¶1.5,-2¶1234.5,4¶\0\0\0\x1a"],
    ["UTF-16, big end first", Buffer.from("\ufeffa;b\r\n1,5;-2\r\n1234,5;4", "utf16le").swap16()],
    ["a code page", Buffer.from("a (\xb0C);b\n1,5;-2\n1\xa0234,5;4\n", "latin1")],
    ["other names", "Heater 1,x,y¶1.5,0,-2¶1234.5,0,4", { map: { A: "heater_1", b: 3 } }],
    ["swapped names", "b,a¶1.5,-2¶1234.5,4", { map: { a: "b", b: "a" } }],
    ["no header", "-2;1,5¶4;1234,5", { map: { a: 2, b: 1 } }],
    ["a header and units, bound by number", "Rig¶x,y¶W,K¶1.5,-2¶1234.5,4", { map: { a: 1, b: 2 } }],
    ["a name in Cyrillic", Buffer.from("\xd2\xee\xea,b\n1.5,-2\n1234.5,4", "latin1"), { required: ["ток", "b"] }],
    ["a name in Shift JIS", Buffer.from("\x93\x64\x97\xac,b\n1.5,-2\n1234.5,4", "latin1"), { required: ["電流", "b"] }],
    ["decomposed accents", "de\u0301bit,b¶1.5,-2¶1234.5,4", { required: ["débit", "b"] }],
    ["a setting of the same name", "a,50 W¶Rate,10¶a¶1.5¶-2¶1234.5¶4", { required: ["a"] }],
    ["one column of decimal commas", "a¶1,5¶-2¶1234,5¶4", { required: ["a"], decimal: "comma" }],
  ])("reads with %s, whole or byte by byte", (_, log, options = {}) => {
    for (const size of [Infinity, 1]) expect(readings(log, { ...options, size })).toEqual([1.5, -2, 1234.5, 4]);
  });

  it("gives out each row as soon as its line ends", () => {
    const log = new LogReader({ required: ["a"], optional: [] }, "log.csv");
    const lines = ["Rig 7", "time;a", "s;W", "0;1,250", "1;2"];
    expect(lines.map((line) => [...log.read(bytesOf(line))].length)).toEqual([0, 0, 0, 1, 1]);
  });

  it("settles 1,234 by the other numbers, or as it is told", () => {
    expect(readings("a\tb¶1,234\t0,5")).toEqual([1.234, 0.5]);
    expect(readings("a\tb¶1,234\t1.234", { decimal: "point" })).toEqual([1234, 1.234]);
    expect(readings("a\tb¶1,234\t1.234", { decimal: "comma" })).toEqual([1.234, 1234]);
    expect(readings("a;b¶1.200,5;1¶1.000;1,000")).toEqual([1200.5, 1, 1000, 1]);
    expect(readings("a,b¶#N/A,NA¶null,-1.#INF")).toEqual([NaN, NaN, NaN, NaN]);
  });

  it.each([
    ["a\tb¶1,234\t5", /:2: "1,234" could be 1.234, or 1234 .*--decimal/],
    ["a;b¶1.234;5¶1;0,5", /:2: "1.234" could be/],
    ["a;b¶0.5;5¶1,234;5", /:3: "1,234" could be/],
    ["a,b¶on,off¶1,2", /:2: "on" in column "a" is not a number/],
    ["a,b¶on,off", /:2: "on" in column "a"/],
    ["a,b¶1 W,2 K¶1,2", /:2: "1 W" in column "a"/],
    ["a,b¶#DIV/0!,1¶1,2", /:2: "#DIV\/0!" in column "a"/],
    ["time,a,b¶#REF!,#REF!,#REF!¶0,1,2", /:2: "#REF!" in column "a"/],
    ["#NAME?,1¶1,2", /:1: "#NAME\?" in column 1/, { map: { a: 1, b: 2 } }],
    ["a,b¶-,-¶1,2", /:2: .*If this is a row of units/],
    ["a,b¶1,(2)", /:2: "\(2\)" in column "b"/],
    ["a,b¶1,10²", /:2: "10²"/],
    ["a,b¶1,2¶a,b¶3,4", /:3: the header comes again/],
    ["x,a,b¶p,1,2¶Total,1,2", /:3: this is a row of totals/],
    ["1,2¶3,4", /:1: the log has no header.*--map a=1 --map b=2/],
    ["Rig 7¶time,a,c¶0,1,2", /:2: the log has no column "b".*--map b=COLUMN/],
    ["a (set),b¶1,2", /no column "a"/],
    ["a (W),a (V),b¶1,2,3", /columns 1 and 2 are both "a".*--map a=1/],
    ["a (mW),b¶1,2", /column 1 is in "mW", but the model takes "a" in "W"/, { units: ["W"] }],
    ["a,b¶W,degC¶1,2", /column 2 is in "degC", but .* "K"/, { units: ["W", "K"] }],
    ["1,2¶3,4", /no column 3/, { map: { a: 1, b: 3 } }],
    ["1,x¶3,4", /:1: "x" in column 2/, { map: { a: 1, b: 2 } }],
    ["a,0,1¶1,2,3", /b=1 could mean/, { map: { b: 1 } }],
    ["a,b", /--map: the model has no reading "c"/, { map: { c: 1 } }],
    ["a,b", /no column "stamp"/, { map: { time: "stamp" } }],
    ["PK\x03\x04", /a workbook/],
    ["note¶".repeat(2000), /within 1000 lines/],
  ])("names the cause of case %#", (log, message, options?) => expect(() => readings(log, options)).toThrow(message));

  it("reads back any numbers in any style", () => {
    const style = fc.constantFrom([",", "."], [";", ","], ["\t", ","], [";", "."], ["  ", "."]);
    const number = fc.double({ noNaN: true, noDefaultInfinity: true });
    const readsBack = ([delimiter, mark], rows) => {
      const lines = rows.map((row) => row.map((x) => x.toExponential().replace(".", mark)).join(delimiter));
      expect(readings([`a${delimiter}b`, ...lines].join("¶"))).toEqual(rows.flat().map((x) => x + 0));
    };
    fc.assert(fc.property(style, fc.array(fc.tuple(number, number)), readsBack), { seed: 1 });
  });

  it("meets any text with rows or a message", () => {
    const piece = fc.constantFrom(...'a,b¶;\t"# 1.(W)', "time", "a,b¶", "1,2¶", "12:30", "\0", "é");
    const survives = (pieces, map) => {
      try {
        for (const row of rowsOf(pieces.join(""), { map })) expect(row.readings).toHaveLength(2);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    };
    const maps = fc.constantFrom({}, { a: 1, b: 2 }, { b: 3, time: 1 });
    fc.assert(fc.property(fc.array(piece, { maxLength: 30, size: "max" }), maps, survives), { seed: 2, numRuns: 2000 });
  });
});

describe("the times of a log", () => {
  const elapsed = (log, timeUnit?) => {
    const reader = new LogTimes({ file: "log.csv", timeUnit });
    const times = rowsOf(log, { required: [] }).map((row) => reader.next(row));
    return times.map((time) => time - times[0]);
  };

  it.each([
    "time¶2024-02-29T23:59:59¶2024-03-01 00:00:00.5",
    "time¶2025-03-30T01:59:59+01:00¶2025-03-30T03:00:00.5+0200",
    "time;x¶23:59:59;0¶00:00:00,500;0",
    "time¶23:59:59¶24:00:00.5",
    "time¶11:59:59 PM¶12:00:00.5 AM",
    "time¶59:59.0¶00:00.5",
    "time¶31.12.2024 23:59:59¶01.01.2025 00:00:00.5",
    "time¶1/2/2025 11:59:59 PM¶1/3/2025 12:00:00.5 AM",
    "time¶01/02/25 23:59:59¶02/02/25 00:00:00.5",
    "time¶31-Jan-2025 23:59:59¶01-Feb-2025 00:00:00.5",
    'time¶"Jan 31, 2025 23:59:59"¶"Feb 1, 2025 0:00:00.5"',
    "Date,Time¶2025/01/31,23:59:59¶2025/02/01,00:00:00.5",
    "Time (ms)¶500¶2000",
    "time_us¶0¶1500000",
    "TIME,x¶[min],[W]¶0,0¶0.025,0",
  ])("finds 1.5 s in %s", (log) => expect(elapsed(log)[1]).toBeCloseTo(1.5, 12));

  it("counts whole days, and converts to the unit of the model's step", () => {
    expect(elapsed("date,time¶2025-01-01,10:00¶2025-01-03,11:00", "h")).toEqual([0, 49]);
    expect(elapsed("time (hh:mm)¶23:30¶00:30¶12:00¶23:30¶00:30", "h")).toEqual([0, 1, 12.5, 24, 25]);
  });

  it.each([
    ["time¶12:30", /could be hh:mm or mm:ss/],
    ["time¶01/02/2025¶01/03/2025", /which of the day and the month/],
    ["time¶2025-02-30", /not a time/],
    ["time¶0¶12:00:00", /is a time of day, but the first time is a number/],
    ["time (ticks)¶0", /"ticks", is not known/],
  ])("names the cause in %s", (log, message) => expect(() => elapsed(log)).toThrow(message));

  it.each([
    ["45688.5,1,1¶45688.50001,1,1", /spreadsheet's dates.*time_d/],
    ["1700000000000,1,1¶1700000000100,1,1", /milliseconds.*time_ms/],
    ["12:59:59,1,1¶01:00:00,1,1", /backwards/],
  ])("does not resample %s", (rows, message) =>
    expect(replay(`time,k,u¶${rows}`, { resample: true })).rejects.toThrow(message),
  );

  it("warns of what it assumes", async () => {
    const messages = [];
    const onMessage = (message) => messages.push(message);
    await replay("k,u¶1,1¶,¶1,1¶,¶,", { onMessage });
    await replay("time (ms),k,u¶0,1,1¶100,1,1", { onMessage });
    expect(messages).toEqual([expect.stringMatching(/:5: .*empty rows/), expect.stringMatching(/--time-unit/)]);
  });

  it("prints the results of the clean log", async () => {
    expect(await replay("Time [s];K;U¶0;1,5;1¶0,1;2;0,25")).toEqual(await replay("time,k,u¶0,1.5,1¶0.1,2,0.25"));
  });
});

it("takes --map, --decimal and --time-unit on the command line", async () => {
  const folder = scratchFolder({ "m.romlet": lagFile() });
  const flags = "--map time_s=1,k=3 --map u=2 --decimal comma --time-unit min";
  const { stdout } = await romlet(folder, `run m.romlet --csv - ${flags}`, "0\t1,000\t2\n6\t0\t1\n");
  const clean = await replay("time,k,u¶0,2,1¶0.1,1,0");
  expect(stdout).toBe(`${clean.join("\n").replace("\n0.1,", "\n6,")}\n`);
});

describe.skipIf(!hasSharedData)("public logs", () => {
  const log = (path) => readFileSync(sharedPath("data", path));

  it.each([
    ["log-tclab/two-heater-steps.txt", { k: "Temperature 1", u: "Heater 1" }, 1, [0, 3, 1], 599],
    ["log-tclab/two-heater-3s.txt", { k: "temperature_2", u: "Heater 2" }, 1, [0, 4, 2], 201],
    ["log-tclab/single-heater-noheader.csv", { time: 1, k: 3, u: 2 }, 0, [0, 2, 1], 571],
    ["log-armadillo/armadillo_data_H2.csv", { k: "T_ext", u: "P_hea" }, 1, [0, 1, 2], 233, "h"],
    ["log-battery/Cell796_2C_25degC.csv", { time: "Prog Time", k: "Voltage", u: "Current" }, 17, [3, 7, 8], 13_382],
  ])("replays %s as the same columns cut out of it", async (path, map, above, columns, count, timeUnit?) => {
    const lines = log(path).toString().trimEnd().split(/\r?\n/).slice(above);
    const cut = lines.map((line) => columns.map((column) => line.split(",")[column]).join(","));
    const results = await replay(log(path), {
      map: timeUnit ? { ...map, time_s: "Time" } : map,
      resample: true,
      timeUnit,
    });
    expect(results).toHaveLength(count + 1);
    expect(results).toEqual(await replay(["time (s),k,u", ...cut].join("¶"), { resample: true, timeUnit }));
  });

  it("reads the table in the hot end's log, and stops at the notes below it", () => {
    const [bytes, options] = [log("log-hotend/heattest_200.txt"), { required: ["a"], map: { time: 1, a: 2 } }];
    expect(() => rowsOf(bytes, options)).toThrow(/:3968: .*Remove what is no row/);
    const rows = rowsOf(bytes.subarray(0, bytes.indexOf("phase")), options);
    expect(rows).toHaveLength(3963);
    expect(rows[0]).toMatchObject({ time: "89.010", readings: [27], line: 5 });
  });
});
