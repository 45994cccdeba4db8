import { randomInt } from "node:crypto";
import type { Link } from "../serial.js";
import { encodeFrame, type Frame, FrameParser, largestPayload } from "./frames.js";
import { fromBoard } from "./messages.js";

/** Why a request has no reply. */
export type Failure = "silent" | "closed";

/** One request at a time, repeated until its reply comes. Every request is safe to repeat. */
export class Exchange {
  /** Whether any byte has come, even if none made a frame. */
  heardBytes = false;
  readonly #link: Link;
  readonly #retryInterval: number;
  /** A random start keeps replies that were meant for an earlier connection from matching. */
  #tag = randomInt(2 ** 16);
  #isClosed = false;
  #waiting?: { readonly type: number; readonly settle: (outcome: Frame | Failure) => void };

  constructor(link: Link, baudRate: number, onReport: (payload: Uint8Array) => void) {
    this.#link = link;
    this.#retryInterval = 150 + (1000 * 10 * largestPayload) / baudRate;
    const parser = new FrameParser();
    link.onData((bytes) => {
      this.heardBytes = true;
      for (const frame of parser.push(bytes)) {
        if (frame.type === fromBoard) onReport(frame.payload);
        else if (frame.tag === this.#tag && frame.type === this.#waiting?.type) this.#waiting.settle(frame);
      }
    });
    link.onClose(() => this.abandon());
  }

  /** `timeout` is in milliseconds. A request that still waits is given up. */
  request(type: number, payload: Uint8Array, timeout: number): Promise<Frame | Failure> {
    if (this.#isClosed) return Promise.resolve("closed");
    this.#waiting?.settle("closed");
    this.#tag = (this.#tag + 1) & 0xffff;
    const bytes = encodeFrame({ type, verdict: 0, tag: this.#tag, payload });
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout;
      const settle = (outcome: Frame | Failure): void => {
        clearTimeout(timer);
        this.#waiting = undefined;
        resolve(outcome);
      };
      // Counting attempts, not the clock, keeps a host that was itself held up from blaming the board.
      const attempt = (remaining: number): void => {
        const wait = Math.min(this.#retryInterval, remaining);
        timer = setTimeout(() => (remaining > wait ? attempt(remaining - wait) : settle("silent")), wait);
        this.#link.write(bytes);
      };
      this.#waiting = { type: type | fromBoard, settle };
      attempt(timeout);
    });
  }

  /** Fails the request that waits, and all later ones. */
  abandon(): void {
    this.#isClosed = true;
    this.#waiting?.settle("closed");
  }
}
