import { defineModel, type Model } from "romlet/compiler";
import { Entries } from "../wave-problems/assembly.js";

const poisson = 0.3;
const [stretching, shear] = [1 / (1 - poisson ** 2), 1 / (2 + 2 * poisson)];

/** ∫ of two linear shape functions over a cell of width h, each differentiated or not. */
function integral(a: number, b: number, slopeOfA: boolean, slopeOfB: boolean, h: number): number {
  if (slopeOfA && slopeOfB) return (a === b ? 1 : -1) / h;
  if (slopeOfA || slopeOfB) return (slopeOfA ? a : b) - 0.5;
  return (h * (a === b ? 2 : 1)) / 6;
}

/**
 * A stand-in for the butterfly gyroscope: a plane-stress cantilever of 2 × 0.25, with unit modulus and density, whose outer
 * half is stretched by d. It turns at the rate `turn`. Its tip is pushed sideways, and only the Coriolis force moves it
 * along its axis. The band is in rad/s, and the first resonance lies between 0.028 and 0.063. `damping` multiplies T.
 */
export function gyroscope(rows: number, band: [number, number], damping: number): Model {
  const [columns, h] = [8 * rows, 0.25 / rows];
  const size = 2 * columns * (rows + 1);
  const [M1, M2, D1, D2, T1, T2, T3] = Array.from({ length: 7 }, () => new Entries(size));
  const unknown = (column: number, row: number, axis: number): number => 2 * ((column - 1) * (rows + 1) + row) + axis;
  const corners = [0, 1, 2, 3].map((k) => [k % 2, k >> 1]);
  for (let cell = 0; cell < columns * rows; cell++) {
    const [column, row] = [Math.floor(cell / rows), cell % rows];
    const [M, D, along, across] = column < columns / 2 ? [M1, D1, T1, T1] : [M2, D2, T2, T3];
    for (const a of corners) {
      for (const b of corners) {
        /** With the test and the trial function differentiated along these axes. */
        const form = (test?: number, trial?: number): number =>
          integral(a[0], b[0], test === 0, trial === 0, h) * integral(a[1], b[1], test === 1, trial === 1, h);
        for (const [axis, other] of [
          [0, 1],
          [1, 0],
        ]) {
          const i = unknown(column + a[0], row + a[1], axis);
          const [same, crossed] = [axis, other].map((each) => unknown(column + b[0], row + b[1], each));
          M.add(i, same, form());
          D.add(i, crossed, (axis === 0 ? -2 : 2) * form());
          along.add(i, same, (axis === 0 ? stretching : shear) * form(0, 0));
          across.add(i, same, (axis === 1 ? stretching : shear) * form(1, 1));
          T1.add(i, crossed, poisson * stretching * form(axis, other) + shear * form(other, axis));
        }
      }
    }
  }
  const atTip = (axis: number): number[] =>
    Array.from({ length: size }, (_, k) => Number(k === unknown(columns, rows / 2, axis)));
  const [T, M, D] = [
    [T1, T2, T3],
    [M1, M2],
    [D1, D2],
  ].map((list) => list.map(({ matrix }) => matrix));
  const stiffness = (factor: number) =>
    ["1", "1/d", "d"].map((times, k) => ({ matrix: T[k], times: `${factor}*${times}` }));
  return defineModel({
    name: "gyroscope",
    parameters: { w: { range: band }, turn: { range: [1e-5, 1e-3] }, d: { range: [1, 2] } },
    frequency: { parameter: "w", angular: true },
    inputs: { force: { range: [-1, 1] } },
    "second-order": {
      M: [{ matrix: M[0] }, { matrix: M[1], times: "d" }],
      D: [
        { matrix: D[0], times: "turn" },
        { matrix: D[1], times: "turn*d" },
        ...(damping > 0 ? stiffness(damping) : []),
      ],
      K: stiffness(1),
      B: atTip(1),
      C: atTip(0),
    },
    outputs: { axial: {} },
  });
}
