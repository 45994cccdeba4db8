import { type Metadata, type OutputInfo, statusNames } from "../../runtime/index.js";
import { wholeOutputs } from "../complex/outputs.js";
import { formatField } from "./csv.js";
import { formatExactly } from "./decimal.js";

/** What one step gave, on the host or on a board. */
export interface Outcome {
  readonly values: ArrayLike<number>;
  readonly bounds: ArrayLike<number>;
  readonly errors?: ArrayLike<number>;
  readonly status: number;
}

/** A break before a step, over which the state was saved and restored. */
export interface Resumption {
  /** In the model's unit of time. */
  readonly elapsed: number;
  /** The state that was restored, unless it is that of the step before. */
  readonly state?: Uint8Array;
}

export interface StepResult extends Outcome {
  /** Counted from 0, over skipped steps too. */
  readonly step: number;
  /** Parameters, inputs, then `NAME_measured` readings. A missing one is NaN. */
  readonly inputs: ArrayLike<number>;
  readonly resumed?: Resumption;
}

/** When a step starts, in the model's unit of time. A steady model counts steps. */
export function timeOfStep({ time }: Metadata, step: number): number {
  return Number((step * (time?.step ?? 1)).toPrecision(15));
}

export function hasErrorColumn({ guarantee, interval }: Pick<OutputInfo, "guarantee" | "interval">): boolean {
  return interval !== undefined || (guarantee !== "certified" && guarantee !== "none");
}

/** The header of the results as CSV, without `time`. */
export function resultHeader({ outputs }: Metadata): string {
  const names = wholeOutputs(outputs).flatMap((output) =>
    [...(output.isComplex ? ["_re", "_im"] : [""]), "_bound", ...(hasErrorColumn(output) ? ["_error"] : [])].map(
      (suffix) => formatField(output.name + suffix),
    ),
  );
  return [...names, "status"].join(",");
}

export function resultFields({ outputs }: Metadata, { values, bounds, errors, status }: Outcome): string {
  let fields = "";
  for (let i = 0; i < outputs.length; i++) {
    fields += `${formatExactly(values[i])},`;
    if (outputs[i].part === "re") continue;
    fields += `${formatExactly(bounds[i])},`;
    if (hasErrorColumn(outputs[i])) fields += `${formatExactly(errors?.[i] ?? Number.NaN)},`;
  }
  return fields + statusNames[status];
}
