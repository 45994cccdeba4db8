import type { Model } from "../model/model.js";
import type { Builder } from "../program/builder.js";
import type { OfferingProgram } from "../program/offers.js";
import type { Value } from "../program/value.js";
import type { Preceding } from "./attach.js";
import type { Feature } from "./regressor.js";
import type { FeatureKind } from "./settings.js";

/** A feature may lie this many times as far from its centre as it did in training. */
const margin = 2;

/** One real that a step leaves behind. Without `output`, every output's regressor reads it. */
export interface Source {
  readonly kind: FeatureKind;
  readonly output?: number;
  readonly isMagnitude: boolean;
  /** Absent if training has to find it. */
  readonly range?: readonly [number, number];
  /** Present if its changes are features. It is the value from before a reset, or NaN for that of the first step. */
  readonly before?: number;
  read(p: Builder, preceding: Preceding, steps: Value): Value;
}

export type ScaledSource = Source & Feature;

export interface FeaturePlan {
  readonly sources: readonly ScaledSource[];
  readonly kinds: readonly FeatureKind[];
  /** The number of time scales of the changes: 1, 2, 4 steps and so on. */
  readonly scales: number;
}

/** All that a program has of the wanted kinds. `proven` says, by output, whether its own figure is a bound. */
export function sourcesOf(
  model: Model,
  { lengths, offers = [] }: OfferingProgram,
  proven: readonly boolean[],
  kinds: readonly FeatureKind[],
): Source[] {
  const { parameters, inputs, outputs, initial, time } = model;
  const follows = time !== undefined && kinds.includes("changes");
  const signed = { isMagnitude: false };
  const readings = [...parameters, ...inputs].map(({ range }, i): Source => {
    const read = (_: Builder, preceding: Preceding): Value => preceding.readings.at(i);
    const input = i - parameters.length;
    if (input < 0) return { kind: "parameters", ...signed, range, read };
    const { origin = 0 } = inputs[input];
    const setsStart = initial.kind === "steady" || (initial.kind === "input" && initial.input === input);
    const before = setsStart || origin < range[0] || origin > range[1] ? Number.NaN : origin;
    return { kind: "inputs", ...signed, range, read, ...(follows && { before }) };
  });
  const results = outputs.flatMap((_, output): Source[] => [
    { kind: "value", output, ...signed, read: (p) => p.values.at(output), ...(follows && { before: Number.NaN }) },
    { kind: "bound", output, isMagnitude: true, read: (p) => (proven[output] ? p.bounds : p.errors).at(output) },
  ]);
  const offered = offers.flatMap(({ kind, offset, length }) =>
    Array.from({ length }, (_, k): Source => {
      const read = (_: Builder, { cache }: Preceding): Value => cache.at(offset + k);
      return { kind, isMagnitude: kind === "residual", read, ...(kind === "dual" && { output: k }) };
    }),
  );
  const memory = Array.from(
    { length: offers.some(({ kind }) => kind === "state") ? 0 : lengths.state },
    (_, k): Source => ({ kind: "state", ...signed, read: (_, { state }) => state.at(k) }),
  );
  const clock: Source[] = time ? [{ kind: "time", ...signed, read: (_, __, steps) => steps }] : [];
  return [...readings, ...clock, ...offered, ...memory, ...results].filter(
    ({ kind, before }) => kinds.includes(kind) || before !== undefined,
  );
}

/** Scales each source by its finite values in some rows, and drops those that never vary. */
export function scaledSources(sources: readonly Source[], rows: readonly Float64Array[]): ScaledSource[] {
  return sources.flatMap((source, i) => {
    let [low, high] = source.range ?? [Infinity, -Infinity];
    for (const row of source.range ? [] : rows) {
      if (Number.isFinite(row[i])) [low, high] = [Math.min(low, row[i]), Math.max(high, row[i])];
    }
    const [centre, unit] = source.isMagnitude ? [0, high] : [low / 2 + high / 2, high / 2 - low / 2];
    return high > low && unit > 1e-37 ? [{ ...source, centre, unit }] : [];
  });
}

const isFor = (o: number, { output = o }: Source): boolean => output === o;

/** The entries of an output's row, in order. */
export function featuresOf({ sources, kinds, scales }: FeaturePlan, o: number): Feature[] {
  const own = sources.filter((source) => isFor(o, source));
  const levels = own.filter(({ kind }) => kinds.includes(kind));
  const changes = own
    .filter(({ before }) => before !== undefined)
    .flatMap(({ unit }) =>
      Array<Feature>(scales).fill({ kind: "changes", isMagnitude: false, centre: 0, unit: 4 * unit }),
    );
  return [...levels.map(({ kind, isMagnitude, centre, unit }) => ({ kind, isMagnitude, centre, unit })), ...changes];
}

/**
 * A chain of lags, each twice as slow as the one before it and following that. What each has yet to catch up is the
 * signal's change on its time scale. The signal is taken at a quarter of its size, so that these stay within [−1, 1].
 */
function emitChanges(p: Builder, source: ScaledSource, signal: Value, scales: number, isFirst: Value): Value {
  const chain = p.state("lags", scales + 1);
  const lags = chain.slice(1);
  const { before = Number.NaN, centre, unit } = source;
  p.scaleInto(chain.at(0), signal, 0.25);
  p.when(isFirst, () => lags.set(Number.isNaN(before) ? chain.at(0) : (0.25 * (before - centre)) / unit));
  const changes = chain.slice(0, scales).minus(lags);
  p.addScaled(lags, changes, p.constant(Array.from({ length: scales }, (_, j) => 2 ** -j)));
  return changes;
}

export interface Rows {
  /** Emits an output's row, and whether all of it is in the trained range. */
  rowOf(output: number): { readonly row: Value; readonly isInside: Value };
}

/** `steps` counts the steps since a reset, this one included. */
export function emitFeatures(p: Builder, plan: FeaturePlan, preceding: Preceding, steps: Value): Rows {
  const { sources, kinds, scales } = plan;
  const raw = p.concat(sources.map((source) => source.read(p, preceding, steps)));
  const centred = raw.minus(p.constant(sources.map(({ centre }) => centre)));
  const scaled = centred.times(p.constant(sources.map(({ unit }) => 1 / unit)));
  const clamped = scaled.max(-margin).min(margin);
  const inside = clamped.equals(scaled);
  const levels = p.select(clamped.equals(clamped), clamped, 0);
  const isFirst = steps.equals(1);
  const changes = sources.map((source, i) =>
    source.before === undefined ? undefined : emitChanges(p, source, levels.at(i), scales, isFirst),
  );
  const rowOf: Rows["rowOf"] = (o) => {
    const own = [...sources.keys()].filter((i) => isFor(o, sources[i]));
    const read = own.filter((i) => kinds.includes(sources[i].kind));
    // Among many entries of a residual, one or another is always at a new extreme.
    const judged = own.filter((i) => sources[i].kind !== "samples");
    const count = stretches(inside, judged).reduce((total, part) => total.plus(part.sum()), p.constant(0));
    return {
      row: p.concat([...stretches(levels, read), ...own.flatMap((i) => changes[i] ?? [])]),
      isInside: count.equals(judged.length),
    };
  };
  return { rowOf };
}

/** Some entries of a value, as the fewest views. */
export function stretches(value: Value, indices: readonly number[]): Value[] {
  const starts = indices.filter((i, k) => indices[k - 1] !== i - 1);
  const ends = indices.filter((i, k) => indices[k + 1] !== i + 1);
  return starts.map((start, k) => value.slice(start, ends[k] + 1));
}
