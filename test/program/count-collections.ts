// Run in a process of its own: prints how many garbage collections a million steps, or STEPS, of the given models cause.
import { readFileSync } from "node:fs";
import { GCProfiler, getHeapSpaceStatistics } from "node:v8";
import { load } from "../../runtime/index.js";

const readings = Float64Array.from({ length: 1024 }, (_, k) => (k % 97 === 0 ? NaN : 2 * Math.sin(k * k)));

function run(model, saved, steps) {
  for (let k = 0; k < steps; k++) {
    for (let i = 0; i < model.inputs.length; i++) model.inputs[i] = readings[(7 * k + i) & 1023];
    model.step();
    if ((k & 7) === 0) model.save(saved);
  }
}

const youngBytes = () => getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space").space_used_size;

const models = process.argv.slice(2).map((path) => load(readFileSync(path)));
const saved = new Uint8Array(Math.max(...models.map((model) => model.savedSize)));

function runAll(steps) {
  for (let k = 0; k < steps / 1000; k++) run(models[k % models.length], saved, 1000);
}

const steps = Number(process.env.STEPS ?? 1_000_000);
runAll(Math.min(steps, 150_000));
globalThis.gc();
const profiler = new GCProfiler();
profiler.start();
const before = youngBytes();
runAll(steps);
const bytes = youngBytes() - before;
console.log(JSON.stringify({ collections: profiler.stop().statistics.length, bytes }));
