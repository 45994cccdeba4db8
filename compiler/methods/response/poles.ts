import { modulus } from "../../complex/scalar.js";
import type { Complex } from "../../complex/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import type { Precision } from "../../program/precision.js";
import { nearestPowerOfTwo } from "../../sparse/scaling.js";
import { type Cell, distanceTo, halvesOf, magnitudeOf, restricted } from "./cells.js";

/**
 * The fraction 1 / (scale · (f − pole)). The scale is a power of two, and makes the divisor at least 1 in modulus on
 * every proven cell. The target holds the real part, the scale and scale · im exactly.
 */
export interface Pole extends Complex {
  readonly scale: number;
}

/** No divisor exceeds this, so that its square is finite in float32. */
const widest = 2 ** 60;

/** scale · (f − pole). */
export const lineAt = ({ re, im, scale }: Pole, f: number): Complex => ({ re: scale * (f - re), im: -scale * im });

/** Poles round the band, for what varies smoothly or grows with the frequency. */
function spareOnes(band: Interval): Complex[] {
  const top = magnitudeOf(band) || 1;
  return [3, 30, 1000].flatMap((far) =>
    [1, -1].flatMap((sign) => [
      { re: sign * far * top, im: 0 },
      { re: 0, im: sign * far * top },
    ]),
  );
}

/** Simple poles round each of some others. Together they stand for a multiple pole, or a crowd, with modest residues. */
export function satellitesOf(poles: readonly Pole[]): Complex[] {
  return poles.flatMap(({ re, im, scale }) =>
    [
      [0.3, 0],
      [-0.3, 0],
      [0, 0.3],
      [0, -0.3],
    ].map(([x, y]) => ({ re: re + x / scale, im: im + y / scale })),
  );
}

/** Rows of poles beside some cells, on the side of most others. They fit a delay, whose own poles need huge residues. */
export function fencesOf(cells: readonly Cell[], others: readonly Complex[]): Complex[] {
  const side = 2 * others.filter(({ im }) => im < 0).length > others.length ? -1 : 1;
  return cells.flatMap(({ centre, half }) =>
    [-0.75, -0.25, 0.25, 0.75].flatMap((theta) =>
      [0.5, 1.2].map((away) => ({ re: centre + theta * half, im: side * away * half })),
    ),
  );
}

/** The poles that the target can use on these cells, rounded to its precision. */
export function poolOf(
  found: readonly Complex[],
  cells: readonly Cell[],
  band: Interval,
  precision: Precision,
): Pole[] {
  const top = magnitudeOf(band) || 1;
  const { round, largest, smallestNormal } = precision;
  return [...found.filter((pole) => modulus(pole) < 1e4 * top), ...spareOnes(band)].flatMap((exact) => {
    const near = { re: round(exact.re), im: exact.im };
    const distance = cells.reduce((least, cell) => Math.min(least, distanceTo(cell, near)), Infinity);
    const scale = nearestPowerOfTwo(1.5 / distance);
    const isHeld = scale < largest && scale > smallestNormal && scale * (top + modulus(near)) < widest;
    return isHeld && distance > 2 ** -34 * modulus(near)
      ? [{ re: near.re, im: round(near.im * scale) / scale, scale }]
      : [];
  });
}

/** Cuts the cells until none reaches further from its centre than `ratio` times the distance to a pole. */
export function resolved(cells: readonly Cell[], poles: readonly Pole[], ratio: number): Cell[] {
  const cut = (cell: Cell, near: readonly Pole[]): Cell[] => {
    const isWithin = (reach: number) => (pole: Pole) => (pole.re - cell.centre) ** 2 + pole.im ** 2 < reach * reach;
    if (!near.some(isWithin(cell.half / ratio))) return [cell];
    const nearer = near.filter(isWithin(cell.half * (1 + 1 / ratio)));
    return halvesOf(cell).flatMap((half) => cut(restricted(cell, half), nearer));
  };
  return cells.flatMap((cell) => cut(cell, poles));
}
