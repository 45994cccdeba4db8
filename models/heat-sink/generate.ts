import { finiteElements, gridLines, gridMesh, type Region } from "romlet/compiler";
import { matrixFile } from "../matrix-file.js";
import { loadCycle } from "./load-cycle.js";

const mm = 1e-3;

// One quarter of the part. x runs across the fins and y along them, from the centre. z = 0 is the sink's underside.
const underSink: Region = ([x, y, z]) => x < 6 * mm && y < 6 * mm && z < 0;
const die: Region = (point) => underSink(point) && point[2] < -0.1 * mm;
const paste: Region = (point) => underSink(point) && !die(point);
const fins: Region = ([x, , z]) => z > 5 * mm && Math.floor(x / (2 * mm)) % 3 === 1;
const sink: Region = (point) => fins(point) || (point[2] > 0 && point[2] < 5 * mm);
const wetted: Region = ([x, y, z]) => x > 0 && y > 0 && z > 0;
const activeFace: Region = ([, , z]) => z < -0.59 * mm;

export function heatSinkFiles(): Record<string, string> {
  const axes = [
    gridLines(0, 28, 14),
    [0, 2, 4, 6, 8, 10, 12, 16, 20, 24, 28],
    [-0.6, -0.35, -0.1, 0, 1, 2, 3, 5, 7, 9, 11, 13, 15, 19, 23, 27, 31, 35],
  ].map((lines) => lines.map((x) => x * mm));
  const mesh = gridMesh(axes, (point) => underSink(point) || sink(point));
  const space = finiteElements(mesh, { quadrature: "nodal" });
  return {
    "die-mass.mtx": matrixFile(space.mass(1, die)),
    "paste-mass.mtx": matrixFile(space.mass(1, paste)),
    "sink-mass.mtx": matrixFile(space.mass(1, sink)),
    "die-conduction.mtx": matrixFile(space.diffusion(1, die)),
    "paste-conduction.mtx": matrixFile(space.diffusion(1, paste)),
    "sink-conduction.mtx": matrixFile(space.diffusion(1, sink)),
    "film.mtx": matrixFile(space.boundaryMass(1, wetted)),
    "power.mtx": matrixFile(space.boundaryLoad(1 / (12 * mm) ** 2, activeFace)),
    "junction.mtx": matrixFile(space.valueAt([0, 0, -0.6 * mm])),
    "fin-tip.mtx": matrixFile(space.valueAt([28 * mm, 28 * mm, 35 * mm])),
    "load-cycle.csv": loadCycle(),
  };
}
