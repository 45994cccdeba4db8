import { readModelFiles } from "../compiler/model/read.js";
import { readCompiled } from "../compiler/readers/compiled.js";
import { verificationPage } from "../compiler/verify/report.js";
import { formatVerification } from "../compiler/verify/summary.js";
import { verify } from "../compiler/verify/verify.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable, writeAtomically } from "./output-files.js";
import { printProgress } from "./progress.js";

interface Options {
  readonly report?: string;
  readonly steps?: number;
  readonly seed?: number;
}

export function verifyCommand(modelPath: string, file: string, { report, steps, seed }: Options): number {
  const { model, files } = readModelFiles(modelPath);
  const bytes = readCompiled(file);
  if (report !== undefined) checkWritable(report, [...files, file]);
  const verification = verify(model, bytes, { steps, seed, file, onProgress: printProgress });
  if (report !== undefined) {
    writeAtomically({ [report]: verificationPage(model.name, verification) });
    console.error(`Wrote ${report}.`);
  }
  process.stdout.write(formatVerification(verification));
  return verification.passed ? exitCodes.done : exitCodes.checkFailed;
}
