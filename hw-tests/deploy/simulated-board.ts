import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SyncChildProcess } from "sync-child-process";
import { onTestFinished } from "vitest";
import { packagedSources } from "../../compiler/export/packaged.js";
import { encodeWords } from "../../firmware-host/protocol/messages.js";
import type { Link } from "../../firmware-host/serial.js";
import { buildFolder } from "../c-runtime/builds.js";
import { sanitizers, strictFlags } from "../harness.js";
import { runTool } from "../tools.js";

/** The order of the enum in simulated-board.c. */
const commands = [
  "receive",
  "wait",
  "boot",
  "cutPowerAfter",
  "eraseBackwards",
  "wearOut",
  "flipBit",
  "setAdc",
  "limitLine",
  "keep",
  "recall",
] as const;

/** Bytes from the host, or something that happens to the board. `wait` takes microseconds. */
export type Event = Uint8Array | readonly [(typeof commands)[number], number?];

export const slotBytes = 8192;

const programs = new Map<number, string>();

function build(realBits: number): string {
  const sources = {
    ...packagedSources("runtime/c", "firmware-host/firmware"),
    "board.c": readFileSync(new URL("simulated-board.c", import.meta.url)),
  };
  const folder = buildFolder(sources);
  const units = Object.keys(sources).filter((name) => name.endsWith(".c"));
  const flags = ["-std=c99", `-DROMLET_REAL_BITS=${realBits}`, ...strictFlags, ...sanitizers];
  runTool("gcc", [...flags, ...units, "-lm", "-o", "board"], folder);
  return join(folder, "board");
}

function encode(event: Event): Uint8Array {
  if (event instanceof Uint8Array) return encodeWords([0, event.length], event);
  return encodeWords([commands.indexOf(event[0]), event[1] ?? 0]);
}

/** The real firmware under sanitizers, which lives until the running test ends. It is also the link to itself. */
export class SimulatedBoard implements Link {
  /** Every write of the host. */
  readonly written: Uint8Array[] = [];
  /** These may drop or change what travels. */
  toBoard = (bytes: Uint8Array): Uint8Array => bytes;
  toHost = (bytes: Uint8Array): Uint8Array => bytes;
  isOpen = true;
  readonly #child: SyncChildProcess;
  #dataListeners: ((bytes: Uint8Array) => void)[] = [];
  #closeListeners: (() => void)[] = [];

  constructor(realBits = 32) {
    programs.set(realBits, programs.get(realBits) ?? build(realBits));
    this.#child = new SyncChildProcess(programs.get(realBits) as string, []);
    onTestFinished(() => {
      this.#child.stdin.end();
      while (!this.#child.next().done);
    });
    this.play([["boot"]]);
  }

  /** What the board sends after each event. The host sees none of it. */
  play(events: readonly Event[]): Uint8Array[] {
    this.#child.stdin.write(Uint8Array.from(Buffer.concat(events.map(encode))));
    const outputs: Uint8Array[] = [];
    let unread = Buffer.alloc(0);
    let messages = "";
    while (outputs.length < events.length) {
      const event = this.#child.next();
      if (event.done) throw new Error(`The firmware stopped at event ${outputs.length}. ${messages}`);
      if (event.value.type === "stderr") messages += event.value.data;
      else unread = Buffer.concat([unread, event.value.data]);
      while (unread.length >= 4 && unread.length >= 4 + unread.readUInt32LE()) {
        outputs.push(unread.subarray(4, 4 + unread.readUInt32LE()));
        unread = unread.subarray(4 + unread.readUInt32LE());
      }
    }
    return outputs;
  }

  /** As `play`, but the host gets what the board sends. */
  happen(...events: Event[]): void {
    for (const output of this.play(events)) if (output.length > 0) this.emit(this.toHost(output));
  }

  emit(bytes: Uint8Array): void {
    if (bytes.length > 0) for (const listener of this.#dataListeners) listener(bytes);
  }

  write(bytes: Uint8Array): void {
    this.written.push(bytes);
    this.happen(this.toBoard(bytes));
  }

  onData(listener: (bytes: Uint8Array) => void): void {
    this.isOpen = true;
    this.#dataListeners.push(listener);
  }

  onClose(listener: () => void): void {
    this.#closeListeners.push(listener);
  }

  /** The board keeps running, and may be connected to again. */
  async close(): Promise<void> {
    const listeners = this.#closeListeners.splice(0);
    this.isOpen = false;
    this.#dataListeners = [];
    for (const listener of listeners) listener();
  }
}
