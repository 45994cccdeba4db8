import { type RuntimeModel, statusNames } from "../../runtime/index.js";
import type { OutputInfo } from "../../runtime/metadata.js";
import { InputError } from "../input-error.js";
import { formatField } from "./csv.js";
import { formatExactly } from "./decimal.js";
import { LogReader, type LogRow } from "./log.js";
import { LogClock } from "./log-clock.js";

export interface ReplayOptions {
  /** What messages call the log. */
  readonly file: string;
  /** Steps by the time column, not once per row. */
  readonly resample?: boolean;
}

const longestPiece = 2 ** 16;

/**
 * Steps a model through a CSV log, and yields the results as CSV text. Whatever a chunk completes is yielded before
 * the next chunk is awaited, and the results of the rows above a bad one are yielded before it throws.
 */
export async function* replayLog(
  model: RuntimeModel,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: ReplayOptions,
): AsyncGenerator<string> {
  const replay = new Replay(model, options);
  for await (const chunk of chunks) yield* inPieces(replay.lines(chunk));
  yield* inPieces(replay.lines());
}

function* inPieces(lines: Iterable<string>): Generator<string> {
  let text = "";
  try {
    for (const line of lines) {
      text += `${line}\n`;
      if (text.length < longestPiece) continue;
      const piece = text;
      text = "";
      yield piece;
    }
  } finally {
    if (text !== "") yield text;
  }
}

function hasErrorColumn({ guarantee }: OutputInfo): boolean {
  return guarantee === "statistical" || guarantee === "estimate";
}

class Replay {
  private readonly log: LogReader;
  private readonly clock?: LogClock;
  private readonly readingCount: number;
  private headed = false;
  private held: readonly number[] = [];
  private result = "";

  constructor(
    private readonly model: RuntimeModel,
    private readonly options: ReplayOptions,
  ) {
    const { parameters, inputs, outputs, time } = model.metadata;
    const required = [...parameters, ...inputs].map(({ name }) => name);
    const optional = outputs.filter(({ measured }) => measured).map(({ name }) => `${name}_measured`);
    this.readingCount = required.length;
    this.log = new LogReader({ required, optional }, options.file);
    this.clock = time && new LogClock(time.step, options.file);
  }

  *lines(bytes?: Uint8Array): Generator<string> {
    for (const row of this.log.read(bytes)) {
      if (!this.headed) yield* this.heading();
      this.advance(row);
      yield row.time === undefined ? this.result : `${formatField(row.time)},${this.result}`;
    }
    if (!this.headed) yield* this.heading();
  }

  private *heading(): Generator<string> {
    const { layout } = this.log;
    if (layout === undefined) return;
    if (this.options.resample && !layout.hasTime) {
      const place = { file: this.options.file, line: layout.line };
      throw new InputError('--resample needs a column "time". Add one, or run without it.', place);
    }
    const names = this.model.metadata.outputs.flatMap((output) =>
      ["", "_bound", ...(hasErrorColumn(output) ? ["_error"] : [])].map((suffix) => formatField(output.name + suffix)),
    );
    this.headed = true;
    yield [...(layout.hasTime ? ["time"] : []), ...names, "status"].join(",");
  }

  private advance(row: LogRow): void {
    const { model, clock } = this;
    const resampling = clock !== undefined && this.options.resample;
    if (!resampling) clock?.check(row);
    const steps = resampling ? clock.resample(row) : 1;
    if (steps > 1) {
      model.inputs.set(this.held);
      // A measured output belongs to its own instant: held, it would raise a false mismatch.
      model.inputs.fill(Number.NaN, this.readingCount);
      for (let step = 1; step < steps; step++) model.step();
    }
    this.held = row.readings;
    if (steps === 0) return;
    model.inputs.set(row.readings);
    const status = statusNames[model.step()];
    const fields = model.metadata.outputs.map((output, i) => {
      const pair = `${formatExactly(model.values[i])},${formatExactly(model.bounds[i])}`;
      return hasErrorColumn(output) ? `${pair},${formatExactly(model.errors[i])}` : pair;
    });
    this.result = `${fields.join(",")},${status}`;
  }
}
