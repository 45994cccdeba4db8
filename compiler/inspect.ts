import { decodeFile } from "../runtime/file.js";
import type { Metadata, OutputInfo, ParameterInfo, ReadingInfo } from "../runtime/metadata.js";
import { wholeOutputs } from "./complex/outputs.js";
import { type Cost, programCost } from "./program/cost.js";
import { findTarget } from "./program/target.js";
import { decoding } from "./readers/compiled.js";
import { formatFigure, formatTable, printable } from "./verify/table.js";
import { targetCosts } from "./verify/target-costs.js";

export interface Inspection extends Metadata {
  /** A complex output stands once, under its own name. */
  readonly outputs: readonly (OutputInfo & { readonly complex?: true })[];
  readonly fileBytes: number;
  /** On the target that it was compiled for. */
  readonly cost: Cost;
  /** On each target, by name. In another precision than the file's, that of a recompile with the same basis. */
  readonly targets: Readonly<Record<string, Cost & { readonly needsRecompile: boolean }>>;
}

/** What a compiled file declares, and what it costs. `file` is what messages call it. */
export function inspect(bytes: Uint8Array, file?: string): Inspection {
  const { metadata, program } = decoding(file, () => decodeFile(bytes));
  const cost = programCost(program, findTarget(metadata.target));
  const targets = targetCosts(program).map(({ target, fits, isProjected, ...figures }) => [
    target.name,
    { ...figures, needsRecompile: isProjected },
  ]);
  const outputs = wholeOutputs(metadata.outputs).map(({ index, isComplex, ...output }) => ({
    ...output,
    ...(isComplex && { complex: isComplex }),
  }));
  return { ...metadata, outputs, fileBytes: bytes.length, cost, targets: Object.fromEntries(targets) };
}

export function formatInspection(inspection: Inspection): string {
  const { name, target, precision, method, time, truthSize, basisSize, fileBytes, cost } = inspection;
  const { parameters, inputs, outputs, notes, targets } = inspection;
  const isComplex = outputs.some(({ complex }) => complex);
  const overview = [
    ["model", name],
    ["target", `${target}, ${precision}`],
    ["method", method],
    ...(inspection.against ? [["bounds", "against the exact solution of the equations, mesh error included"]] : []),
    ["time", time ? `step ${time.step}, ${time.scheme}` : "steady"],
    ["size", `${truthSize} ${isComplex ? "complex " : ""}unknowns, reduced to a basis of ${basisSize}`],
    ...(isComplex ? [["outputs", "complex: each has NAME_re and NAME_im, and its bound is a radius"]] : []),
    ["memory", `about ${cost.flash} bytes of flash and ${cost.ram} bytes of RAM; the file has ${fileBytes} bytes`],
    [
      "worst step",
      `${cost.operations} operations, ${cost.multiplyAdds} multiply-adds, about ${cost.instructions} instructions`,
    ],
  ];
  const tables = [
    overview,
    [["parameter", "range", "unit", "accuracy", "scale", "moves"], ...parameters.map(parameterRow)],
    [["tracked", "range", "unit"], ...(inspection.tracked ?? []).map((each) => readingRow(each).slice(0, 3))],
    [["input", "range", "unit", "accuracy"], ...inputs.map(readingRow)],
    [["output", "unit", "tolerance", "measured", "guarantee"], ...outputs.map(outputRow)],
    [["expected bound", "total", "reduction", "rounding", "sensors", "start"], ...outputs.flatMap(boundRows)],
    [["estimate for", "flash", "RAM", "instructions", "cycles"], ...Object.entries(targets).map(costRow)],
  ];
  const sections = [...tables.filter((table) => table.length > 1).map(formatTable), notes.map(printable).join("\n")];
  return `${sections.filter((section) => section !== "").join("\n\n")}\n`;
}

function costRow([name, cost]: [string, Inspection["targets"][string]]): string[] {
  const figures = [cost.flash, cost.ram, cost.instructions, cost.cycles ?? "-"];
  return [cost.needsRecompile ? `${name}, recompiled` : name, ...figures.map(String)];
}

function readingRow({ name, range, unit, accuracy }: ReadingInfo): string[] {
  return [name, `${range[0]} to ${range[1]}`, unit ?? "-", accuracy > 0 ? `±${accuracy}` : "exact"];
}

function parameterRow(parameter: ParameterInfo): string[] {
  const { scale, fixed, rate } = parameter;
  const limit = Number.isFinite(rate) ? `up to ${rate} per unit of time` : "freely";
  return [...readingRow(parameter), scale, fixed ? "never: fixed between resets" : limit];
}

function outputRow({ name, unit, tolerance, measured, guarantee, condition, interval }: OutputInfo): string[] {
  const beside = interval && guarantee === "certified" ? `, and statistical at the level ${interval.level}` : "";
  const promise = (condition ? `${guarantee}: ${condition}` : guarantee) + beside;
  return [name, unit ?? "-", formatFigure(tolerance ?? Number.NaN), measured ? `±${measured.accuracy}` : "no", promise];
}

function boundRows({ name, unit, expectedBound }: OutputInfo): string[][] {
  if (expectedBound === undefined) return [];
  const { reduction, rounding, sensors, start } = expectedBound;
  const parts = [reduction + rounding + sensors + start, reduction, rounding, sensors, start];
  return [[name, ...parts.map((part) => formatFigure(part, unit))]];
}
