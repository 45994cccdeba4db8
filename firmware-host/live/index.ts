import { loadCompiled } from "../../compiler/readers/compiled.js";
import { hostStepper } from "../../compiler/readers/stepper.js";
import { type LiveOptions, type LiveSummary, runWired } from "./run.js";

export type { StepResult } from "../../compiler/readers/results.js";
export type { JohnnyFiveBoard } from "../sensors/johnny-five.js";
export type { Clock } from "./clock.js";
export type { LiveOptions, LiveSummary } from "./run.js";
export type { WiringDefinition } from "./wiring-schema.js";

/**
 * Steps a model in real time from the sensors of a wiring, until `signal` aborts or `steps` have passed. It then leaves
 * every pin tripped and closes what it opened. Rejects with an InputError if a source cannot be opened at the start;
 * one that is lost later gives gaps, and is opened again.
 */
export async function runLive(bytes: Uint8Array, options: LiveOptions): Promise<LiveSummary> {
  return runWired(hostStepper(loadCompiled(bytes)), options);
}
