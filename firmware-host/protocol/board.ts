import { InputError } from "../../compiler/input-error.js";
import { checksumOf } from "../../runtime/bytes.js";
import { decodeFile } from "../../runtime/file.js";
import { type Link, openSerial } from "../serial.js";
import { Exchange } from "./exchange.js";
import { viewOf } from "./frames.js";
import {
  type BoardInfo,
  type BoardResult,
  decodeInfo,
  decodeResult,
  encodeReadings,
  encodeWords,
  pageBytes,
  protocolVersion,
  requests,
  type Verdict,
  verdicts,
} from "./messages.js";
import { checkPeriod, type DeployOptions, encodeUpload } from "./upload.js";

export type { BoardInfo, BoardResult } from "./messages.js";
export type { AnalogChannel, DeployOptions } from "./upload.js";

export interface ConnectOptions {
  /** 115200 by default, as in the firmware. */
  readonly baudRate?: number;
  /** Milliseconds without an answer after which the board counts as lost. 5000 by default. */
  readonly timeout?: number;
}

/**
 * A board that runs Romlet's firmware. Calls take effect in the order in which they are made. Once the board is lost,
 * the link is closed and every call rejects: connect again.
 */
export interface Board {
  readonly info: BoardInfo;
  /** Stores a `.romlet` file and starts it from its initial state. Until it is whole, the old model keeps running. */
  deploy(bytes: Uint8Array, options?: DeployOptions): Promise<void>;
  holds(bytes: Uint8Array): boolean;
  /** Returns the model to its initial state and stops the board's timer, so that it takes rows from `step`. */
  reset(): Promise<void>;
  step(inputs: ArrayLike<number>): Promise<BoardResult>;
  /**
   * Passes on the results of the steps that the board takes from its own ADC and timer, until `reset`, `deploy` or
   * `close`. If the timer was not running, the model is reset first. Resolves once the stream has begun. `onLost` is
   * called if the board then goes silent, restarts or is unplugged.
   */
  stream(listener: (result: BoardResult) => void, onLost?: (error: Error) => void): Promise<void>;
  close(): Promise<void>;
}

/** Milliseconds. Erasing flash, and checking all that is in it, keep a board from answering. */
const storageAllowance = 20_000;
const keepAliveInterval = 500;

const refusals: Record<Exclude<Verdict, "done">, string> = {
  malformed: 'did not understand a request. Build its firmware again from "romlet firmware".',
  noModel: 'holds no model. Send it one with "romlet deploy".',
  outOfSequence: "has restarted, or another program is using it. Start again.",
  tooLarge: "has no room for the model. Raise the model's tolerances, or compile it for a smaller target.",
  storageFailed: "could not write its flash, and keeps the model that it had. Check its supply and write protection.",
  invalidModel: 'refused the model, and keeps the one that it had. Build its firmware again from "romlet firmware".',
};

interface Stream {
  readonly listener: (result: BoardResult) => void;
  onLost?: (error: Error) => void;
  timer?: NodeJS.Timeout;
}

class Connection implements Board {
  info!: BoardInfo;
  readonly #link: Link;
  readonly #exchange: Exchange;
  readonly #port: string;
  readonly #baudRate: number;
  readonly #timeout: number;
  #queue: Promise<unknown> = Promise.resolve();
  #steps = 0;
  #stream?: Stream;
  #lost?: InputError;
  #closing?: Promise<void>;

  constructor(link: Link, port: string, baudRate: number, timeout: number) {
    this.#link = link;
    this.#port = port;
    this.#baudRate = baudRate;
    this.#timeout = timeout;
    this.#exchange = new Exchange(link, baudRate, (payload) => {
      const result = this.#stream && decodeResult(payload, this.info);
      if (result) this.#stream?.listener(result);
    });
    link.onClose(() => this.#lose("was disconnected. Check its cable and supply."));
  }

  async handshake(): Promise<void> {
    const reply = await this.#exchange.request(requests.hello, encodeWords([]), this.#timeout);
    if (typeof reply !== "string") return this.#takeInfo(reply.payload);
    const sent = this.#exchange.heardBytes ? "sent only other data" : "sent nothing";
    throw new InputError(
      `no Romlet firmware answers on ${this.#port} at ${this.#baudRate} baud: ` +
        `the port ${reply === "closed" ? "closed" : sent}. Check the port and the baud rate, and that the board runs ` +
        'the firmware from "romlet firmware". An Uno is too small for that: use "romlet export --to arduino".',
    );
  }

  deploy(bytes: Uint8Array, options: DeployOptions = {}): Promise<void> {
    return this.#inTurn(async () => {
      const upload = encodeUpload(bytes, options, this.info);
      const identity = encodeWords([upload.length, checksumOf(upload)]);
      this.#endStream();
      await this.#ask(requests.begin, identity, storageAllowance);
      for (let offset = 0; offset < upload.length; offset += pageBytes) {
        const page = upload.subarray(offset, offset + pageBytes);
        await this.#ask(requests.write, encodeWords([offset], page));
        options.onProgress?.(offset + page.length, upload.length);
      }
      this.#takeInfo(await this.#ask(requests.commit, identity, storageAllowance));
    });
  }

  holds(bytes: Uint8Array): boolean {
    return decodeFile(bytes).checksum === this.info.modelChecksum;
  }

  reset(): Promise<void> {
    return this.#inTurn(async () => {
      this.#endStream();
      this.#takeInfo(await this.#ask(requests.reset));
    });
  }

  step(inputs: ArrayLike<number>): Promise<BoardResult> {
    const row = Array.from(inputs);
    return this.#inTurn(async () => {
      const { info } = this;
      if (info.modelChecksum === undefined) throw this.#error(refusals.noModel);
      if (info.timed) throw this.#error("steps from its own timer. Call reset() before sending it rows.");
      if (row.length !== info.inputs) throw this.#error(`takes ${info.inputs} readings a step, not ${row.length}.`);
      const request = encodeWords([this.#steps + 1], encodeReadings(row, info.precision));
      const result = decodeResult(await this.#ask(requests.step, request), info);
      if (result === undefined) throw this.#lose(refusals.outOfSequence);
      this.#steps = result.step;
      return result;
    });
  }

  stream(listener: (result: BoardResult) => void, onLost?: (error: Error) => void): Promise<void> {
    return this.#inTurn(async () => {
      if (this.info.modelChecksum === undefined) throw this.#error(refusals.noModel);
      checkPeriod(this.info.period);
      this.#endStream();
      const stream: Stream = { listener };
      this.#stream = stream;
      this.#takeInfo(await this.#ask(requests.stream, encodeWords([1])));
      stream.onLost = onLost;
      this.#keepAlive(stream);
    });
  }

  close(): Promise<void> {
    this.#endStream();
    // A board that is left streaming comes to no harm, so nothing waits for the reply.
    if (this.info?.streaming) void this.#exchange.request(requests.stream, encodeWords([0]), this.#timeout);
    this.#lose("is no longer connected. Connect again.");
    return this.#closing ?? Promise.resolve();
  }

  /** Results may be minutes apart, so their absence says nothing. The handshake is repeated instead. */
  #keepAlive(stream: Stream): void {
    if (this.#stream !== stream) return;
    const check = async (): Promise<void> => {
      if (this.#stream !== stream) return;
      this.#takeInfo(await this.#ask(requests.hello));
      if (this.info.streaming) this.#keepAlive(stream);
      else this.#lose(refusals.outOfSequence);
    };
    stream.timer = setTimeout(() => this.#inTurn(check).catch(() => this.#lose(refusals.malformed)), keepAliveInterval);
  }

  #endStream(): void {
    clearTimeout(this.#stream?.timer);
    this.#stream = undefined;
  }

  #inTurn<T>(act: () => Promise<T>): Promise<T> {
    const done = this.#queue.then(() => (this.#lost === undefined ? act() : Promise.reject(this.#lost)));
    this.#queue = done.catch(() => {});
    return done;
  }

  async #ask(type: number, payload: Uint8Array = encodeWords([]), allowance = 0): Promise<Uint8Array> {
    const reply = await this.#exchange.request(type, payload, this.#timeout + allowance);
    if (typeof reply === "string") throw this.#lose("has stopped answering. Check its cable and supply.");
    const verdict = verdicts[reply.verdict] ?? "malformed";
    if (verdict === "done") return reply.payload;
    throw verdict === "outOfSequence" ? this.#lose(refusals[verdict]) : this.#error(refusals[verdict]);
  }

  #takeInfo(payload: Uint8Array): void {
    const info = decodeInfo(payload);
    if (info === undefined) {
      const version = payload.length >= 4 ? viewOf(payload).getUint32(0, true) : "none";
      throw this.#lose(
        `has firmware for protocol version ${version}, and this Romlet speaks version ${protocolVersion}. ` +
          'Build its firmware again from "romlet firmware".',
      );
    }
    this.info = info;
    this.#steps = info.steps;
  }

  #error(predicate: string): InputError {
    return new InputError(`the board on ${this.#port} ${predicate}`);
  }

  /** Whether an unanswered step was taken cannot be known, so the connection ends. The first cause is kept. */
  #lose(predicate: string): InputError {
    if (this.#lost !== undefined) return this.#lost;
    const error = this.#error(predicate);
    const onLost = this.#stream?.onLost;
    this.#lost = error;
    this.#endStream();
    this.#exchange.abandon();
    this.#closing = this.#link.close();
    onLost?.(error);
    return error;
  }
}

/** Opens a port, or takes over a link, and repeats the handshake until the board has started and answers. */
export async function connect(port: string | Link, options: ConnectOptions = {}): Promise<Board> {
  const { baudRate = 115_200, timeout = 5000 } = options;
  if (!(timeout > 0)) throw new InputError(`the timeout is ${timeout}. Give a positive number of milliseconds.`);
  const link = typeof port === "string" ? await openSerial(port, baudRate) : port;
  const board = new Connection(link, typeof port === "string" ? port : "this link", baudRate, timeout);
  try {
    await board.handshake();
  } catch (error) {
    await board.close();
    throw error;
  }
  return board;
}
