import { checksumOf } from "../../runtime/bytes.js";

/** docs/protocol.md defines every byte. firmware/frames.c is the board's side. */
export interface Frame {
  readonly type: number;
  /** In a reply, 0 or why the request was refused. */
  readonly verdict: number;
  /** Pairs a reply with its request. */
  readonly tag: number;
  readonly payload: Uint8Array;
}

export const largestPayload = 1024;

const headerBytes = 4;
const checksumBytes = 4;

/** The special bytes of SLIP, RFC 1055. */
const slip = { end: 0xc0, escape: 0xdb, escapedEnd: 0xdc, escapedEscape: 0xdd } as const;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** It opens with a delimiter too, which ends whatever noise came before. */
export function encodeFrame({ type, verdict, tag, payload }: Frame): Uint8Array {
  const covered = headerBytes + payload.length;
  const body = new Uint8Array(covered + checksumBytes);
  body.set([type, verdict, tag & 0xff, tag >> 8]);
  body.set(payload, headerBytes);
  viewOf(body).setUint32(covered, checksumOf(body.subarray(0, covered)), true);
  const escaped = [...body].flatMap((byte) => {
    if (byte === slip.end) return [slip.escape, slip.escapedEnd];
    return byte === slip.escape ? [slip.escape, slip.escapedEscape] : [byte];
  });
  return Uint8Array.of(slip.end, ...escaped, slip.end);
}

/** Finds the intact frames in a stream of bytes, in constant memory. */
export class FrameParser {
  readonly #body = new Uint8Array(headerBytes + largestPayload + checksumBytes);
  #length = 0;
  #isEscaped = false;
  #isSpoilt = false;

  push(bytes: Uint8Array): Frame[] {
    const frames: Frame[] = [];
    for (const byte of bytes) {
      if (byte === slip.end) {
        const frame = this.#finish();
        if (frame !== undefined) frames.push(frame);
      } else if (this.#isEscaped) {
        this.#isEscaped = false;
        this.#isSpoilt ||= byte !== slip.escapedEnd && byte !== slip.escapedEscape;
        this.#append(byte === slip.escapedEnd ? slip.end : slip.escape);
      } else if (byte === slip.escape) this.#isEscaped = true;
      else this.#append(byte);
    }
    return frames;
  }

  #append(byte: number): void {
    if (this.#length === this.#body.length) this.#isSpoilt = true;
    else this.#body[this.#length++] = byte;
  }

  #finish(): Frame | undefined {
    const body = this.#body;
    const covered = this.#length - checksumBytes;
    const isWhole = !this.#isSpoilt && !this.#isEscaped && covered >= headerBytes;
    this.#length = 0;
    this.#isEscaped = this.#isSpoilt = false;
    if (!isWhole || viewOf(body).getUint32(covered, true) !== checksumOf(body.subarray(0, covered))) return undefined;
    return {
      type: body[0],
      verdict: body[1],
      tag: body[2] | (body[3] << 8),
      payload: body.slice(headerBytes, covered),
    };
  }
}
