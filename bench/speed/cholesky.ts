import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { sum } from "../../compiler/dense/vector.js";
import { fromTriplets, type SparseMatrix } from "../../compiler/sparse/matrix.js";
import { isBreakdown, SparseSolver } from "../../compiler/sparse/solver.js";
import { formatFigure } from "../../compiler/verify/table.js";
import { withFiles } from "../../hw-tests/tools.js";
import { pythonWith } from "../python.js";
import type { Row } from "./row.js";

/** Processor seconds for ordering, analysis and factor together and for one solve, and the sum of the solution. */
interface Times {
  readonly whole: number;
  readonly solve: number;
  readonly total: number;
}

/** Finite differences on a cube that is held at zero all round. */
function laplacian(side: number, dimensions: number): SparseMatrix {
  const size = side ** dimensions;
  const [is, js, values]: number[][] = [[], [], []];
  for (let v = 0; v < size; v++) {
    for (let step = 1; step < size; step *= side) {
      const place = Math.floor(v / step) % side;
      for (const move of [-1, 0, 1]) {
        if (place + move < 0 || place + move >= side) continue;
        is.push(v);
        js.push(v + move * step);
        values.push(move === 0 ? 2 : -1);
      }
    }
  }
  return fromTriplets(size, size, is, js, values);
}

function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function ourTimes(a: SparseMatrix): Times {
  const started = processorSeconds();
  const factor = new SparseSolver(a).cholesky(a);
  const whole = processorSeconds() - started;
  if (isBreakdown(factor)) throw new Error(`The factorisation broke down in row ${factor.failedRow}.`);
  const [b, x] = [new Float64Array(a.rows).fill(1), new Float64Array(a.rows)];
  const solves = Math.max(10, Math.floor(2e6 / a.rows));
  const solving = processorSeconds();
  for (let k = 0; k < solves; k++) factor.solve(b, x);
  return { whole, solve: (processorSeconds() - solving) / solves, total: sum(x) };
}

const ratio = (ours: number, peer: number): string =>
  ours <= peer ? `${formatFigure(peer / ours)} times faster` : `${formatFigure(ours / peer)} times slower`;

function compare(python: string, side: number, dimensions: number, aim?: number): Row[] {
  const script = fileURLToPath(new URL("cholesky.py", import.meta.url));
  const ours = ourTimes(laplacian(side, dimensions));
  const peer: Times & { ordering: string } = JSON.parse(
    execFileSync(python, [script, String(side), String(dimensions)], { encoding: "utf8" }),
  );
  if (!(Math.abs(ours.total / peer.total - 1) < 1e-10)) throw new Error("The two solutions differ.");
  return [
    {
      work: `Sparse Cholesky with its ordering, ${dimensions}-D, ${side ** dimensions} unknowns`,
      ours: formatFigure(ours.whole, "s"),
      peer: `SuperLU (${peer.ordering}) ${formatFigure(peer.whole, "s")}`,
      figure: ratio(ours.whole, peer.whole),
      aim: aim === undefined ? undefined : { text: `${aim} times`, met: peer.whole >= aim * ours.whole },
    },
    {
      work: "One solve with it",
      ours: formatFigure(1e3 * ours.solve, "ms"),
      peer: `SuperLU ${formatFigure(1e3 * peer.solve, "ms")}`,
      figure: ratio(ours.solve, peer.solve),
    },
  ];
}

export async function measure(): Promise<Row[]> {
  return withFiles({}, (folder) => {
    // The small one goes first, and so pays for the engine's warming up as a short compile does.
    const python = pythonWith(["scipy"], folder);
    return [...compare(python, 99, 2), ...compare(python, 47, 3, 3)];
  });
}
