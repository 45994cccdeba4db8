import { uptime } from "node:os";

/** Time in milliseconds, which never runs backwards. */
export interface Clock {
  now(): number;
  /** Returns a function that cancels the call. */
  after(delay: number, call: () => void): () => void;
}

const shortestSleep = 2000;

/**
 * The monotonic clock, plus the time that the machine has slept: a device goes on heating while a laptop's lid is shut.
 * Uptime counts sleep but is coarse and slow to read, so it is asked only when the wall clock has jumped.
 */
export function systemClock(): Clock {
  let slept = 0;
  let wallOffset = Date.now() - performance.now();
  const uptimeOffset = -performance.now() + 1000 * uptime();
  return {
    now: () => {
      const offset = Date.now() - performance.now();
      if (Math.abs(offset - wallOffset) > shortestSleep) {
        wallOffset = offset;
        const missed = 1000 * uptime() - performance.now() - uptimeOffset - slept;
        if (missed > shortestSleep / 2) slept += missed;
      }
      return performance.now() + slept;
    },
    after: (delay, call) => {
      const timer = setTimeout(call, Math.ceil(delay));
      return () => clearTimeout(timer);
    },
  };
}

/** Calls again and again until the returned function is called. A stall of any length counts as one round. */
export function every(clock: Clock, interval: number, call: () => void): () => void {
  const round = (): void => {
    cancel = clock.after(interval, round);
    call();
  };
  let cancel = clock.after(interval, round);
  return () => cancel();
}

/** Waits for `event`, but no longer than `limit`. Says whether it came. */
export async function within(clock: Clock, limit: number, event: Promise<unknown>): Promise<boolean> {
  let cancel = (): void => {};
  const late = new Promise<boolean>((resolve) => {
    cancel = clock.after(limit, () => resolve(false));
  });
  return Promise.race([event.then(() => true), late]).finally(cancel);
}
