import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { exportC, InputError } from "../../compiler/index.js";
import type { TargetName } from "../../compiler/program/target.js";
import { decodeFile } from "../../runtime/file.js";
import type { Program } from "../../runtime/program.js";
import { corpus } from "./corpus.js";
import { type Counts, measureOn, worstCaseOn } from "./measure.js";

export interface Sample {
  readonly name: string;
  /** False for a program that was made up to exercise some instructions. */
  readonly isModel: boolean;
  readonly program: Program;
  readonly counts: Partial<Counts>;
}

/** Nothing for a program that does not fit the board. */
function countsOf(target: TargetName, bytes: Uint8Array): Partial<Counts> {
  try {
    return measureOn(target, bytes).counts;
  } catch (error) {
    if (error instanceof InputError && /does not fit/.test(error.message)) return {};
    throw error;
  }
}

/** Builds and runs the corpus for a target. `folder` keeps each result for as long as the C is the same. */
export async function survey(target: TargetName, folder: string): Promise<Sample[]> {
  return [...(await corpus(folder))].map(([name, { bytes: compiled, isModel }]) => {
    const bytes = worstCaseOn(target, compiled);
    const { program } = decodeFile(bytes);
    const hash = createHash("sha1")
      .update(JSON.stringify(exportC(bytes)))
      .digest("hex");
    const path = join(folder, `${target}-${hash}.json`);
    if (!existsSync(path)) writeFileSync(path, JSON.stringify(countsOf(target, bytes)));
    return { name, isModel, program, counts: JSON.parse(readFileSync(path, "utf8")) };
  });
}
