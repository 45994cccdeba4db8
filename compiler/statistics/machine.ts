import type { RealArray } from "../../runtime/bytes.js";
import { type Engine, interpreted } from "../../runtime/engine.js";
import type { Program, Region } from "../../runtime/program.js";
import type { Status } from "../../runtime/status.js";
import { compiled } from "../../runtime/wasm/engine.js";
import type { Script } from "./duty.js";

/** Steps a program on the host, in the device's arithmetic, with all of its memory in view. */
export class Machine {
  private readonly engine: Engine;

  constructor(private readonly program: Program) {
    this.engine = compiled(program) ?? interpreted(program);
  }

  view(region: Region): RealArray {
    const { memory, starts } = this.engine;
    return memory.subarray(starts[region], starts[region] + this.program.lengths[region]);
  }

  reset(): void {
    this.engine.entries.reset(this.engine.handle);
  }

  /** Measured outputs have no reading. */
  step(readings: readonly number[]): Status {
    const { memory, starts, entries, handle } = this.engine;
    const { inputs, values } = this.program.lengths;
    for (let i = 0; i < inputs; i++) memory[starts.inputs + i] = readings[i] ?? Number.NaN;
    for (let o = 0; o < values; o++) {
      memory[starts.values + o] = memory[starts.errors + o] = Number.NaN;
      memory[starts.bounds + o] = Infinity;
    }
    return entries.step(handle) as Status;
  }

  hold(readings: readonly number[], steps: number): void {
    for (let k = 0; k < steps; k++) this.step(readings);
  }

  /** Takes it to the start of a run. */
  begin({ held }: Script, settling: number): void {
    this.reset();
    if (held) this.hold(held.reading, settling);
  }

  /** Returns a function that brings it back to where it is now. */
  mark(): () => void {
    const kept = (["state", "cache"] as const).map((region) => ({ region, contents: this.view(region).slice() }));
    return () => {
      for (const { region, contents } of kept) this.view(region).set(contents);
    };
  }
}
