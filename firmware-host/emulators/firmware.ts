import { exportC } from "../../compiler/export/c.js";
import { cNames } from "../../compiler/export/names.js";
import { packagedText } from "../../compiler/export/packaged.js";
import { InputError } from "../../compiler/input-error.js";
import { decodeFile } from "../../runtime/file.js";
import { headerUnderTest } from "./script.js";

/** An emulator that runs c/replay.c. */
export interface Machine {
  /** Appends to the script, and runs until this many more bytes of results have come. */
  exchange(script: Uint8Array, resultBytes: number): Buffer;
  close(): void;
  /** The instructions of the worst step so far, where the firmware's own count is of cycles. */
  readonly worstInstructions?: number;
}

/** A model's exported C, built into firmware and started. */
export interface Firmware {
  readonly machine: Machine;
  /** Bytes of the model's code and constants, and of the library routines that it needs. */
  readonly flash: number;
  /** Bytes of RAM that those library routines keep. */
  readonly libraryData: number;
  /** Set if the model leaves no RAM for a saved copy of its state. */
  readonly cannotSave?: boolean;
}

/** A board's memories, in bytes. */
export interface Capacity {
  readonly name: string;
  readonly flash: number;
  readonly ram: number;
  /** The target whose budget suits it. */
  readonly target: string;
}

export function checkFit(board: Capacity, memory: "flash" | "ram", needed: number): void {
  if (needed > board[memory]) throw misfit(board, memory, `at least ${needed} bytes of`);
}

export function misfit(board: Capacity, memory: "flash" | "ram", amount = "more"): InputError {
  const need = `it needs ${amount} ${memory === "ram" ? "RAM" : memory}, and the board has ${board[memory]} bytes`;
  const cure = `Compile it with --target ${board.target}, or choose a larger board.`;
  return new InputError(`this model does not fit ${board.name}: ${need}. ${cure}`);
}

/** The files to build from: the model's C in model/, and beside it the replay loop and these other files of c/. */
export function firmwareSources(bytes: Uint8Array, boardFiles: readonly string[]) {
  const names = cNames(decodeFile(bytes).metadata.name);
  const files: Record<string, string | Uint8Array> = {
    "under-test.h": headerUnderTest({ ...names, file: `model/${names.file}` }),
  };
  for (const [name, text] of Object.entries(exportC(bytes))) files[`model/${name}`] = text;
  for (const name of ["board.h", "replay.c", ...boardFiles]) {
    files[name] = packagedText(`firmware-host/emulators/c/${name}`);
  }
  return { files, modelSource: `model/${names.file}.c` };
}

/** A machine whose emulator runs in this thread. It stops at its last result, so it never waits for the script. */
export abstract class SteppedMachine implements Machine {
  private script: Uint8Array = new Uint8Array();
  private position = 0;
  protected readonly results: number[] = [];

  /** Instructions since the last lap. */
  protected executed = 0;
  private laps = 0;
  private emptyLap = 0;
  worstInstructions = 0;

  /** The firmware times an empty lap first. After that, every second lap is a step. */
  protected endLap(): void {
    if (this.laps === 1) this.emptyLap = this.executed;
    if (this.laps++ % 2 === 1) this.worstInstructions = Math.max(this.worstInstructions, this.executed - this.emptyLap);
    this.executed = 0;
  }

  protected abstract runUntil(resultBytes: number): void;

  protected nextByte(): number {
    return this.script[this.position++];
  }

  exchange(script: Uint8Array, resultBytes: number): Buffer {
    this.script = Buffer.concat([this.script.subarray(this.position), script]);
    this.position = 0;
    this.runUntil(resultBytes);
    return Buffer.from(this.results.splice(0));
  }

  close(): void {}
}
