import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "../../compiler/index.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { formatFigure } from "../../compiler/verify/table.js";
import { withFiles } from "../../hw-tests/tools.js";
import { thermalBlockFiles } from "../../models/thermal-block/generate.js";
import { load, Status } from "../../runtime/index.js";
import { pythonWith } from "../python.js";
import type { Row } from "./row.js";
import { meanStepSeconds } from "./timing.js";

interface Queries {
  readonly seconds: number;
  readonly basisSize: number;
  readonly values: readonly number[];
  readonly bounds: readonly number[];
}

const tolerance = 1e-6;
const pathOf = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** The thermal block on 100 × 100 cells, which is 9801 unknowns. */
export function blockFiles(): Record<string, string> {
  const blocks = ["lower-left", "lower-right", "upper-left", "upper-right"];
  const model = {
    name: "thermal-block",
    parameters: Object.fromEntries(blocks.map((_, q) => [`k${q + 1}`, { range: [0.1, 1] }])),
    system: {
      stiffness: blocks.map((block, q) => ({ matrix: `${block}.mtx`, times: `k${q + 1}` })),
      load: [{ vector: "source.mtx" }],
    },
    outputs: { mean: { vector: "mean.mtx", tolerance } },
  };
  return { ...thermalBlockFiles(100), "model.yaml": JSON.stringify(model, undefined, 2) };
}

/** The 16 corners, and then random points. */
function queryPoints(): number[][] {
  const random = seededRandom(1);
  return Array.from({ length: 1024 }, (_, k) =>
    [0, 1, 2, 3].map((q) => 0.1 + 0.9 * (k < 16 ? (k >> q) & 1 : random())),
  );
}

/** The wall time of a whole process: the best of three runs. */
function secondsOf(program: string, args: readonly string[], folder: string): number {
  const runs = Array.from({ length: 3 }, () => {
    const started = performance.now();
    execFileSync(program, args, { cwd: folder, stdio: "pipe" });
    return (performance.now() - started) / 1000;
  });
  return Math.min(...runs);
}

function ourQueries(bytes: Uint8Array, points: readonly number[][]): Queries {
  const model = load(bytes);
  const results = points.map((point) => {
    model.inputs.set(point);
    if (model.step() !== Status.ok) throw new Error(`The query at ${point} is not certified.`);
    return { value: model.values[0], bound: model.bounds[0] };
  });
  return {
    seconds: meanStepSeconds(model, Float64Array.from(points.flat())),
    basisSize: inspect(bytes).basisSize,
    values: results.map(({ value }) => value),
    bounds: results.map(({ bound }) => bound),
  };
}

function timesFaster(ours: number, peer: number, aim: number): Pick<Row, "figure" | "aim"> {
  return {
    figure: `${formatFigure(peer / ours)} times faster`,
    aim: { text: `${aim} times`, met: peer >= aim * ours },
  };
}

export async function measure(): Promise<Row[]> {
  const points = queryPoints();
  return withFiles({ ...blockFiles(), "points.json": JSON.stringify(points) }, (folder) => {
    const python = pythonWith(["pymor", "scipy"], folder);
    const [script, romlet] = [pathOf("pymor-peer.py"), pathOf("../../dist/cli/main.js")];
    const training = {
      ours: secondsOf(process.execPath, [romlet, "compile", "model.yaml", "-o", "block.romlet", "--no-cache"], folder),
      peer: secondsOf(python, [script, "train", folder], folder),
    };
    const ours = ourQueries(readFileSync(join(folder, "block.romlet")), points);
    const peer: Queries = JSON.parse(execFileSync(python, [script, "query", folder], { encoding: "utf8" }));
    const apart = points.find(
      (_, k) => !(Math.abs(ours.values[k] - peer.values[k]) <= ours.bounds[k] + peer.bounds[k]),
    );
    if (apart) throw new Error(`At ${apart}, the two outputs differ by more than their bounds.`);
    const worst = ({ bounds }: Queries): number => Math.max(...bounds);
    return [
      {
        work: "One certified query, thermal block",
        ours: formatFigure(1e6 * ours.seconds, "µs"),
        peer: `pyMOR ${formatFigure(1e6 * peer.seconds, "µs")}`,
        ...timesFaster(ours.seconds, peer.seconds, 500),
      },
      {
        work: "Training it, whole process",
        ours: formatFigure(training.ours, "s"),
        peer: `pyMOR ${formatFigure(training.peer, "s")}`,
        ...timesFaster(training.ours, training.peer, 10),
      },
      {
        work: "Its basis",
        ours: `${ours.basisSize} vectors`,
        peer: `pyMOR ${peer.basisSize} vectors`,
        figure: `${formatFigure(ours.basisSize / peer.basisSize)} times the size`,
      },
      {
        work: "Its largest bound, corners included",
        ours: formatFigure(worst(ours)),
        peer: `pyMOR ${formatFigure(worst(peer))}`,
        figure: `${formatFigure(worst(ours) / tolerance)} of the tolerance`,
        aim: { text: "at most 1", met: worst(ours) <= tolerance },
      },
    ];
  });
}
