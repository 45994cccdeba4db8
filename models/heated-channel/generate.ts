import { finiteElements, gridLines, gridMesh } from "romlet/compiler";
import { matrixFile } from "../matrix-file.js";

const mm = 1e-3;
const [length, height, depth] = [10 * mm, 1 * mm, 5 * mm];
const [heaterStart, heaterEnd] = [2 * mm, 3 * mm];

export function heatedChannelFiles(): Record<string, string> {
  const mesh = gridMesh([gridLines(0, length, 80), gridLines(0, height, 10)]);
  const space = finiteElements(mesh, { heldAtZero: ([x]) => x === 0, quadrature: "nodal" });
  const fluxPerMilliwatt = 1e-3 / ((heaterEnd - heaterStart) * depth);
  return {
    "mass.mtx": matrixFile(space.mass(1)),
    "conduction.mtx": matrixFile(space.diffusion(1)),
    // The parabolic profile of laminar flow, with a mean speed of 1.
    "convection.mtx": matrixFile(space.convection(([, y]) => [6 * (y / height) * (1 - y / height), 0])),
    "walls.mtx": matrixFile(space.boundaryMass(1, ([, y]) => y === 0 || y === height)),
    "heater.mtx": matrixFile(
      space.boundaryLoad(fluxPerMilliwatt, ([x, y]) => y === 0 && x > heaterStart && x < heaterEnd),
    ),
    "downstream.mtx": matrixFile(space.mean(([x]) => x > 6 * mm && x < 7 * mm)),
  };
}
