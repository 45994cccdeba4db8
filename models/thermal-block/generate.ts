import { finiteElements, gridLines, gridMesh } from "romlet/compiler";
import { matrixFile } from "../matrix-file.js";

export function thermalBlockFiles(cells = 40): Record<string, string> {
  const lines = gridLines(0, 1, cells);
  const space = finiteElements(gridMesh([lines, lines]), { heldAtZero: () => true, quadrature: "nodal" });
  const block = (column: number, row: number): string =>
    matrixFile(space.diffusion(1, ([x, y]) => Math.floor(2 * x) === column && Math.floor(2 * y) === row));
  return {
    "lower-left.mtx": block(0, 0),
    "lower-right.mtx": block(1, 0),
    "upper-left.mtx": block(0, 1),
    "upper-right.mtx": block(1, 1),
    "source.mtx": matrixFile(space.source(1)),
    "mean.mtx": matrixFile(space.mean()),
    "probe.mtx": matrixFile(space.valueAt([0.25, 0.25])),
  };
}
