import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, createWriteStream, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { compile, defineModel } from "../../compiler/index.js";
import { formatFigure } from "../../compiler/verify/table.js";
import type { Row } from "./row.js";
import { usageHook } from "./usage.js";

interface Usage {
  readonly megabytes: number;
  readonly cpuSeconds: number;
}

const [short, long] = [100_000, 10_000_000];
const step = 0.1;
/** A process that went on without its reader would pile up this many milliseconds of results. */
const stall = 10_000;
/** The heap takes more than the short log to reach its working size. A leak of 5 bytes a row would show. */
const mostGrowth = 1.5;
const pathOf = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** One unknown, so that the time is that of reading and printing. */
const lag = defineModel({
  name: "lag",
  inputs: { power: { range: [0, 1] }, ambient: { range: [0, 40] } },
  time: { step },
  system: {
    mass: [{ matrix: [[1]] }],
    stiffness: [{ matrix: [[1]] }],
    load: ["power", "ambient"].map((input) => ({ vector: [1], input })),
  },
  outputs: { hot: { vector: [1] } },
});

function* logText(rows: number): Generator<string> {
  let piece = "time,power,ambient\n";
  for (let k = 0; k < rows; k++) {
    piece += `${(k * step).toFixed(1)},${((k % 997) / 997).toFixed(4)},${20 + (k % 40) / 8}\n`;
    if (piece.length < 2 ** 16) continue;
    yield piece;
    piece = "";
  }
  yield piece;
}

async function replay(folder: string, rows: number, isPiped: boolean): Promise<Usage> {
  const log = join(folder, `${rows}.csv`);
  const command = [pathOf("../../dist/cli/main.js"), "run", join(folder, "lag.romlet"), "--csv"];
  const child = spawn(process.execPath, [
    "--import",
    usageHook,
    ...command,
    ...(isPiped ? ["-", "--resample"] : [log]),
  ]);
  const countLines = async (): Promise<number> => {
    if (isPiped) await setTimeout(rows === long ? stall : stall / 10);
    let lines = 0;
    for await (const chunk of child.stdout as AsyncIterable<Buffer>) {
      for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10, end + 1)) lines++;
    }
    return lines;
  };
  const [lines, messages, [code]] = await Promise.all([
    countLines(),
    text(child.stderr),
    once(child, "close"),
    isPiped && pipeline(createReadStream(log), child.stdin),
  ]);
  if (code !== 0 || lines !== rows + 1) throw new Error(`${rows} rows gave ${lines} lines: ${messages}`);
  const { maxRSS, userCPUTime, systemCPUTime }: NodeJS.ResourceUsage = JSON.parse(messages);
  return { megabytes: maxRSS / 1024, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6 };
}

export async function measure(): Promise<Row[]> {
  const folder = mkdtempSync(join(tmpdir(), "romlet-"));
  try {
    writeFileSync(join(folder, "lag.romlet"), (await compile(lag)).bytes);
    for (const rows of [short, long]) await pipeline(logText(rows), createWriteStream(join(folder, `${rows}.csv`)));
    const results: Row[] = [];
    for (const isPiped of [false, true]) {
      const [few, many] = [await replay(folder, short, isPiped), await replay(folder, long, isPiped)];
      const growth = many.megabytes / few.megabytes;
      results.push({
        work: isPiped ? "The same piped in, resampled, to a reader that stalls" : "A log of ten million rows",
        ours: `${formatFigure(many.megabytes, "MB")}, ${formatFigure((1e6 * many.cpuSeconds) / long, "µs")} a row`,
        peer: `100,000 rows ${formatFigure(few.megabytes, "MB")}`,
        figure: `${formatFigure(growth)} times the peak memory`,
        aim: { text: `at most ${mostGrowth}`, met: growth <= mostGrowth },
      });
    }
    return results;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
