import { existsSync } from "node:fs";
import { basename, dirname, extname, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { calibratedText } from "../compiler/fit/calibrated.js";
import { type FitOptions, fit as fitModel } from "../compiler/fit/fit.js";
import { largestLog, parseMeasurements } from "../compiler/fit/measurements.js";
import { fitAsJson, fitPage, formatFit } from "../compiler/fit/report.js";
import { InputError } from "../compiler/input-error.js";
import { readModelFiles } from "../compiler/model/read.js";
import { yamlText } from "../compiler/model/yaml-text.js";
import { readBytes } from "../compiler/readers/file.js";
import { printable } from "../compiler/verify/table.js";
import { exitCodes } from "./exit-codes.js";
import type { LogFlags } from "./log-options.js";
import { checkWritable, writeAtomically } from "./output-files.js";
import { printProgress } from "./progress.js";

interface Options extends LogFlags, Omit<FitOptions, "onProgress"> {
  readonly csv: string;
  readonly output?: string;
  readonly report?: string;
  readonly json?: boolean;
}

/** The first of NAME.calibrated, NAME.calibrated-2 and so on that neither a model file nor a page has yet. */
function freeStem(modelPath: string): string {
  const stem = `${modelPath.slice(0, modelPath.length - extname(modelPath).length).replace(/\.calibrated(-\d+)?$/, "")}.calibrated`;
  for (let count = 1; ; count++) {
    const numbered = count === 1 ? stem : `${stem}-${count}`;
    if (!existsSync(`${numbered}.yaml`) && !existsSync(`${numbered}.html`)) return numbered;
  }
}

export async function fitCommand(modelPath: string, options: Options): Promise<number> {
  const { csv, json } = options;
  const { model, files } = readModelFiles(modelPath);
  const stem = freeStem(modelPath);
  const { output = `${stem}.yaml` } = options;
  const named = options.output && `${output.slice(0, output.length - extname(output).length)}.html`;
  const { report = named && !existsSync(named) && named !== output ? named : `${stem}.html` } = options;
  if (files.length > 1 && resolve(dirname(output)) !== resolve(dirname(modelPath))) {
    throw new InputError(
      `cannot write ${output}: the model names its files from its own folder. Write it beside ${modelPath}.`,
    );
  }
  if (resolve(output) === resolve(report))
    throw new InputError(`--output and --report are both ${output}. Change one.`);
  for (const path of [output, report]) checkWritable(path, [...files, csv]);
  for (const message of model.warnings ?? []) printProgress({ stage: "warning", message });

  const file = csv === "-" ? "standard input" : csv;
  const text = yamlText(readBytes(modelPath, largestLog), modelPath);
  const bytes = csv === "-" ? await buffer(process.stdin) : readBytes(csv, largestLog);
  const log = parseMeasurements(model, bytes, file, { ...options, onMessage: console.error });
  const result = await fitModel(model, log, { ...options, onProgress: printProgress }).catch((error) => {
    // A fault that names no place is the log's.
    const isOfLog =
      error instanceof InputError && error.place.file === undefined && error.message.startsWith("the log");
    throw isOfLog ? new InputError(error.message, { file }) : error;
  });
  writeAtomically({ [output]: calibratedText(text, result, basename(file)), [report]: fitPage(model, result) });
  process.stdout.write(json ? fitAsJson(result) : formatFit(result));
  console.error(printable(`Wrote ${output}, and a plot of the residuals in ${report}.`));
  return result.converged ? exitCodes.done : exitCodes.checkFailed;
}
