import type { RuntimeModel } from "../../runtime/index.js";

/** Takes steps through rows of readings that are stored one after another, and starts again at their end. */
export function replay(model: RuntimeModel, rows: Float64Array, steps: number): void {
  const { inputs } = model;
  for (let step = 0, at = 0; step < steps; step++) {
    if (at === rows.length) at = 0;
    for (let i = 0; i < inputs.length; i++) inputs[i] = rows[at++];
    model.step();
  }
}

/** Processor time per step, setting the readings included: the best of five passes, after the engine has warmed up. */
export function meanStepSeconds(model: RuntimeModel, rows: Float64Array, steps = 100_000): number {
  for (let round = 0; round < 50; round++) replay(model, rows, 1000);
  const passes = Array.from({ length: 5 }, () => {
    const started = process.cpuUsage();
    replay(model, rows, steps);
    const { user, system } = process.cpuUsage(started);
    return (user + system) / 1e6 / steps;
  });
  return Math.min(...passes);
}

/** The wall time that all but one step in ten thousand stay within, one reading of the clock included. */
export function tailStepSeconds(model: RuntimeModel, rows: Float64Array, steps: number): number {
  const { inputs } = model;
  const times = new Float64Array(steps);
  for (let step = 0, at = 0; step < steps; step++) {
    if (at === rows.length) at = 0;
    for (let i = 0; i < inputs.length; i++) inputs[i] = rows[at++];
    const started = performance.now();
    model.step();
    times[step] = performance.now() - started;
  }
  return times.sort()[steps - Math.floor(steps / 10_000) - 1] / 1000;
}
