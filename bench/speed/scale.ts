import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect, type Model, readModel, truthModel } from "../../compiler/index.js";
import { symmetricPattern } from "../../compiler/sparse/pencil.js";
import { SparseSolver } from "../../compiler/sparse/solver.js";
import { draw } from "../../compiler/verify/history.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { formatFigure } from "../../compiler/verify/table.js";
import { withFiles } from "../../hw-tests/tools.js";
import { load, Status } from "../../runtime/index.js";
import type { Row } from "./row.js";
import { type Kind, scaleFiles } from "./scale-model.js";
import { usageHook } from "./usage.js";

interface Run {
  readonly unknowns: number;
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  readonly gigabytes: number;
  readonly basisSize: number;
  /** The largest error over its bound, on a history that training has not seen. */
  readonly tightest: number;
  readonly factor: SparseSolver["cost"];
}

const labels: Record<Kind, string> = {
  transient: "transient, moving film",
  steady: "steady",
  constant: "transient, no parameters",
};
const [mostSeconds, mostGigabytes] = [900, 8];
const pathOf = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** All readings jump every few steps. */
function tightestOn(model: Model, bytes: Uint8Array): number {
  const [truth, device, random] = [truthModel(model), load(bytes), seededRandom(2024)];
  const [jumps, hold] = model.time ? [4, 6] : [4, 1];
  let tightest = 0;
  for (let jump = 0; jump < jumps; jump++) {
    const row = [...model.parameters, ...model.inputs].map((reading) => draw(reading, random));
    for (let step = 0; step < hold; step++) {
      device.inputs.set(row);
      if (device.step() !== Status.ok) throw new Error(`The step at ${row} is not certified.`);
      const shares = truth.step(row).map((exact, o) => Math.abs(exact - device.values[o]) / device.bounds[o]);
      tightest = Math.max(tightest, ...shares);
    }
  }
  return tightest;
}

function runOf(unknowns: number, kind: Kind): Run {
  return withFiles(scaleFiles(unknowns, kind), (folder) => {
    const command = [pathOf("../../dist/cli/main.js"), "compile", "model.yaml", "-o", "model.romlet", "--no-cache"];
    const started = performance.now();
    const { status, stderr } = spawnSync(process.execPath, ["--import", usageHook, ...command], {
      cwd: folder,
      encoding: "utf8",
    });
    const wallSeconds = (performance.now() - started) / 1000;
    if (status !== 0) throw new Error(`The compile of ${unknowns} unknowns ended with ${status}: ${stderr}`);
    const usage: NodeJS.ResourceUsage = JSON.parse(stderr.slice(stderr.lastIndexOf('{"userCPUTime')));
    const [model, bytes] = [readModel(join(folder, "model.yaml")), readFileSync(join(folder, "model.romlet"))];
    const { size, stiffness, mass } = model.system;
    const run = {
      unknowns: size,
      wallSeconds,
      cpuSeconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6,
      gigabytes: (usage.maxRSS * 1024) / 1e9,
      basisSize: inspect(bytes).basisSize,
      tightest: tightestOn(model, bytes),
      factor: new SparseSolver(symmetricPattern([...stiffness, ...mass].map(({ matrix }) => matrix))).cost,
    };
    console.error(`${labels[kind]}: ${JSON.stringify(run)}`);
    return run;
  });
}

function rowOf(kind: Kind, { unknowns, wallSeconds, cpuSeconds, gigabytes, basisSize, tightest }: Run): Row {
  return {
    work: `Compile 3-D heat, ${labels[kind]}, ${unknowns} unknowns`,
    ours: `${formatFigure(cpuSeconds)} s of CPU, ${basisSize} vectors, error ${formatFigure(tightest)} of its bound`,
    figure: `${formatFigure(wallSeconds)} s, ${formatFigure(gigabytes)} GB`,
    aim: {
      text: `${mostSeconds} s, ${mostGigabytes} GB`,
      met: wallSeconds <= mostSeconds && gigabytes <= mostGigabytes && tightest <= 1,
    },
  };
}

/** One Cholesky factorisation is the least that the proof needs. */
function growthOf(small: Run, large: Run): Row {
  const [time, memory] = [large.cpuSeconds / small.cpuSeconds, large.gigabytes / small.gigabytes];
  const [work, entries] = (["multiplyAdds", "entries"] as const).map((key) => large.factor[key] / small.factor[key]);
  return {
    work: "Growth between the two",
    ours: `time ${formatFigure(time)} times, memory ${formatFigure(memory)} times`,
    peer: `one factor: work ${formatFigure(work)} times, entries ${formatFigure(entries)} times`,
    figure: `${formatFigure(time / work)} and ${formatFigure(memory / entries)} of the factor's`,
    aim: { text: "at most 1", met: time <= work && memory <= entries },
  };
}

/** ROMLET_UNKNOWNS=3000,30000 picks other sizes, and ROMLET_KINDS=steady some of the models. */
export async function measure(): Promise<Row[]> {
  execFileSync("npm", ["run", "--silent", "build"], { cwd: pathOf("../.."), stdio: "inherit" });
  const sizes = (process.env.ROMLET_UNKNOWNS ?? "30000,300000").split(",").map(Number);
  const kinds = (Object.keys(labels) as Kind[]).filter((kind) => process.env.ROMLET_KINDS?.includes(kind) ?? true);
  return kinds.flatMap((kind) => {
    const runs = sizes.map((unknowns) => runOf(unknowns, kind));
    return [...runs.map((run) => rowOf(kind, run)), ...runs.slice(1).map((run, i) => growthOf(runs[i], run))];
  });
}
