import { resultFields, resultHeader, type StepResult, timeOfStep } from "../compiler/readers/results.js";
import type { Stepper } from "../compiler/readers/stepper.js";
import { type BoardPlace, watchBoard } from "../firmware-host/live/on-board.js";
import { type LiveOptions, runWired } from "../firmware-host/live/run.js";
import type { Metadata } from "../runtime/index.js";
import { onOutputError } from "./output-error.js";
import type { Sink } from "./run-sinks.js";

interface Live {
  readonly onResult: (result: StepResult) => void;
  readonly onMessage: (message: string) => void;
  readonly signal: AbortSignal;
}

const endingSignals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const mostUnreadBytes = 2 ** 20;

const count = (n: number, what: string): string => `${n} ${what}${n === 1 ? "" : "s"}`;

/** Prints the results of `run`, and then its summary. A signal or a closed output asks it to end. */
async function live(metadata: Metadata, sinks: readonly Sink[], run: (live: Live) => Promise<string>): Promise<void> {
  const { stdout } = process;
  const ending = new AbortController();
  const end = (): void => ending.abort();
  let header = `time,${resultHeader(metadata)}\n`;
  let unprinted = 0;
  const onResult = (result: StepResult): void => {
    for (const sink of sinks) sink.publish(result);
    // The device does not wait for a slow reader, so neither can we.
    if (stdout.writableLength > mostUnreadBytes) unprinted++;
    else stdout.write(`${header}${timeOfStep(metadata, result.step)},${resultFields(metadata, result)}\n`);
    header = "";
  };
  // A terminal and npm may each pass on the same Ctrl-C, so a second signal must not cut the ending short.
  for (const signal of endingSignals) process.on(signal, end);
  let outputError: Error | undefined;
  stdout.off("error", onOutputError).on("error", (error) => {
    outputError ??= error;
    end();
  });
  try {
    console.error(await run({ onResult, onMessage: console.error, signal: ending.signal }));
    if (unprinted > 0) console.error(`${count(unprinted, "result")} not printed: standard output was not being read.`);
  } finally {
    for (const signal of endingSignals) process.off(signal, end);
  }
  if (outputError) onOutputError(outputError);
}

export function runFromSensors(stepper: Stepper, sinks: readonly Sink[], options: LiveOptions): Promise<void> {
  return live(stepper.metadata, sinks, async (hooks) => {
    const summary = await runWired(stepper, { ...options, ...hooks });
    const { steps, skipped, overruns, stale, held, reconnections, meanJitter, worstJitter } = summary;
    const counts = [
      count(steps, "step"),
      `${skipped} skipped`,
      count(overruns, "overrun"),
      count(stale, "stale reading"),
    ];
    const jitter = `Jitter: ${meanJitter.toFixed(1)} ms on average, ${worstJitter.toFixed(1)} ms at worst.`;
    return `${counts.join(", ")}, ${held} held, ${count(reconnections, "reconnection")}. ${jitter}`;
  });
}

export function showBoard(
  metadata: Metadata,
  sinks: readonly Sink[],
  bytes: Uint8Array,
  { steps, ...place }: BoardPlace & { readonly steps?: number },
): Promise<void> {
  return live(metadata, sinks, async (hooks) => {
    const { results, missed, reconnections } = await watchBoard(bytes, place, { ...hooks, steps });
    return `${count(results, "result")}, ${missed} missed, ${count(reconnections, "reconnection")}.`;
  });
}
