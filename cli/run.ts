import { once } from "node:events";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../compiler/input-error.js";
import { loadCompiled, readCompiled } from "../compiler/readers/compiled.js";
import type { StepResult } from "../compiler/readers/results.js";
import { hostStepper, type Stepper } from "../compiler/readers/stepper.js";
import type { RuntimeModel } from "../runtime/index.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable } from "./output-files.js";
import { printReplay } from "./print-replay.js";
import { checkRunOptions, type RunOptions } from "./run-options.js";
import { type Sink, withSinks } from "./run-sinks.js";
import { ageOfState, restoreState, saveState } from "./run-state.js";

interface Job extends RunOptions {
  readonly file: string;
  readonly bytes: Uint8Array;
  readonly model: RuntimeModel;
}

export async function runCommand(file: string, options: RunOptions): Promise<number> {
  checkRunOptions(options);
  const bytes = readCompiled(file);
  const job = { ...options, file, bytes, model: loadCompiled(bytes, file) };
  checkOutputs(job);
  await withSinks(job.model.metadata, options, async (sinks) => {
    await (job.port === undefined ? runOnHost(job, sinks) : runOnBoard(job, job.port, sinks));
    if (job.serve === undefined || job.csv === undefined) return;
    console.error("The log has ended. Press Ctrl-C to close the page.");
    await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  });
  return exitCodes.done;
}

function checkOutputs({ file, csv, wiring, state, record }: Job): void {
  const inputs = [file, csv ?? wiring ?? file];
  if (state !== undefined) checkWritable(state, inputs);
  if (record === undefined) return;
  checkWritable(record, inputs);
  if (existsSync(record) || (state !== undefined && resolve(record) === resolve(state))) {
    throw new InputError(`cannot record to ${record}: that would replace a file. Choose another name, or remove it.`);
  }
}

async function runOnHost(job: Job, sinks: readonly Sink[]): Promise<void> {
  const { file, model, wiring, state, elapsed, steps } = job;
  const saved = state === undefined ? undefined : restoreState(model, file, state, elapsed ?? 0);
  const save = (bytes: Uint8Array, age: number): void =>
    state === undefined ? undefined : saveState(state, bytes, age);
  if (wiring !== undefined) {
    const { runFromSensors } = await import("./run-live.js");
    const resume = saved && {
      state: saved,
      ...(elapsed === undefined ? { age: ageOfState(state ?? "") } : { elapsed }),
    };
    return runFromSensors(hostStepper(model), sinks, { wiring, steps, resume, onSave: save });
  }
  // A signal is how a live pipe ends. Raised again, it has its usual effect.
  const saveAndRaise = (signal: NodeJS.Signals): void => {
    save(model.save(), 0);
    process.kill(process.pid, signal);
  };
  const signals = state === undefined ? [] : (["SIGINT", "SIGTERM"] as const);
  for (const signal of signals) process.once(signal, saveAndRaise);
  await replay(hostStepper(model), job, sinks);
  save(model.save(), 0);
  for (const signal of signals) process.off(signal, saveAndRaise);
}

async function runOnBoard(job: Job, port: string, sinks: readonly Sink[]): Promise<void> {
  const { file, bytes, csv, wiring, steps } = job;
  const { metadata } = job.model;
  const place = { port, baudRate: job.baud, file };
  const { runFromSensors, showBoard } = await import("./run-live.js");
  if (csv === undefined && wiring === undefined) return showBoard(metadata, sinks, bytes, { ...place, steps });
  const { connectHolding } = await import("../firmware-host/live/on-board.js");
  const board = await connectHolding(bytes, place);
  // A reset stops the board's own timer, so it waits until the log or the wiring has given a good row.
  let reset: Promise<void> | undefined;
  const stepper: Stepper = {
    metadata,
    step: (inputs) => {
      reset ??= board.reset();
      return reset.then(() => board.step(inputs));
    },
  };
  try {
    await (wiring === undefined ? replay(stepper, job, sinks) : runFromSensors(stepper, sinks, { wiring, steps }));
  } finally {
    await board.close();
  }
}

function replay(stepper: Stepper, job: Job, sinks: readonly Sink[]): Promise<void> {
  const onResult = async (result: StepResult): Promise<void> => {
    for (const sink of sinks) {
      sink.publish(result);
      await sink.room?.();
    }
  };
  return printReplay(stepper, job.csv ?? "-", job, sinks.length > 0 ? onResult : undefined);
}
