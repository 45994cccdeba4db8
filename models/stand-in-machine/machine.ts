import { defineModel, type Model } from "romlet/compiler";
import { machineMesh, poles } from "./mesh.js";

type Range = readonly [number, number];

/** The direction of each magnet's remanence, in degrees from its long side. */
export const tilts = Array.from({ length: poles }, (_, pole) => `tilt${pole + 1}`);

/** The peak of the ampere-turns in one belt. */
const current = 20;
const phases = [0, 1, 2];
const electrical = (belt: number): string => `(${60 * belt - 90} - 3 * angle + phase) * pi / 180`;

/** The mean torque over a turn in N m, by the balance of power: the mean of Σ i dψ/dϑ, which is that of −Σ ψ di/dϑ. */
export const torque = `mean(${phases.map((k) => `${-3 * current} * flux${k} * sin(${electrical(k)})`).join(" + ")})`;

/** The same for one row. */
export function torqueAt(fluxes: ArrayLike<number>, angle: number, phase: number): number {
  return phases.reduce(
    (total, k) => total - 3 * current * fluxes[k] * Math.sin(((60 * k - 90 - 3 * angle + phase) * Math.PI) / 180),
    0,
  );
}

/** A stand-in for the six-pole machine of Lass and Ulbrich, whose own is not specified. Its rotor has 36 · `cuts` positions. */
export function standInMachine(cuts: number, narrower: Readonly<Record<string, Range>> = {}): Model {
  const { maps, ...mesh } = machineMesh(cuts);
  const ranges: Record<string, Range> = {
    width: [10, 26.3],
    height: [0.7, 7.5],
    depth: [4.7, 8.2],
    angle: [0, 360],
    phase: [-90, 90],
    ...Object.fromEntries(tilts.map((name) => [name, [0, 180] as const])),
    ...narrower,
  };
  const magnets = tilts.map((tilt, pole) => {
    const direction = `(${tilt} + ${240 * pole - 90}) * pi / 180`;
    return [`magnet${pole + 1}`, { permeability: 1, remanence: [`cos(${direction})`, `sin(${direction})`] }];
  });
  const belts = Array.from({ length: 6 }, (_, belt) => [
    `belt${belt}`,
    { current: `${(belt < 3 ? 3 : -3) * current} * cos(${electrical(belt % 3)})` },
  ]);
  return defineModel({
    name: "stand-in-machine",
    mesh: { unit: "mm", thickness: 0.1, element: "triangle", ...mesh },
    physics: "magnetostatics",
    parameters: Object.fromEntries(Object.entries(ranges).map(([name, range]) => [name, { range }])),
    maps,
    rotor: { interface: "gap", angle: "angle" },
    regions: { iron: { permeability: 500 }, air: { permeability: 1 }, ...Object.fromEntries([...magnets, ...belts]) },
    boundaries: { surface: { potential: 0 } },
    outputs: Object.fromEntries(
      phases.map((k) => [`flux${k}`, { linkage: { [`belt${k}`]: 3, [`belt${k + 3}`]: -3 } }]),
    ),
  });
}
