import { closeSync, openSync, writeFileSync } from "node:fs";
import { formatField } from "../../compiler/readers/csv.js";
import { formatExactly } from "../../compiler/readers/decimal.js";
import { fileError } from "../../compiler/readers/file.js";
import { type StepResult, timeOfStep } from "../../compiler/readers/results.js";
import type { Metadata } from "../../runtime/index.js";
import { readingNames } from "../../runtime/metadata-check.js";

export interface Recording {
  publish(result: StepResult): void;
  close(): void;
}

/**
 * Writes the readings of each step as a log that replays to the same bits. The file is made with the first row, so a
 * run that cannot start leaves none, and each row is written at once, so a run that is killed loses none.
 */
export function recordTo(path: string, metadata: Metadata): Recording {
  let file: number | undefined;
  const header = ["time", ...readingNames(metadata).map(formatField), "_elapsed", "_state"].join(",");
  return {
    publish: ({ step, inputs, resumed }) => {
      const readings = Array.from(inputs, (value) => (Number.isFinite(value) ? formatExactly(value) : ""));
      const state = Buffer.from(resumed?.state ?? []).toString("hex");
      const row = [timeOfStep(metadata, step), ...readings, resumed?.elapsed ?? "", state].join(",");
      try {
        const text = file === undefined ? `${header}\n${row}\n` : `${row}\n`;
        file ??= openSync(path, "wx");
        writeFileSync(file, text);
      } catch (error) {
        throw fileError(error, "write", path);
      }
    },
    close: () => {
      if (file !== undefined) closeSync(file);
    },
  };
}
