/** Run with --no-memory-reducer --expose-gc: prints how many garbage collections a million steps of a file cause. */
import { readFileSync } from "node:fs";
import { GCProfiler } from "node:v8";
import { load } from "../runtime/index.js";

const model = load(readFileSync(process.argv[2]));
const readings = [...model.metadata.parameters, ...model.metadata.inputs];
const period = 4096;
/** Inputs jump at every step, and parameters at every 128th. */
const rows = Float64Array.from({ length: period * readings.length }, (_, entry) => {
  const i = entry % readings.length;
  const step = Math.floor(entry / readings.length) >> (i < model.metadata.parameters.length ? 7 : 0);
  const [low, high] = readings[i].range;
  return low + (high - low) * Math.abs(Math.sin(step * step + i));
});

function run(steps: number): void {
  const count = readings.length;
  for (let step = 0; step < steps; step++) {
    for (let i = 0; i < count; i++) model.inputs[i] = rows[(step % period) * count + i];
    model.step();
  }
}

for (let round = 0; round < 50; round++) run(1000);
globalThis.gc?.();
const profiler = new GCProfiler();
profiler.start();
run(1_000_000);
console.log(profiler.stop().statistics.length);
