import { setMaxListeners } from "node:events";
import { InputError } from "../../compiler/input-error.js";
import type { Outcome, Resumption, StepResult } from "../../compiler/readers/results.js";
import type { Stepper } from "../../compiler/readers/stepper.js";
import { readingNames } from "../../runtime/metadata-check.js";
import type { JohnnyFiveBoard } from "../sensors/johnny-five.js";
import { openSources } from "../sensors/open.js";
import { type SourceContext, unlessStopped } from "../sensors/source.js";
import { type Link, openSerial } from "../serial.js";
import { Pins } from "../sinks/pins.js";
import { type Clock, every, systemClock } from "./clock.js";
import { type Feed, Loop, type Tick, type Timing } from "./loop.js";
import { readWiring, type Wiring } from "./wiring.js";
import type { WiringDefinition } from "./wiring-schema.js";

export interface LiveOptions {
  /** The path of a wiring file, or the same as a value. */
  readonly wiring: string | WiringDefinition;
  /** Used instead of the wiring's `board.port`. It stays open, and yours to reconnect. */
  readonly board?: JohnnyFiveBoard;
  /** Called for every step, with arrays of its own. If it throws, the run ends with that error. */
  readonly onResult?: (result: StepResult) => void;
  /** Hears of lost connections and unusable samples. */
  readonly onMessage?: (message: string) => void;
  readonly signal?: AbortSignal;
  /** Ends the run when this many steps have passed. */
  readonly steps?: number;
  /** A saved state, and how old it is now: `age` in seconds, or `elapsed` in the model's unit of time. */
  readonly resume?: { readonly state: Uint8Array } & ({ readonly age: number } | { readonly elapsed: number });
  /** Gets the state and its age in seconds, once a minute and at the end. */
  readonly onSave?: (state: Uint8Array, age: number) => void;
  /** For virtual time. */
  readonly clock?: Clock;
  /** For emulated boards. */
  readonly openPort?: (path: string, baudRate: number) => Promise<Link>;
}

export interface LiveSummary extends Readonly<Timing> {
  readonly reconnections: number;
}

const betweenSaves = 60_000;
const betweenPinRefreshes = 1000;
/** A board's result that is older than this, and than two steps, is too old to release a pin. */
const longestLag = 1000;
const mostRowsForBoard = 10_000;

/** As `runLive`, wherever the model runs. */
export async function runWired(stepper: Stepper, options: LiveOptions): Promise<LiveSummary> {
  const { steps = Infinity, resume } = options;
  if (!(steps >= 1 && Math.floor(steps) === steps))
    throw new InputError(`steps is ${steps}. Give a whole number from 1.`);
  const wiring = readWiring(options.wiring, stepper.metadata, options.board !== undefined);
  if (resume && !stepper.resume?.({ state: resume.state, elapsed: "age" in resume ? resume.age : resume.elapsed })) {
    throw new InputError("cannot resume: the state is damaged or from another model, or its age is negative.");
  }
  return new Run(stepper, wiring, options).toEnd();
}

function feedsOf({ metadata }: Stepper, { wires }: Wiring): Feed[] {
  return readingNames(metadata).map((_, reading) => {
    const wire = wires.find((candidate) => candidate.reading === reading);
    const constant = wire?.sensor.kind === "constant" ? wire.sensor.value : undefined;
    return {
      constant,
      hold: wire?.hold ?? 0,
      optional: reading >= metadata.parameters.length + metadata.inputs.length,
    };
  });
}

class Run {
  private readonly clock: Clock;
  private readonly loop: Loop;
  private readonly pins: Pins;
  private readonly ending = new AbortController();
  private failure?: { readonly error: unknown };
  private reconnections = 0;
  private resumed?: Resumption;
  /** The rows that a board has yet to answer. */
  private backlog = 0;
  private answered: Promise<void> = Promise.resolve();

  constructor(
    private readonly stepper: Stepper,
    private readonly wiring: Wiring,
    private readonly options: LiveOptions,
  ) {
    setMaxListeners(0, this.ending.signal);
    this.clock = options.clock ?? systemClock();
    this.pins = new Pins(wiring.rules);
    this.loop = new Loop({
      clock: this.clock,
      period: wiring.period,
      feeds: feedsOf(stepper, wiring),
      length: options.steps ?? Infinity,
      maySkip: stepper.resume !== undefined,
      onTick: (tick) => this.guarded(() => this.take(tick)),
      onEnd: () => void this.answered.then(this.end),
    });
  }

  async toEnd(): Promise<LiveSummary> {
    const { signal, board } = this.options;
    const began = this.clock.now();
    signal?.addEventListener("abort", this.end);
    if (signal?.aborted) this.end();
    const opening = this.hasEnded ? [] : openSources(this.wiring, this.pins, this.context(), board);
    const sources = await Promise.all(opening.map((source) => source.catch(this.failUnlessEnded)));
    if (!this.hasEnded) await this.step(began);
    signal?.removeEventListener("abort", this.end);
    await Promise.all(sources.map((source) => source?.close()));
    if (this.failure) throw this.failure.error;
    return { ...this.loop.timing, reconnections: this.reconnections };
  }

  private async step(began: number): Promise<void> {
    const { clock, loop, stepper } = this;
    const { resume, onSave } = this.options;
    const save = (): void =>
      this.guarded(() => stepper.save && onSave?.(stepper.save(), (clock.now() - loop.reached) / 1000));
    if (resume) {
      const perMillisecond = this.modelStep / this.wiring.period;
      const before = "age" in resume ? 1000 * resume.age * perMillisecond : resume.elapsed;
      this.resume({ state: resume.state, elapsed: before + (clock.now() - began) * perMillisecond });
    }
    loop.run();
    const timers = [
      every(clock, betweenSaves, save),
      every(clock, betweenPinRefreshes, () => this.guarded(() => this.pins.refresh())),
    ];
    await unlessStopped(this.ending.signal, () => {});
    for (const stop of timers) stop();
    save();
  }

  private get modelStep(): number {
    return this.stepper.metadata.time?.step ?? 1;
  }

  private get hasEnded(): boolean {
    return this.ending.signal.aborted;
  }

  private readonly end = (): void => {
    this.loop.stop();
    this.ending.abort();
  };

  private readonly failUnlessEnded = (error: unknown): undefined => {
    if (!this.hasEnded) this.failure = { error };
    this.end();
  };

  /** Callbacks run inside timers and serial events, where an exception would end the process with pins released. */
  private guarded(act: () => void): void {
    try {
      act();
    } catch (error) {
      this.failure ??= { error };
      this.end();
    }
  }

  private context(): SourceContext {
    const { onMessage, openPort = openSerial } = this.options;
    const warned = new Set<string>();
    const report = (message: string): void => this.guarded(() => onMessage?.(message));
    return {
      clock: this.clock,
      signal: this.ending.signal,
      openPort,
      report,
      onReconnect: () => this.reconnections++,
      offer: ({ reading, scale, offset }, sample) => this.loop.offer(reading, sample * scale + offset),
      warn: ({ name }, kind, message) => {
        if (!warned.has(`${kind} ${name}`)) report(`${name}: ${message}`);
        warned.add(`${kind} ${name}`);
      },
    };
  }

  private resume(resumed: Resumption): void {
    this.stepper.resume?.(resumed);
    this.resumed = resumed;
  }

  private take(tick: Tick): void {
    if (tick.skipped > 0) this.resume({ elapsed: tick.skipped * this.modelStep });
    if (this.backlog >= mostRowsForBoard) {
      const cure = "Use a longer step, or run the model on the host, without --port.";
      throw new InputError(`the board has fallen ${mostRowsForBoard} steps behind. ${cure}`);
    }
    const answer = this.stepper.step(tick.inputs);
    if (answer instanceof Promise) this.deliverLater(tick, answer);
    else this.deliver(tick, answer, true);
  }

  private deliverLater(tick: Tick, answer: Promise<Outcome>): void {
    const isCurrent = (): boolean => this.backlog <= Math.max(2, longestLag / this.wiring.period);
    this.backlog++;
    if (!isCurrent()) this.pins.update();
    this.answered = answer.then((outcome) => {
      this.backlog--;
      if (!this.hasEnded) this.guarded(() => this.deliver(tick, outcome, isCurrent()));
    }, this.failUnlessEnded);
  }

  private deliver({ step, inputs }: Tick, outcome: Outcome, isCurrent: boolean): void {
    const { resumed } = this;
    const [values, bounds, errors] = [outcome.values, outcome.bounds, outcome.errors ?? []].map((list) =>
      Array.from(list),
    );
    this.resumed = undefined;
    this.pins.update(isCurrent ? outcome : undefined);
    this.options.onResult?.({
      step,
      inputs,
      values,
      bounds,
      errors,
      status: outcome.status,
      ...(resumed && { resumed }),
    });
  }
}
