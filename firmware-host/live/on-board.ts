import { InputError } from "../../compiler/input-error.js";
import type { StepResult } from "../../compiler/readers/results.js";
import { type Board, connect } from "../protocol/board.js";
import { keepConnected, type Session } from "../sensors/source.js";
import type { Link } from "../serial.js";
import { type Clock, systemClock } from "./clock.js";

/** A board that runs Romlet's firmware, and the model that it must hold. */
export interface BoardPlace {
  readonly port: string;
  readonly baudRate?: number;
  /** The name of the model's file, for messages. */
  readonly file: string;
  /** For emulated boards. */
  readonly openLink?: () => Promise<Link>;
}

export interface WatchOptions {
  readonly onResult: (result: StepResult) => void;
  readonly onMessage: (message: string) => void;
  readonly signal?: AbortSignal;
  /** Ends after this many results. */
  readonly steps?: number;
  readonly clock?: Clock;
}

export interface WatchSummary {
  readonly results: number;
  /** Steps that the board took, but whose results did not arrive. */
  readonly missed: number;
  readonly reconnections: number;
}

export async function connectHolding(
  bytes: Uint8Array,
  { port, baudRate, file, openLink }: BoardPlace,
): Promise<Board> {
  const board = await connect(openLink ? await openLink() : port, { baudRate });
  if (board.holds(bytes)) return board;
  await board.close();
  const held = board.info.modelChecksum === undefined ? "no model" : `another model than ${file}`;
  throw new InputError(`the board on ${port} holds ${held}. Send it with "romlet deploy ${file} --port ${port}".`);
}

/** Passes on the results of a board that steps from its own ADC and timer, and finds it again when it is lost. */
export async function watchBoard(bytes: Uint8Array, place: BoardPlace, options: WatchOptions): Promise<WatchSummary> {
  const { onResult, onMessage, steps = Infinity, clock = systemClock() } = options;
  const ending = new AbortController();
  const { signal } = ending;
  const end = (): void => ending.abort();
  options.signal?.addEventListener("abort", end, { signal });
  if (options.signal?.aborted) end();
  const summary = { results: 0, missed: 0, reconnections: 0 };
  let last: number | undefined;
  let failure: { error: unknown } | undefined;

  const take = (result: StepResult): void => {
    if (signal.aborted) return;
    if (last !== undefined && result.step <= last) onMessage("The board has started the model afresh.");
    else summary.missed += result.step - (last ?? result.step - 1) - 1;
    last = result.step;
    try {
      onResult({ ...result, step: (result.step - 1) >>> 0 });
    } catch (error) {
      failure = { error };
    }
    if (failure || ++summary.results >= steps) end();
  };
  const open = async (): Promise<Session> => {
    const board = await connectHolding(bytes, place);
    try {
      if (board.info.inputs > 0 && board.info.wiredInputs === 0) {
        const cure = 'Deploy it with its analog channels, or send it rows with "--csv" or "--wiring".';
        throw new InputError(`the board on ${place.port} reads none of the model's inputs itself. ${cure}`);
      }
      let lose = (_reason: string): void => {};
      const lost = new Promise<string>((resolve) => {
        lose = resolve;
      });
      await board.stream(take, ({ message }) => lose(message.replace(/\. .*/, "")));
      return { lost, close: () => board.close() };
    } catch (error) {
      await board.close();
      throw error;
    }
  };
  const onReconnect = (): number => summary.reconnections++;
  const source = await keepConnected(place.port, open, { clock, signal, report: onMessage, onReconnect });
  await source.close();
  if (failure) throw failure.error;
  return summary;
}
