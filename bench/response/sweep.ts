import { type Model, truthModel } from "../../compiler/index.js";
import { pointOf } from "../../compiler/verify/history.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { ResonanceFinder } from "../../compiler/verify/resonances.js";
import { load } from "../../runtime/index.js";

export interface Sweep {
  readonly frequencies: number;
  readonly resonances: number;
  /** The largest modulus of one output under one input. */
  readonly peakGain: number;
  /** The largest finite bound with every input at 1, and the largest error under one input. */
  readonly bound: number;
  readonly error: number;
  readonly violations: number;
  readonly infinite: number;
}

/**
 * Holds a file against the truth model, whose only parameter is the frequency, under each input alone and under all.
 * The frequencies are a seeded grid, the ends of the band, and points across each resonance of the truth model.
 */
export function sweep(model: Model, bytes: Uint8Array, points: number, shifts: number): Sweep {
  const [parameter] = model.parameters;
  const [low, high] = parameter.range;
  const random = seededRandom(7);
  const resonances = shifts > 0 ? new ResonanceFinder(model, random).along({ axis: 0, point: [low] }, shifts) : [];
  const frequencies = [
    low,
    high,
    ...Array.from({ length: points }, (_, k) => pointOf(parameter, (k + random()) / points)),
    ...resonances.flatMap(({ centre, width }) => [-2.3, -0.7, 0, 0.4, 1.1].map((offset) => centre + offset * width)),
  ].filter((f) => f >= low && f <= high);
  const [truth, device] = [truthModel(model), load(bytes)];
  const drives = [
    ...model.inputs.map((_, k) => model.inputs.map((__, j) => Number(j === k))),
    model.inputs.map(() => 1),
  ];
  let [peakGain, bound, error, violations, infinite] = [0, 0, 0, 0, 0];
  for (const f of frequencies) {
    for (const drive of drives) {
      device.inputs.set([f, ...drive]);
      device.step();
      const isAll = drive === drives.at(-1);
      if (isAll && device.bounds.includes(Infinity)) infinite++;
      if (device.bounds.every((each) => each === Infinity)) continue;
      const exact = truth.step([f, ...drive]);
      for (let o = 0; o < exact.length && device.bounds[o] < Infinity; o += 2) {
        const distance = Math.hypot(exact[o] - device.values[o], exact[o + 1] - device.values[o + 1]);
        if (!(distance <= device.bounds[o])) violations++;
        bound = Math.max(bound, device.bounds[o]);
        if (isAll && model.inputs.length > 0) continue;
        [peakGain, error] = [Math.max(peakGain, Math.hypot(exact[o], exact[o + 1])), Math.max(error, distance)];
      }
    }
  }
  return {
    frequencies: frequencies.length,
    resonances: resonances.length,
    peakGain,
    bound,
    error,
    violations,
    infinite,
  };
}
