import type { Metadata, ParameterInfo, ReadingInfo } from "../../runtime/metadata.js";
import { readingNames } from "../../runtime/metadata-check.js";
import { statusNames } from "../../runtime/status.js";
import { wholeOutputs } from "../complex/outputs.js";
import { hasErrorColumn } from "../readers/results.js";
import { describeOutput, describeReading } from "./header.js";
import { indent } from "./syntax.js";

type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

interface Variable {
  readonly name: string;
  readonly valueReference: number;
  readonly description: string;
  readonly unit?: string;
  /** Only an input has one. */
  readonly start?: number;
  readonly isInteger?: boolean;
}

/** XML cannot hold a control character or half a surrogate pair, even as a reference. */
const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, " ");

function element(name: string, attributes: Attributes, children: readonly string[] = []): string[] {
  const escaped = (text: string): string => printable(text).replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? "" : ` ${key}="${escaped(String(value))}"`,
  );
  const opening = `<${name}${pairs.join("")}`;
  return children.length === 0 ? [`${opening}/>`] : [`${opening}>`, ...indent(children), `</${name}>`];
}

const middleOf = ({ range: [low, high], scale }: ParameterInfo): number =>
  Math.min(high, Math.max(low, scale === "log" ? Math.sqrt(low) * Math.sqrt(high) : low / 2 + high / 2));

const nearestToZero = ({ range: [low, high] }: ReadingInfo): number => Math.min(high, Math.max(low, 0));

/** What each reading is until the importer sets it. */
export function startValues({ parameters, inputs, outputs }: Metadata): number[] {
  const measured = outputs.filter((output) => output.measured);
  return [...parameters.map(middleOf), ...inputs.map(nearestToZero), ...measured.map(() => Number.NaN)];
}

/** In the order of the columns of a log, then of the results. Their numbers are those of fmi/co-simulation.c. */
function variablesOf(metadata: Metadata): Variable[] {
  const { parameters, inputs, outputs } = metadata;
  const [names, starts] = [readingNames(metadata), startValues(metadata)];
  const readings = [
    ...[...parameters, ...inputs].map((reading) => ({ unit: reading.unit, description: describeReading(reading) })),
    ...outputs.filter(({ measured }) => measured).map(({ unit }) => ({ unit, description: "optional: NaN for none" })),
  ].map((reading, i) => ({ ...reading, name: names[i], valueReference: i, start: starts[i] }));
  const results = wholeOutputs(outputs).flatMap((output) => {
    const { name, unit, index, isComplex } = output;
    const variable = (name: string, kind: number, i: number, description: string): Variable => {
      return { name, valueReference: names.length + kind * outputs.length + i, description, unit };
    };
    const parts = isComplex ? [index, index + 1] : [index];
    const within = `the ${metadata.against ? "exact solution" : "truth model"}'s ${name} lies within this ${isComplex ? "radius" : "distance"}`;
    const error = variable(`${name}_error`, 2, index, `a figure for the error of ${name} that is no proof`);
    return [
      ...parts.map((i) => variable(outputs[i].name, 0, i, describeOutput(outputs[i]))),
      variable(`${name}_bound`, 1, index, `${within}; infinite where there is no proof`),
      ...(hasErrorColumn(output) ? [error] : []),
    ];
  });
  const codes = statusNames.map((name, code) => `${code} ${name}`).join(", ");
  return [...readings, ...results, { name: "status", valueReference: 0, description: codes, isInteger: true }];
}

/** A range is not given as min and max: importers enforce those, and the model has a status for leaving it. */
function variableElement({ name, valueReference, description, unit, start, isInteger }: Variable): string[] {
  const causality = start === undefined ? "output" : "input";
  const variability = isInteger ? "discrete" : "continuous";
  const type = element(isInteger ? "Integer" : "Real", { unit: unit || undefined, start });
  return element("ScalarVariable", { name, valueReference, description, causality, variability }, type);
}

/** The modelDescription.xml of an FMI 2.0 co-simulation unit. */
export function modelDescription(
  metadata: Metadata,
  identifier: string,
  guid: string,
  sources: readonly string[],
): string {
  const { name, method, precision, target, time } = metadata;
  const variables = variablesOf(metadata);
  const units = [...new Set(variables.flatMap(({ unit }) => (unit ? printable(unit) : [])))];
  // Results change only in a step, so no output depends directly on an input, and no importer sees an algebraic loop.
  const unknowns = variables.flatMap(({ start }, i) =>
    start === undefined ? element("Unknown", { index: i + 1, dependencies: "" }) : [],
  );
  const capabilities = {
    modelIdentifier: identifier,
    canHandleVariableCommunicationStepSize: true,
    canNotUseMemoryManagementFunctions: true,
    canGetAndSetFMUstate: true,
    canSerializeFMUstate: true,
  };
  const pace = time ? ` Communication steps must be multiples of ${time.step}.` : "";
  const about = {
    fmiVersion: "2.0",
    modelName: name,
    guid,
    description: `${method}, in ${precision} for ${target}.${pace}`,
    generationTool: "Romlet",
    variableNamingConvention: "flat",
    numberOfEventIndicators: 0,
  };
  const named = (tag: string, names: readonly string[]): string[] => names.flatMap((name) => element(tag, { name }));
  const root = element("fmiModelDescription", about, [
    ...element("CoSimulation", capabilities, element("SourceFiles", {}, named("File", sources))),
    ...(units.length > 0 ? element("UnitDefinitions", {}, named("Unit", units)) : []),
    ...element("LogCategories", {}, named("Category", ["logStatusError"])),
    ...element("DefaultExperiment", { startTime: 0, stopTime: 1000 * (time?.step ?? 1), stepSize: time?.step ?? 1 }),
    ...element("ModelVariables", {}, variables.flatMap(variableElement)),
    ...element("ModelStructure", {}, [
      ...element("Outputs", {}, unknowns),
      ...element("InitialUnknowns", {}, unknowns),
    ]),
  ]);
  return ['<?xml version="1.0" encoding="UTF-8"?>', ...root, ""].join("\n");
}
