import type { Clock } from "../live/clock.js";
import type { Wire } from "../live/wiring-inputs.js";
import type { Link } from "../serial.js";

/** What keeping a connection takes. */
export interface Surroundings {
  readonly clock: Clock;
  /** Aborted when the run ends. */
  readonly signal: AbortSignal;
  report(message: string): void;
  onReconnect(): void;
}

export interface SourceContext extends Surroundings {
  openPort(path: string, baudRate: number): Promise<Link>;
  /** Hands over a sample that has just come, before its scale and offset. NaN: the sensor has no reading. */
  offer(wire: Wire, sample: number): void;
  /** Reports the first fault of each kind on a wire, as the same one may come with every sample. */
  warn(wire: Wire, kind: string, message: string): void;
}

export interface Source {
  close(): Promise<void>;
}

/** One connection, from opening to loss. */
export interface Session extends Source {
  /** Resolves with the reason. */
  readonly lost: Promise<string>;
}

const firstPause = 250;
const longestPause = 2000;

/** Resolves with what `listen` passes on, or with nothing once the run ends. Leaves no listener on the signal. */
export function unlessStopped<T>(
  signal: AbortSignal,
  listen: (done: (value: T) => void) => void,
): Promise<T | undefined> {
  return new Promise((resolve) => {
    const done = (value?: T): void => {
      signal.removeEventListener("abort", stop);
      resolve(value);
    };
    const stop = (): void => done();
    if (signal.aborted) return stop();
    signal.addEventListener("abort", stop);
    listen(done);
  });
}

/** Opens a session, and another whenever it is lost, until the run ends. Only the first failure is thrown. */
export async function keepConnected(name: string, open: () => Promise<Session>, around: Surroundings): Promise<Source> {
  const { clock, signal, report } = around;
  const reopen = async (): Promise<Session | undefined> => {
    let lastFault = "";
    for (let pause = firstPause; ; pause = Math.min(2 * pause, longestPause)) {
      let cancel = (): void => {};
      await unlessStopped<void>(signal, (done) => {
        cancel = clock.after(pause, done);
      });
      cancel();
      if (signal.aborted) return undefined;
      try {
        const session = await open();
        around.onReconnect();
        report(`${name} is back.`);
        return session;
      } catch (error) {
        const { message } = error as Error;
        if (message !== lastFault && !signal.aborted) report(message);
        lastFault = message;
      }
    }
  };
  const supervise = async (first: Session): Promise<void> => {
    for (let session: Session | undefined = first; session; session = await reopen()) {
      const { lost } = session;
      const reason = await unlessStopped<string>(signal, (done) => lost.then(done));
      if (reason !== undefined) report(`Lost ${name}: ${reason}. Trying again.`);
      await session.close();
    }
  };
  const ended = supervise(await open());
  return { close: () => ended };
}
