import type { Clock } from "./clock.js";

/** How one of the model's readings is fed. */
export interface Feed {
  readonly constant?: number;
  /** For how many milliseconds a sample may stand in for later ones. */
  readonly hold: number;
  /** A measured output, whose absence is no gap. */
  readonly optional: boolean;
}

export interface Tick {
  readonly step: number;
  readonly inputs: number[];
  /** The steps just before this one that were left out. */
  readonly skipped: number;
}

export interface Timing {
  /** Steps taken. */
  steps: number;
  /** Steps of long stalls, which were covered by a save and restore instead. */
  skipped: number;
  /** How often the loop woke a whole step late, or more. */
  overruns: number;
  /** Readings that were missing in a step, as no usable sample had come in it. */
  stale: number;
  /** Readings that were filled by an earlier sample, as `hold` allows. */
  held: number;
  /** How late the loop woke, in milliseconds. */
  meanJitter: number;
  worstJitter: number;
}

export interface LoopSettings {
  readonly clock: Clock;
  /** In milliseconds. */
  readonly period: number;
  readonly feeds: readonly Feed[];
  /** The number of steps, skipped ones included, after which `onEnd` is called. */
  readonly length: number;
  /** Must not throw. */
  onTick(tick: Tick): void;
  onEnd(): void;
  readonly maySkip: boolean;
}

const mostStepsToCatchUp = 1000;
const longestCatchUp = 250;
/** After a stall, what waited in the system's buffers is taken to be read within this time. */
const drainTime = 20;
const longestNap = 1000;

/**
 * Step k covers the time from start + k·period to start + (k + 1)·period, so lateness never adds up. It is taken when
 * that time has passed, with the last sample of each reading that came in it.
 */
export class Loop {
  readonly timing: Timing = { steps: 0, skipped: 0, overruns: 0, stale: 0, held: 0, meanJitter: 0, worstJitter: 0 };
  private readonly samples: { value: number; time: number }[];
  private start = Number.NaN;
  private next = 0;
  private wakes = 0;
  private running = false;
  private stepping = false;
  private stall = { since: 0, drained: -Infinity };
  private cancel = (): void => {};

  constructor(private readonly settings: LoopSettings) {
    this.samples = settings.feeds.map(() => ({ value: Number.NaN, time: -Infinity }));
  }

  /** The time up to which steps have been taken. */
  get reached(): number {
    return this.startOf(this.next);
  }

  run(): void {
    this.start = this.settings.clock.now();
    this.running = true;
    this.wake();
  }

  stop(): void {
    this.running = false;
    this.cancel();
  }

  /** Takes a sample that has just come. NaN says that the sensor has no reading, and ends a hold. */
  offer(reading: number, value: number): void {
    const now = this.settings.clock.now();
    this.catchUp(now);
    const sample = this.samples[reading];
    sample.value = Number.isFinite(value) ? value : Number.NaN;
    sample.time = now <= this.stall.drained ? Math.max(sample.time, this.stall.since) : now;
  }

  private startOf(step: number): number {
    return this.start + step * this.settings.period;
  }

  private wake(): void {
    const { clock } = this.settings;
    this.catchUp(clock.now());
    if (!this.running) return;
    const delay = Math.min(longestNap, Math.max(0, this.startOf(this.next + 1) - clock.now()));
    this.cancel = clock.after(delay, () => this.wake());
  }

  private catchUp(now: number): void {
    const { clock, period, length, maySkip, onTick, onEnd } = this.settings;
    const due = Math.min(length, Math.floor((now - this.start) / period + 1e-6));
    if (!this.running || this.stepping || due <= this.next) return;
    const [first, since] = [this.next, this.reached];
    const lateness = this.countWake(now);
    this.stepping = true;
    while (this.running && this.next < due) {
      const tooLong = due - this.next > mostStepsToCatchUp || clock.now() - now > longestCatchUp;
      const skipped = maySkip && this.next > first && tooLong ? due - 1 - this.next : 0;
      const step = this.next + skipped;
      this.next = step + 1;
      this.timing.steps++;
      this.timing.skipped += skipped;
      onTick({ step, inputs: this.readingsOf(step), skipped });
    }
    this.stepping = false;
    // Samples that waited while this process stood still look new when they are read. They get the stall's age.
    if (lateness >= Math.min(period, drainTime)) {
      this.stall = { since, drained: clock.now() + Math.min(lateness, drainTime) };
    }
    if (!this.running || this.next < length) return;
    this.stop();
    onEnd();
  }

  private countWake(now: number): number {
    const { timing } = this;
    const lateness = Math.max(0, now - this.startOf(this.next + 1));
    timing.meanJitter += (lateness - timing.meanJitter) / ++this.wakes;
    timing.worstJitter = Math.max(timing.worstJitter, lateness);
    if (lateness >= this.settings.period) timing.overruns++;
    return lateness;
  }

  private readingsOf(step: number): number[] {
    return this.settings.feeds.map(({ constant, hold, optional }, reading) => {
      if (constant !== undefined) return constant;
      const { value, time } = this.samples[reading];
      const fresh = time >= this.startOf(step);
      const usable = !Number.isNaN(value) && (fresh || this.startOf(step + 1) - time <= hold);
      if (usable && !fresh) this.timing.held++;
      if (!usable && !optional) this.timing.stale++;
      return usable ? value : Number.NaN;
    });
  }
}
