import type { Geometry } from "../../model/model.js";
import type { Field } from "../fields.js";
import { surfaceOf } from "../surface.js";
import type { Trace } from "../trace.js";
import { base64, inSpace } from "../vtk.js";
import { bodeScript } from "./bode-script.js";
import { calibrationScript } from "./calibration-script.js";
import { fieldScript } from "./field-script.js";
import { plotScript } from "./plot-script.js";

/** Data for one of the script's drawing functions. */
export type Figure = {
  readonly kind: "traces" | "residuals" | "convergence" | "field" | "bode" | "calibration";
} & Readonly<Record<string, unknown>>;

/** Traces are cut short where one figure would hold more numbers than this, which take about 2 MB. */
const mostNumbers = 400_000;

export function packed(array: Float32Array | Uint16Array | Uint32Array): { array: string; base64: string } {
  return { array: array.constructor.name, base64: base64(array) };
}

export const pageScript = `"use strict";${plotScript}${bodeScript}${fieldScript}${calibrationScript}
const arrays = { Float32Array, Uint16Array, Uint32Array };
const unpack = (_, value) =>
  value?.base64 === undefined ? value : new arrays[value.array](Uint8Array.from(atob(value.base64), (c) => c.charCodeAt(0)).buffer);
const figures = JSON.parse(document.getElementById("figures").textContent, unpack);
for (const root of document.querySelectorAll("[data-figure]")) {
  const data = figures[root.dataset.figure];
  ({ traces: drawTraces, residuals: drawResiduals, convergence: drawConvergence, field: drawField, bode: drawBode, calibration: drawCalibration })[data.kind](root, data);
}
`;

/** One trace is shown at a time. `mark` is a step to point out, from 1. */
export function traceFigure(traces: readonly Trace[], mark?: number): Figure {
  const sizes = traces.map(({ outputs, readings = [] }) => ({
    steps: outputs[0]?.values.length ?? 0,
    series: (outputs[0]?.complex ? 4 : 3) * outputs.length + readings.length,
  }));
  const numbersAt = (length: number): number =>
    sizes.reduce((sum, { steps, series }) => sum + series * Math.min(steps, length), 0);
  let length = Math.max(0, ...sizes.map(({ steps }) => steps));
  while (numbersAt(length) > mostNumbers && length > Math.max(100, mark ?? 0)) length = Math.floor(0.9 * length);
  const pack = (values: readonly number[]): unknown => packed(Float32Array.from(values.slice(0, length)));
  return {
    kind: "traces",
    mark,
    traces: traces.map(({ title, step, outputs, readings = [] }, t) => ({
      title: sizes[t].steps > length ? `${title} (first ${length} steps)` : title,
      step,
      readings: readings.map((reading) => ({ ...reading, values: pack(reading.values) })),
      // The error is stored in place of the truth, as float32 would lose it in their difference.
      outputs: outputs.map(({ values, bounds, truth, complex, ...about }) => ({
        ...about,
        ...(complex && { name: `|${about.name}|`, distances: pack(complex.errors) }),
        values: pack(values),
        bounds: pack(bounds),
        errors: pack(values.map((value, k) => value - truth[k])),
      })),
    })),
  };
}

export function fieldFigure(geometry: Geometry, fields: readonly Field[]): Figure {
  const { nodes, triangles, outline, edges } = surfaceOf(geometry);
  const { name, names } = geometry.field;
  const components = names ? 1 : geometry.field.components;
  const views = fields.flatMap((field): (Field & { name?: string })[] =>
    names
      ? names.map((own, c) => ({
          ...field,
          name: own,
          title: `${own} ${field.title}`,
          values: field.values.filter((_, k) => k % names.length === c),
        }))
      : [field],
  );
  const indices = (list: readonly number[]): unknown =>
    packed(nodes.length > 2 ** 16 ? Uint32Array.from(list) : Uint16Array.from(list));
  return {
    kind: "field",
    name: name === "displacement" ? "displacement in m" : name,
    unit: geometry.unit,
    dimension: geometry.nodes[0].length,
    points: packed(Float32Array.from(inSpace(nodes.length, (k, axis) => geometry.nodes[nodes[k]][axis]))),
    triangles: indices(triangles),
    outline: indices(outline),
    edges: indices(edges),
    fields: views.map(({ name: own, title, readings, values }) => ({
      name: own,
      title,
      readings,
      range:
        components === 1
          ? [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))]
          : undefined,
      components: Array.from({ length: components }, (_, c) =>
        packed(Float32Array.from(nodes, (node) => values[node * components + c])),
      ),
    })),
  };
}
