import type { Model } from "../model/model.js";
import { loadCompiled } from "../readers/compiled.js";
import { pointOf } from "./history.js";
import { type Figure, packed } from "./page/figures.js";
import { resonanceCase, sweepCase } from "./sweeps.js";
import { formatFigure } from "./table.js";
import type { OutputTrace } from "./trace.js";
import type { CaseResult } from "./trial.js";

/** What one step of the truth model gave. */
type Reference = (output: number) => { trace: OutputTrace; k: number };

interface Sweep {
  /** Its frequency is 0. */
  readonly row: readonly number[];
  readonly references: Map<number, Reference>;
}

/** The curves have this many points besides those of the truth, or fewer where they would take over about 2 MB. */
const densePoints = 800;
const mostNumbers = 400_000;
const seriesPerOutput = 6;

/** The steps of the sweeps and of their resonances, gathered by all their readings but the frequency. */
function sweepsIn(cases: readonly CaseResult[], axis: number): Sweep[] {
  const sweeps = new Map<string, Sweep>();
  for (const { trace } of cases.filter(({ name }) => name === sweepCase || name === resonanceCase)) {
    const { readings = [], outputs } = trace;
    for (const [k, frequency] of readings[axis].values.entries()) {
      const row = readings.map(({ values }, i) => (i === axis ? 0 : values[k]));
      const sweep = sweeps.get(row.join()) ?? { row, references: new Map() };
      sweeps.set(row.join(), sweep);
      sweep.references.set(frequency, (output) => ({ trace: outputs[output], k }));
    }
  }
  return [...sweeps.values()];
}

/** The device's gain and phase on a dense grid, and the truth where it was solved. None without a frequency. */
export function bodeFigure(model: Model, bytes: Uint8Array, cases: readonly CaseResult[]): Figure | undefined {
  if (model.complex?.frequency === undefined) return undefined;
  const { outputs, frequency } = model.complex;
  const axis = frequency.parameter;
  const parameter = model.parameters[axis];
  const all = sweepsIn(cases, axis);
  if (all.length === 0) return undefined;
  const room = mostNumbers / (seriesPerOutput * outputs.length);
  const sweeps = all.slice(0, Math.max(1, Math.floor(room / (all[0].references.size + densePoints / 4))));
  const count = Math.max(2, Math.min(densePoints, Math.floor(room / sweeps.length - all[0].references.size)));
  const grid = Array.from({ length: count }, (_, k) => pointOf(parameter, k / (count - 1)));
  const device = loadCompiled(bytes);
  const readings = [...model.parameters, ...model.inputs];
  const curves = ({ row, references }: Sweep): unknown => {
    const frequencies = [...new Set([...grid, ...references.keys()])].sort((a, b) => a - b);
    const steps = frequencies.map((value) => {
      device.reset();
      device.inputs.set(row.with(axis, value));
      device.step();
      return { values: device.values.slice(), bounds: device.bounds.slice(), errors: device.errors.slice(), value };
    });
    const series = (of: (step: (typeof steps)[number]) => number): unknown => packed(Float32Array.from(steps, of));
    const others = readings.flatMap(({ name, unit }, i) =>
      i === axis ? [] : `${name} = ${formatFigure(row[i], unit)}`,
    );
    return {
      title: others.join(", "),
      frequencies,
      outputs: outputs.map(({ name, unit, tolerance }, o) => {
        const isEstimate = !["certified", "conditional"].includes(device.metadata.outputs[2 * o].guarantee);
        const truth = (of: (trace: OutputTrace) => readonly number[] | undefined): unknown =>
          series(({ value }) => {
            const reference = references.get(value)?.(o);
            return (reference && of(reference.trace)?.[reference.k]) ?? Number.NaN;
          });
        return {
          ...{ name, unit, tolerance, isEstimate },
          gains: series(({ values }) => Math.hypot(values[2 * o], values[2 * o + 1])),
          phases: series(({ values }) => Math.atan2(values[2 * o + 1], values[2 * o])),
          radii: series((step) => (isEstimate ? step.errors : step.bounds)[2 * o]),
          trueGains: truth((trace) => trace.truth),
          truePhases: truth((trace) => trace.complex?.phases),
          errors: truth((trace) => trace.complex?.errors),
        };
      }),
    };
  };
  return {
    kind: "bode",
    label: `${parameter.name} (${parameter.unit ?? (frequency.toAngular === 1 ? "rad/s" : "Hz")})`,
    isLog: parameter.scale === "log",
    sweeps: sweeps.map(curves),
  };
}
