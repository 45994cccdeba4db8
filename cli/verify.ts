import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { InputError } from "../compiler/input-error.js";
import type { Model } from "../compiler/model/model.js";
import { readModelFiles } from "../compiler/model/read.js";
import { readCompiled } from "../compiler/readers/compiled.js";
import { fileError } from "../compiler/readers/file.js";
import { estimateDiscretisation } from "../compiler/verify/discretisation.js";
import { fieldKeys, fieldsOf } from "../compiler/verify/fields.js";
import { verificationPage } from "../compiler/verify/report.js";
import { formatVerification } from "../compiler/verify/summary.js";
import { printable } from "../compiler/verify/table.js";
import { verify } from "../compiler/verify/verify.js";
import { regionsOf, vtkFile } from "../compiler/verify/vtk.js";
import { exitCodes } from "./exit-codes.js";
import { checkWritable, writeAtomically } from "./output-files.js";
import { printProgress } from "./progress.js";

interface Options {
  readonly report?: string;
  readonly vtk?: string;
  readonly discretisation?: boolean;
  readonly steps?: number;
  readonly seed?: number;
}

const vtkPath = (folder: string, key: string): string => join(folder, `${key}.vtu`);

function prepareVtkFolder(folder: string, model: Model, taken: readonly string[], report?: string): void {
  if (model.geometry === undefined) {
    throw new InputError("this model is given as matrices, so it has no mesh for --vtk. Leave that out.", {
      file: model.place.file,
    });
  }
  if (folder === "") throw new InputError('cannot write to "". Name a folder.');
  const paths = fieldKeys.map((key) => vtkPath(folder, key));
  if (report !== undefined && [folder, ...paths].some((path) => resolve(path) === resolve(report))) {
    throw new InputError(`cannot write ${report}: --vtk writes there. Choose another name.`);
  }
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw fileError(error, "write", folder);
  }
  for (const path of paths) checkWritable(path, taken);
}

export function verifyCommand(modelPath: string, file: string, options: Options): number {
  const { report, vtk, steps, seed } = options;
  const { model, files } = readModelFiles(modelPath);
  const bytes = readCompiled(file);
  if (vtk !== undefined) prepareVtkFolder(vtk, model, [...files, file], report);
  if (report !== undefined) checkWritable(report, [...files, file]);
  const settings = { steps, seed, file, onProgress: printProgress };
  const verification = verify(model, bytes, settings);
  const estimates = report !== undefined && options.discretisation !== false && model.exact === undefined;
  const discretisation = estimates ? estimateDiscretisation(model, settings) : undefined;
  const written: Record<string, string> = {};
  const messages: string[] = [];
  if (report !== undefined) {
    written[report] = verificationPage(model, bytes, verification, discretisation);
    messages.push(`Wrote ${report}.`);
  }
  if (vtk !== undefined && model.geometry) {
    for (const { key, title, readings, values } of fieldsOf(model, verification)) {
      written[vtkPath(vtk, key)] = vtkFile(model.geometry, values);
      messages.push(`Wrote ${vtkPath(vtk, key)}: the field ${title}${readings && `, where ${readings}`}.`);
    }
    messages.push(
      `The cell array "region" holds ${regionsOf(model.geometry)
        .map((name, i) => `${i + 1} for ${name}`)
        .join(", ")}.`,
    );
  }
  writeAtomically(written);
  for (const message of messages) console.error(printable(message));
  process.stdout.write(formatVerification(verification, discretisation));
  return verification.passed ? exitCodes.done : exitCodes.checkFailed;
}
