import { setImmediate as turn } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { runLive } from "../../firmware-host/live/index.js";

/** A clock that moves only when it is told to. Each timer fires `lateness()` after it is due. */
export class VirtualClock {
  time = 1000;
  lateness = () => 0;
  readonly timers = new Set<{ due: number; call: () => void }>();

  now() {
    return this.time;
  }

  after(delay, call) {
    const timer = { due: this.time + delay + this.lateness(), call };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  advance(duration) {
    const end = this.time + duration;
    for (;;) {
      const [next] = [...this.timers].sort((a, b) => a.due - b.due);
      if (next === undefined || next.due > end) break;
      this.timers.delete(next);
      this.time = Math.max(this.time, next.due);
      next.call();
    }
    this.time = Math.max(this.time, end);
  }

  /** Time passes, but no timer fires, as in a process that is stopped. */
  stall(duration) {
    this.time += duration;
  }
}

/** A serial port whose other end is the test. */
export class TextPort {
  opened = 0;
  present = true;
  private listeners?: { data: ((bytes: Uint8Array) => void)[]; close: (() => void)[] };

  get isOpen() {
    return this.listeners !== undefined;
  }

  open = async () => {
    if (!this.present) throw new Error("there is no such port");
    const listeners = { data: [], close: [] };
    this.listeners = listeners;
    this.opened++;
    return {
      write: () => {},
      onData: (listener) => listeners.data.push(listener),
      onClose: (listener) => listeners.close.push(listener),
      close: async () => (this.listeners === listeners ? this.unplug() : undefined),
    };
  };

  send(text) {
    for (const listener of this.listeners?.data ?? []) listener(Buffer.from(text));
  }

  unplug() {
    const { listeners } = this;
    this.listeners = undefined;
    for (const listener of listeners?.close ?? []) listener();
  }
}

/** Starts a run, and collects what it gives. */
export function startRun(bytes, options) {
  const ending = new AbortController();
  const run = { results: [], messages: [], ended: false };
  const done = runLive(bytes, {
    signal: ending.signal,
    onMessage: (message) => run.messages.push(message),
    ...options,
    onResult: (result) => {
      run.results.push(result);
      options.onResult?.(result);
    },
  });
  done.catch(() => {}).finally(() => Object.assign(run, { ended: true }));
  onTestFinished(() => ending.abort());
  const stop = () => {
    ending.abort();
    return done;
  };
  return Object.assign(run, { done, stop });
}

/** The lag model on a virtual clock, with `u` from lines of text. */
export async function startOnText(bytes, u = {}, options = {}) {
  const [clock, port] = [new VirtualClock(), new TextPort()];
  const wiring = { inputs: { k: { constant: 1.5 }, u: { serial: "text", ...u } } };
  const run = startRun(bytes, { wiring, clock, openPort: port.open, ...options });
  await turn();
  port.send("\n");
  return Object.assign(run, { clock, port });
}
