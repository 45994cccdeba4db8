import type { Model } from "../model/model.js";
import { formatFigure } from "./table.js";
import type { Verification } from "./verify.js";

export const fieldKeys = ["peak", "worst-case"] as const;

/** The truth model's field at one step. */
export interface Field {
  readonly key: (typeof fieldKeys)[number];
  readonly title: string;
  /** The parameters and inputs of that step, in words. */
  readonly readings: string;
  /** Node after node. */
  readonly values: Float64Array;
}

export function describeRow({ parameters, inputs }: Model, row: readonly number[]): string {
  return [...parameters, ...inputs].map(({ name, unit }, i) => `${name} = ${formatFigure(row[i], unit)}`).join(", ");
}

/** None for a model without a mesh. */
export function fieldsOf(model: Model, { snapshots }: Verification): Field[] {
  const moments = [
    { key: "peak", title: `at the peak of ${(model.complex ?? model).outputs[0].name}`, snapshot: snapshots.peak },
    { key: "worst-case", title: "at the worst step of the search", snapshot: snapshots.worst },
  ] as const;
  return moments.flatMap(({ key, title, snapshot }) => {
    if (model.geometry === undefined || snapshot === undefined || Number.isNaN(snapshot.state[0])) return [];
    const values = model.geometry.fieldOf(snapshot.state, snapshot.row);
    const instant = model.complex ? ", at the instant of its widest swing" : "";
    return [{ key, title: title + instant, readings: describeRow(model, snapshot.row), values }];
  });
}
