import type { Model } from "../model/model.js";
import { horizonSteps } from "../model/site-term.js";
import type { Run } from "./cases.js";
import type { Budget } from "./effort.js";
import { almostAll, misread } from "./faults.js";
import { approach, clamp, pointOf, reachOf } from "./history.js";

/** One coordinate of a history, from 0 to 1. */
export interface Coordinate {
  /** The first and the last segment of the history on which it acts. */
  readonly from: number;
  readonly to: number;
  /** Moving it costs the truth model a factorisation. */
  readonly isParameter: boolean;
}

export interface History extends Run {
  readonly rows: readonly (readonly number[])[];
  /** The segment of each row. */
  readonly segments: readonly number[];
}

/** The histories that a model's declarations allow, as the points of a unit cube. */
export interface HistorySpace {
  readonly coordinates: readonly Coordinate[];
  /** The whole history, or its segments up to `last`. */
  historyAt(point: readonly number[], last?: number): History;
}

const mostSegments = 5;

/** A budget is spread over about this many histories, unless that would make them very short. */
const wantedHistories = 300;

/**
 * A history is a few segments, each with a length, inputs and a target for the parameters, and with one error for each
 * sensor and for the start. That of a steady model is one point. The smaller the budget, the shorter the segments, and
 * the fewer of them have a target of their own.
 */
export function historySpace(model: Model, { steps, changes }: Budget): HistorySpace {
  const { parameters, inputs, initial, time } = model;
  const readings = [...parameters, ...inputs];
  const coordinates: Coordinate[] = [];
  const add = (from: number, to = from, isParameter = false): number => coordinates.push({ from, to, isParameter }) - 1;
  const segmentCount = time ? mostSegments : 1;
  const targetCount = changes >= steps ? segmentCount : clamp(Math.floor(changes / 60), 1, segmentCount);
  const horizon = horizonSteps(model);
  // Where the equations change with time, histories must be able to reach the horizon.
  const least = horizon < Infinity ? Math.max(6, Math.min(horizon / 2, steps / 50)) : 6;
  const longest = time ? clamp((4 * steps) / wantedHistories / segmentCount, least, Math.max(least, 1000)) : 1;
  const segments = Array.from({ length: segmentCount }, (_, k) => ({
    length: time ? add(k) : undefined,
    inputs: inputs.map(() => add(k)),
    target:
      k < targetCount
        ? parameters.map(({ fixed }) =>
            fixed && k > 0 ? undefined : add(k, fixed || k === targetCount - 1 ? segmentCount : k, true),
          )
        : [],
  }));
  const errors = readings.map(({ accuracy }) => (accuracy > 0 ? add(0, segmentCount) : undefined));
  const start = time && initial.within > 0 ? add(0, segmentCount) : undefined;
  const reach = reachOf(model);

  function historyAt(point: readonly number[], last = segmentCount): History {
    const signed = (index?: number): number => (index === undefined ? 0 : 2 * point[index] - 1);
    const rows: number[][] = [];
    const segmentOfRow: number[] = [];
    let target: number[] = [];
    let values: number[] | undefined;
    for (const [k, segment] of segments.slice(0, last + 1).entries()) {
      target = parameters.map((parameter, i) => {
        const index = segment.target[i];
        return index === undefined ? target[i] : pointOf(parameter, point[index]);
      });
      const held = inputs.map((input, i) => pointOf(input, point[segment.inputs[i]]));
      for (
        let left = segment.length === undefined ? 1 : Math.round(longest ** point[segment.length]);
        left > 0 && rows.length < horizon;
        left--
      ) {
        values = values ? approach(values, target, reach) : target;
        rows.push([...values, ...held]);
        segmentOfRow.push(k);
      }
    }
    const sensors = (row: readonly number[]): number[] =>
      readings.map((of, i) => misread(of, row[i], signed(errors[i])));
    return {
      rows,
      segments: segmentOfRow,
      ...(errors.some((index) => index !== undefined) && { sensors }),
      ...(start !== undefined && { startError: () => signed(start) * almostAll * initial.within }),
    };
  }

  return { coordinates, historyAt };
}
