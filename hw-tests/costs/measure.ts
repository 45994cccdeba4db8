import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Reading } from "../../compiler/model/model.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { type TargetName, targets } from "../../compiler/program/target.js";
import { pointOf } from "../../compiler/verify/history.js";
import { startOnUno } from "../../firmware-host/emulators/avr-firmware.js";
import { startOnPico } from "../../firmware-host/emulators/pico.js";
import { startOnCortexM4 } from "../../firmware-host/emulators/qemu.js";
import type { TimedReplay } from "../../firmware-host/emulators/script.js";
import { decodeFile } from "../../runtime/file.js";
import type { ReadingInfo } from "../../runtime/metadata.js";
import {
  type Block,
  forEachInstruction,
  type Instruction,
  type Program,
  proceduresOf,
  type Span,
} from "../../runtime/program.js";
import { operationsOf, worstCase } from "../../runtime/work.js";
import { buildRuntimeIn, cortexM, runtimeFiles } from "../c-runtime/platforms.js";
import { cortexM4Flags } from "../cortex-m4.js";
import { type BoardRun, runFirmware, strictFlags } from "../harness.js";
import { noise } from "../noise.js";
import type { Row } from "../script.js";
import { withFiles } from "../tools.js";
import { startOnHost } from "./host.js";

const starts = {
  linux: startOnHost,
  "cortex-m4f": (bytes: Uint8Array) => startOnCortexM4(bytes, { flags: [...strictFlags, "-std=c99", "-O2"] }),
  "cortex-m0": (bytes: Uint8Array) => startOnPico(bytes, [...strictFlags, "-std=c99", "-O2"]),
  atmega328p: (bytes: Uint8Array) => startOnUno(bytes, [...strictFlags, "-std=c99", "-Os"]),
};

function iterates(program: Program): boolean {
  const ops = new Set<string>();
  forEachInstruction(proceduresOf(program).flat(), ({ op }) => ops.add(op));
  return ops.has("repeatUntil");
}

/** Rows that take a model's dear branches: a start, moving readings, a gap, and readings beyond their ranges. */
export function dearRows(bytes: Uint8Array, saves = true): Row[] {
  const { metadata, program } = decodeFile(bytes);
  const readings = [...metadata.parameters, ...metadata.inputs];
  const row = (value: (reading: ReadingInfo, i: number) => number): number[] =>
    Array.from({ length: program.lengths.inputs }, (_, i) => (readings[i] ? value(readings[i], i) : 1));
  const within = (k: number): number[] => row((reading, i) => pointOf(reading as Reading, 0.5 + 0.45 * noise(k, i)));
  const beyond = (k: number): number[] => row(({ range }, i) => (1.1 + 0.05 * noise(k, i)) * range[1]);
  const restart: Row[] = saves ? [{ call: "save" }, { call: "restore", elapsed: 3 }] : [];
  const running = [...[1, 2, 3, 4].map(within), row(() => NaN), ...restart, within(5), beyond(1), within(6)];
  return [...running, { call: "reset" }, beyond(2)];
}

/** The same model with other code. */
export function rewritten(bytes: Uint8Array, change: (program: Program) => Program): Uint8Array {
  const file = decodeFile(bytes);
  const program = change(file.program);
  return encodeModel({ ...file.metadata, precision: program.precision }, program);
}

/**
 * No readings make sure that an iteration fails to converge. So in a program that has one, every loop is made to run to
 * its limit, and every branch to take its longer side. Their conditions become a 0 and a 1 that no C compiler can foresee.
 */
function forcedToWorst(program: Program): Program {
  if (!iterates(program)) return program;
  const { lengths } = program;
  const [no, yes] = [0, 1].map((k): Span => ({ region: "cache", offset: lengths.cache + k, length: 1 }));
  const workOf = (step: Block): number => worstCase({ ...program, step }, "step", operationsOf);
  const operandsOf = ({ op, operands, blocks }: Instruction): readonly Span[] => {
    if (op === "when") return [workOf(blocks[0]) >= workOf(blocks[1]) ? yes : no];
    return op === "repeatUntil" ? [operands[0], no] : operands;
  };
  const forced = (block: Block): Block =>
    block.map((each) => ({ ...each, operands: operandsOf(each), blocks: each.blocks.map(forced) }));
  const setUp: Block = [{ op: "not", sizes: [1], operands: [yes, no], blocks: [] }];
  return {
    ...program,
    lengths: { ...lengths, cache: lengths.cache + 2 },
    step: [...setUp, ...forced(program.step)],
    routines: program.routines.map(forced),
  };
}

/** A model as `inspect` prices it for a target: in that precision, and on its dearest path. */
export function worstCaseOn(target: TargetName, bytes: Uint8Array): Uint8Array {
  return rewritten(bytes, (program) => forcedToWorst({ ...program, precision: targets[target].precision.name }));
}

/** What the exported C of a model takes on an emulated board, or on x86-64. Cycles are not counted there or in QEMU. */
export interface Counts {
  readonly flash: number;
  readonly ram: number;
  readonly instructions: number;
  readonly cycles?: number;
}

export function measureOn(target: TargetName, bytes: Uint8Array): { counts: Counts; rows: Row[]; run: BoardRun } {
  const firmware = starts[target](bytes);
  // An iteration that is forced to its limit takes long, and the same path on any row.
  const rows = dearRows(bytes, !firmware.cannotSave).slice(0, iterates(decodeFile(bytes).program) ? 2 : undefined);
  const run = runFirmware(bytes, firmware, rows);
  const { flash, ram, worstInstructions: timed } = run;
  const counted = firmware.machine.worstInstructions;
  const worst = counted === undefined ? { instructions: timed } : { instructions: counted, cycles: timed };
  return { counts: { flash, ram, ...worst }, rows, run };
}

/** Kept from the first build. */
const objects: Record<string, Uint8Array> = {};

/** Plays rows through the C runtime on a Cortex-M4F, as the firmware runs an uploaded image. */
export function runAsImage(bytes: Uint8Array, rows: readonly Row[]): TimedReplay {
  return withFiles({ ...runtimeFiles(), ...objects }, (folder) => {
    const build = buildRuntimeIn(folder, cortexM(cortexM4Flags), 4, ["-std=c99", "-O2"]);
    for (const name of ["loader.o", "interpreter.o", "cortex-m.o"]) objects[name] = readFileSync(join(folder, name));
    return build.play(bytes, rows);
  });
}
