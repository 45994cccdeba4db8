import type { Reading } from "../model/model.js";
import { clamp } from "./history.js";
import type { Random } from "./random.js";

/** What the device reads at each step, given the true parameters and inputs. */
export type Sensors = (row: readonly number[]) => readonly number[];

/** A share of the declared limit that rounding cannot push over it. */
export const almostAll = 1 - 1e-6;

/** What a sensor reads if it is off by `error`, from −1 to 1, times its accuracy. */
export function misread({ accuracy, range }: Reading, value: number, error: number): number {
  const reading = clamp(value + error * almostAll * accuracy, ...range);
  return Math.abs(reading - value) <= accuracy ? reading : value;
}

/** Readings that are off by their accuracy: mostly by all of it, and for long, which is what moves a slow system. */
export function inaccurate(readings: readonly Reading[], random: Random): Sensors {
  const drawError = (): number => clamp(6 * random() - 3, -1, 1);
  const errors = readings.map(drawError);
  return (row) =>
    readings.map((reading, i) => {
      if (random() < 0.01) errors[i] = drawError();
      return misread(reading, row[i], errors[i]);
    });
}

/** Loses readings in bursts, and all of the first row if `fromStart`. */
export function withGaps(sensors: Sensors, fromStart: boolean, random: Random): Sensors {
  const lostFor: number[] = [];
  return (row) =>
    sensors(row).map((reading, i) => {
      lostFor[i] ??= Number(fromStart);
      if (lostFor[i] <= 0 && random() < 0.05 / row.length) lostFor[i] = Math.floor(30 ** random());
      return lostFor[i]-- > 0 ? Number.NaN : reading;
    });
}
