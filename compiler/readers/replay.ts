import type { RuntimeModel } from "../../runtime/index.js";
import { readingNames } from "../../runtime/metadata-check.js";
import { InputError } from "../input-error.js";
import { formatField } from "./csv.js";
import { type LogOptions, LogReader, type LogRow } from "./log.js";
import { LogClock } from "./log-clock.js";
import type { TimeOptions } from "./log-times.js";
import { type Outcome, type Resumption, resultFields, resultHeader, type StepResult } from "./results.js";
import { hostStepper, type Stepper } from "./stepper.js";

export interface ReplayOptions extends LogOptions, TimeOptions {
  /** Steps by the time column, not once per row. */
  readonly resample?: boolean;
  /** Sees every step, in arrays that the next one may overwrite. The replay waits for a promise. */
  readonly onResult?: (result: StepResult) => unknown;
}

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const longestPiece = 2 ** 16;

/**
 * Steps a model through a CSV log, and yields the results as CSV text. Whatever a chunk completes is yielded before
 * the next chunk is awaited, and the results of the rows above a bad one are yielded before it throws.
 */
export async function* replayOn(stepper: Stepper, chunks: Chunks, options: ReplayOptions): AsyncGenerator<string> {
  const replay = new Replay(stepper, options);
  for await (const chunk of chunks) yield* replay.pieces(chunk);
  yield* replay.pieces();
}

export function replayLog(model: RuntimeModel, chunks: Chunks, options: ReplayOptions): AsyncGenerator<string> {
  return replayOn(hostStepper(model), chunks, options);
}

class Replay {
  private readonly log: LogReader;
  private readonly clock?: LogClock;
  private readonly readingCount: number;
  private headed = false;
  private last: readonly number[] = [];
  private steps = 0;
  private resumed?: Resumption;
  private result = "";

  constructor(
    private readonly stepper: Stepper,
    private readonly options: ReplayOptions,
  ) {
    const { parameters, inputs, outputs, time } = stepper.metadata;
    const names = readingNames(stepper.metadata);
    this.readingCount = parameters.length + inputs.length;
    const columns = { required: names.slice(0, this.readingCount), optional: names.slice(this.readingCount) };
    const units = [...parameters, ...inputs, ...outputs.filter(({ measured }) => measured)].map(({ unit }) => unit);
    this.log = new LogReader({ ...columns, units }, options.file, options);
    this.clock = time && new LogClock(time.step, options);
  }

  async *pieces(bytes?: Uint8Array): AsyncGenerator<string> {
    let text = "";
    try {
      for (const row of this.log.read(bytes)) {
        if (!this.headed) text += this.heading();
        let waited = false;
        for (let left = this.stepsFor(row); left > 0; left--) {
          const inputs = left === 1 ? row.readings : this.held();
          const answer = this.stepper.step(inputs);
          waited = answer instanceof Promise;
          const outcome = answer instanceof Promise ? await answer : answer;
          if (left === 1) this.result = resultFields(this.stepper.metadata, outcome);
          if (this.options.onResult) await this.options.onResult(this.resultOf(inputs, outcome));
        }
        this.last = row.readings;
        text += row.time === undefined ? `${this.result}\n` : `${formatField(row.time)},${this.result}\n`;
        if (text.length < longestPiece && !waited) continue;
        const piece = text;
        text = "";
        yield piece;
      }
      if (!this.headed) text += this.heading();
    } finally {
      if (text !== "") yield text;
    }
  }

  /** A measured output belongs to its own instant: held, it would raise a false mismatch. */
  private held(): readonly number[] {
    return this.last.map((reading, i) => (i < this.readingCount ? reading : Number.NaN));
  }

  private heading(): string {
    const { layout } = this.log;
    if (layout === undefined) return "";
    if (this.options.resample && !layout.hasTime) {
      throw this.fault('--resample needs a column "time". Bind one with --map time=COLUMN, or run without it.', layout);
    }
    this.headed = true;
    return `${layout.hasTime ? "time," : ""}${resultHeader(this.stepper.metadata)}\n`;
  }

  private stepsFor(row: LogRow): number {
    const { clock } = this;
    if (row.resumed) this.resume(row.resumed, row);
    if (clock !== undefined && this.options.resample) return clock.resample(row);
    clock?.check(row);
    return 1;
  }

  private resume(resumed: Resumption, row: LogRow): void {
    const { stepper } = this;
    if (stepper.resume === undefined) {
      throw this.fault(
        "the recording resumes from a saved state here, which a board cannot. Use run --csv alone.",
        row,
      );
    }
    if (!stepper.resume(resumed)) {
      const cure = 'Use the file that made the recording, or remove the column "_state" to start afresh.';
      throw this.fault(`the recording resumes from a state of another model, or a damaged one. ${cure}`, row);
    }
    this.clock?.skip(resumed.elapsed);
    if (this.steps > 0) this.steps += Math.round(resumed.elapsed / (stepper.metadata.time?.step ?? 1));
    this.resumed = resumed;
  }

  private resultOf(inputs: readonly number[], outcome: Outcome): StepResult {
    const { resumed } = this;
    this.resumed = undefined;
    return { ...outcome, step: this.steps++, inputs, resumed };
  }

  private fault(message: string, { line }: { readonly line: number }): InputError {
    return new InputError(message, { file: this.options.file, line });
  }
}
