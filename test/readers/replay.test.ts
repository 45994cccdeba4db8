import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { LogReader } from "../../compiler/readers/log.js";
import { replayLog } from "../../compiler/readers/replay.js";
import { load } from "../../runtime/index.js";
import { lagFile } from "../verify/lag.js";

const lines = (text) => `${text.replaceAll("|", "\n")}\n`;

function readings(chunks, required = ["a", "b"]) {
  const log = new LogReader({ required, optional: [] }, "log.csv");
  return [...chunks.map((chunk) => Buffer.from(chunk)), undefined].flatMap((bytes) =>
    [...log.read(bytes)].map((row) => row.readings),
  );
}

async function replay(log, { resample = false, ...file } = {}) {
  let text = "";
  for await (const piece of replayLog(load(lagFile(file)), [Buffer.from(lines(log))], { file: "log.csv", resample }))
    text += piece;
  return text.trimEnd().split("\n");
}

describe("the log reader", () => {
  it.each([
    ["other columns, in any order", "note,b,a\nx,2,1\ny,4,3"],
    ["a byte-order mark and CRLF", "\ufeffa,b\r\n1,2\r\n3,4\r\n"],
    ["CR", "a,b\r1,2\r3,4\r"],
    ["UTF-16 and tabs", Buffer.from("\ufeffa\tb\n1\t2\n3\t4\n", "utf16le")],
    ["semicolons", "sep=;\na;b;x\n1;2;0,5\n3;4;0,5\n"],
    ["blanks and blank lines", "\n A , B \n\n 1 , 2 \n  \n3,4\n\n"],
    ["quotes", '"a","b",note\n"1", "2" ,"x,""y""\n\nzµ"\n3,4,5" disk\n'],
    ["a spreadsheet's empty rows", ",,\ntime,a,b\n0,1,2\n,,\n1,3,4\n,,\n"],
    ["trailing commas", "a,b,\n1,2\n3,4,,\n"],
    ["comments above a NumPy header", "# rig 7\n# a,b\n1,2\n3e0,4D0\n"],
    ["a repeated column that is not needed", "a,b,x,x,A\n1,2,0,0,9\n3,4,0,0,9\n"],
  ])("reads %s, however the bytes arrive", (_, log) => {
    const bytes = Buffer.from(log);
    const sameWhenCut = (cuts) => {
      const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
      expect(readings(ends.map((end, i) => bytes.subarray(ends[i - 1] ?? 0, end))).flat()).toEqual([1, 2, 3, 4]);
    };
    fc.assert(fc.property(fc.array(fc.nat(bytes.length), { maxLength: 30 }), sameWhenCut), { seed: 1, numRuns: 50 });
  });

  it("gives out a row as soon as its line ends", () => {
    const log = new LogReader({ required: ["a"], optional: [] }, "log.csv");
    const counts = ["a\n1\n", '"2"\r', "\n3", "\n"].map((text) => [...log.read(Buffer.from(text))].length);
    expect(counts).toEqual([1, 1, 0, 1]);
  });

  it("reads empty, NaN and infinite fields as missing", () => {
    expect(readings([lines('a,b|,|NaN,-nan|inf,-Infinity|1e999,""')]).flat()).toEqual(new Array(8).fill(NaN));
  });

  it("reads a blank line between the rows of a one-column log as missing", () => {
    expect(readings([lines("|a|1|||2||")], ["a"]).flat()).toEqual([1, NaN, NaN, 2]);
    expect(readings([lines("a,x|1,0||2,0")], ["a"]).flat()).toEqual([1, 2]);
  });

  it.each([
    ["", /^log.csv:1: the log has no header/],
    ["a,c|1,2", /^log.csv:1: the log has no column "b"/],
    ["a,b,a|1,2,3", /^log.csv:1: columns 1 and 3 are both "a"/],
    ["a,b||1,2|1,1.5x", /^log.csv:4: "1.5x" in column "b" is not a number/],
    ["a;b|1;2,5,0", /^log.csv:2: "2,5,0"/],
    ["a,b|1,2,5", /^log.csv:2: .*decimals with a point/],
    ["a,b|1", /^log.csv:2: the header has 2 fields, but this row has 1/],
    ['a,b|1,"2|3,4', /^log.csv:2: a quote opens here/],
    [`a,b|1,"2${"|3,4".repeat(5000)}`, /^log.csv:2: a quote opens here/],
  ])("refuses case %#", (log, message) => expect(() => readings([lines(log)])).toThrow(message));

  it("does not gather an endless line", () => {
    expect(() => readings(new Array(20).fill("x".repeat(2 ** 16)))).toThrow(/characters long/);
  });
});

describe("replay", () => {
  it("gives the state at the end of each row's step", async () => {
    const [header, first, second] = await replay("u,k,time|1,1,5.0|,1,5.1");
    expect(header).toBe("time,y,y_bound,status");
    expect(first).toBe(`5.0,${0.1 / 1.1},0.00001,ok`);
    expect(second).toMatch(/^5.1,.*,gap$/);
  });

  it("prints float32 results so that float64 reads them exactly", async () => {
    const [, row] = await replay("k,u|1,1", { target: "cortex-m4f" });
    expect(row.split(",", 2).map(Number)).toEqual([Math.fround(0.1) / Math.fround(1.1), 1e-5].map(Math.fround));
  });

  it("heads a log without rows, and adds a column for a figure that is no proof", async () => {
    expect(await replay("k,u", { output: { guarantee: "estimate" } })).toEqual(["y,y_bound,y_error,status"]);
  });

  it("takes a measured output if the log has it, and does not hold it", async () => {
    const output = { measured: { accuracy: 0.01 } };
    const statuses = async (log, resample?) =>
      (await replay(log, { output, resample })).slice(1).map((row) => row.split(",").at(-1));
    expect(await statuses("k,u|1,1")).toEqual(["ok"]);
    expect(await statuses("k,u,y_measured|1,1,0.09|1,1,|1,1,5")).toEqual(["ok", "ok", "mismatch"]);
    expect(await statuses("time,k,u,y_measured|0,1,1,0.09|50,1,1,1", true)).toEqual(["ok", "ok"]);
  });

  it.each(["0|0.1|0.3", "0|0.2", "0|0", "0|0.104|0.208|0.312"])("names --resample for the times %s", async (times) => {
    await expect(replay(`k,u,time|1,1,${times.replaceAll("|", "|1,1,")}`)).rejects.toThrow(/^log.csv:\d: .*--resample/);
  });

  it.each(["1700000000.1|1700000000.2", "0|0.103||0.298", "2025-01-31T23:59:59.9Z|2025-02-01 00:00:00"])(
    "accepts the times %s",
    async (times) => {
      const rows = await replay(`k,u,time|1,1,${times.replaceAll("|", "|1,1,")}`);
      expect(rows.slice(1).map((row) => row.split(",")[0])).toEqual(times.split("|"));
    },
  );

  it("resamples a slow log as the log with each reading held", async () => {
    const held = await replay("time,k,u|0,1,1|0.1,1,1|0.2,1,1|0.3,2,0|0.4,2,0|0.5,1,0.5");
    const resampled = await replay("time,k,u|0,1,1|0.3,2,0|0.5,1,0.5", { resample: true });
    expect(resampled).toEqual([0, 1, 4, 6].map((row) => held[row]));
  });

  it("resamples a fast log as the log of the readings at each step", async () => {
    const rows = Array.from({ length: 9 }, (_, i) => `${i / 40},1,${i / 8}`);
    const results = async (rows, resample) =>
      (await replay(`time,k,u|${rows.join("|")}`, { resample })).slice(1).map((row) => row.split(",")[1]);
    const coarse = await results([rows[0], rows[4], rows[8]], false);
    expect(await results(rows, true)).toEqual(rows.map((_, i) => coarse[Math.floor(i / 4)]));
  });

  it.each([
    ["k,u|1,1", /needs a column "time"/],
    ["time,k,u|1,1,1|0,1,1", /^log.csv:3: time runs backwards/],
    ["time,k,u|0,1,1|1e12,1,1", /^log.csv:3: .*more than 10000000 steps/],
    ["time,k,u|noon,1,1", /^log.csv:2: "noon" is not a time/],
  ])("cannot resample %s", (log, message) => expect(replay(log, { resample: true })).rejects.toThrow(message));

  it("passes a steady model's time column on as text", async () => {
    const [, row] = await replay('time,k,u|"=A1,""x""",1,1', { steady: true });
    expect(row).toMatch(/^"'=A1,""x""",/);
  });
});
