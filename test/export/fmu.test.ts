import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { unzipSync } from "fflate";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { compile } from "../../compiler/compile.js";
import { exportFmu } from "../../compiler/export/fmu.js";
import { defineModel } from "../../compiler/model/define.js";
import { replayLog } from "../../compiler/readers/replay.js";
import { strictFlags } from "../../hw-tests/harness.js";
import { rods } from "../../hw-tests/rods.js";
import { fileOf, lagProgram, noise } from "../../hw-tests/sample-models.js";
import { runTool } from "../../hw-tests/tools.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { load, statusNames } from "../../runtime/index.js";
import { readingNames } from "../../runtime/metadata-check.js";
import { romlet } from "../cli/romlet.js";
import { oscillatorFile } from "../frequency/oscillators.js";
import { scratchFolder } from "../scratch-folder.js";
import { lagFile } from "../verify/lag.js";

const driver = fileURLToPath(new URL("fmpy-driver.py", import.meta.url));
const environment = mkdtempSync(join(tmpdir(), "romlet-"));
const python = join(environment, "bin", "python");
afterAll(() => rmSync(environment, { recursive: true, force: true }));

let isThere: boolean | undefined;

function requireFmpy({ skip, task }) {
  try {
    if (isThere === undefined) {
      runTool("python3", ["-m", "venv", "."], environment);
      runTool(python, ["-m", "pip", "install", "--no-compile", "--retries=1", "fmpy==0.3.32"], environment);
      isThere = true;
    }
  } catch (error) {
    process.stderr.write(`${error.message.slice(0, 500)}\n`);
    isThere = false;
  }
  if (isThere) return;
  process.stderr.write(`Skipped, FMPy could not be installed: ${task.name}\n`);
  skip();
}

/** What `run` prints for these rows, `stride` steps apart, as numbers. */
async function run(bytes, rows, stride = 1) {
  const model = load(bytes);
  const { parameters, inputs } = model.metadata;
  const held = (row) => row.map((x, i) => (i < parameters.length + inputs.length ? x : NaN));
  const steps = rows.flatMap((row) => [...new Array(stride - 1).fill(held(row)), row]);
  const log = [readingNames(model.metadata), ...steps].join("\n");
  let text = "";
  for await (const piece of replayLog(model, [Buffer.from(log)], { file: "log" })) text += piece;
  const [header, ...lines] = text.trimEnd().split("\n");
  const results = lines.map((line) =>
    line.split(",").map((x) => (statusNames.includes(x) ? statusNames.indexOf(x) : x)),
  );
  return { header, results: numbers(results.filter((_, k) => (k + 1) % stride === 0)) };
}

const numbers = (rows) => rows.map((row) => row.map((x) => Number(String(x).replace("inf", "Infinity"))));

function drive(bytes, rows) {
  const [fmu] = Object.values(exportFmu(bytes));
  const job = JSON.stringify({ rows, step: load(bytes).metadata.time?.step ?? 1 });
  const folder = scratchFolder({ "m.fmu": fmu, "job.json": job });
  runTool(python, [driver, "m.fmu", "job.json", "report.json"], folder);
  return { folder, ...JSON.parse(readFileSync(join(folder, "report.json"), "utf8")) };
}

for (const [kind, target] of [
  ["measured", "linux"],
  ["cooled", "cortex-m4f"],
  ["steady", "linux"],
]) {
  testWith("python")(
    `FMPy validates the FMU of the ${kind} rod for ${target}, and gets the bits of run`,
    async (context) => {
      requireFmpy(context);
      const { bytes } = await compile(defineModel(rods[kind]), { target });
      const { metadata } = load(bytes);
      const ranges = [...metadata.parameters, ...metadata.inputs].map(({ range }) => range);
      const rows = Array.from({ length: 40 }, (_, k) =>
        readingNames(metadata).map((_, i) => {
          const [low, high] = ranges[i] ?? [0, 1];
          return k === 7 + i ? NaN : k === 35 ? 2 * high : low + (high - low) * Math.abs(noise(k, i));
        }),
      );
      const report = drive(bytes, rows);
      const { header, results } = await run(bytes, rows);
      expect(report.problems).toEqual([]);
      expect(report.variables.map(([name]) => name)).toEqual([...readingNames(metadata), ...header.split(",")]);
      expect(new Set(results.map((row) => row.at(-1))).size).toBeGreaterThan(1);
      expect(numbers(report.steps)).toEqual(results);
      expect(numbers(report.rolledBack)).toEqual(results.slice(20));
      expect(numbers(report.handedOver)).toEqual(results.slice(20));
      expect(numbers(report.longSteps)).toEqual((await run(bytes, rows, metadata.time ? 3 : 1)).results);
      const constant = await run(bytes, new Array(10).fill(rows[0]));
      expect(report.simulated.map(Number)).toEqual(constant.results.map(([value]) => value));
      expect(report).toMatchObject({ refusesFraction: metadata.time !== undefined, refusesDamage: true });
    },
  );
}

testWith("python")("users' text stays text, and the sources build against the standard's headers", (context) => {
  requireFmpy(context);
  const [name, unit] = ['math */ "<&>', "°C\"/><x a='&amp;]]>"];
  const output = { name: "y<1>", unit: `${unit}\x01`, guarantee: "estimate" };
  const report = drive(lagFile({ output }), [
    [1, 1],
    [1, 1],
  ]);
  expect(report.problems).toEqual([]);
  expect(report.variables.slice(2, 5)).toEqual(["", "_bound", "_error"].map((end) => [`y<1>${end}`, `${unit} `]));

  const [fmu] = Object.values(exportFmu(fileOf(lagProgram(), { name }), { compiler: false }));
  const files = unzipSync(fmu);
  const folder = scratchFolder(files);
  const ask = "import fmpy; print(fmpy.read_model_description('.').modelName); print(fmpy.__path__[0])";
  const [modelName, fmpy] = runTool(python, ["-c", ask], folder).split("\n");
  expect(modelName).toBe(name);
  const sources = Object.keys(files).filter((file) => file.endsWith(".c"));
  const flags = [...strictFlags, "-Isources", `-I${fmpy}/c-code`, "-shared", "-fPIC", "-Wl,--no-undefined"];
  runTool("gcc", ["-std=c99", ...flags, ...sources, "-lm"], folder);
});

testWith("host")("an FMU has the same bytes in another folder, process and time zone", async () => {
  const folder = scratchFolder({ "m.romlet": lagFile() });
  const here = exportFmu(lagFile())["lag.fmu"];
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("TZ", "Pacific/Auckland");
  expect(await romlet(folder, "export m.romlet --to fmu -o out")).toMatchObject({ code: 0 });
  expect(readFileSync(join(folder, "out/lag.fmu")).equals(here)).toBe(true);
  expect(Object.keys(unzipSync(here)).filter((name) => name.startsWith("binaries/"))).toHaveLength(1);
});

test("without a compiler, an FMU has its sources, and the user is told", () => {
  const onMessage = vi.fn();
  const files = unzipSync(exportFmu(lagFile(), { compiler: "no-such-compiler", onMessage })["lag.fmu"]);
  const sources = ["lag_model.h", "lag_model.c", "lag_fmi.c"].map((name) => `sources/${name}`);
  expect(Object.keys(files)).toEqual(["modelDescription.xml", ...sources]);
  expect(onMessage).toHaveBeenCalledWith(expect.stringMatching(/no binary, as no-such-compiler was not found/));
});

testWith("python")("gives a complex output the columns of run", async (context) => {
  requireFmpy(context);
  const bytes = oscillatorFile({ guarantee: "estimate" });
  const rows = [2, 3].map((w) => [w, 1]);
  const [report, { header, results }] = [drive(bytes, rows), await run(bytes, rows)];
  expect([report.problems, report.variables.map(([name]) => name).join()]).toEqual([[], `w,u,${header}`]);
  expect(numbers(report.steps)).toEqual(results);
});
