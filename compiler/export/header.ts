import type { ModelFile } from "../../runtime/file.js";
import type { Metadata, OutputInfo, ReadingInfo } from "../../runtime/metadata.js";
import { readingNames } from "../../runtime/metadata-check.js";
import { type Program, wordBytes } from "../../runtime/program.js";
import { statusNames } from "../../runtime/status.js";
import { type CNames, macroSuffixes } from "./names.js";
import { commentText, wrap } from "./syntax.js";

export function banner({ name, target, precision, method, notes }: Metadata): string {
  const paragraphs = [
    `${name}: ${method}, in ${precision} for ${target}. Written by "romlet export": do not edit.`,
    ...notes,
  ];
  const lines = paragraphs.flatMap((paragraph) => wrap(commentText(paragraph).split(" "), 116));
  return ["/*", ...lines.map((line) => ` * ${line}`), " */"].join("\n");
}

const details = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(", ");

export function describeReading({ range: [low, high], accuracy, unit }: ReadingInfo): string {
  return details(`${low} to ${high}`, accuracy > 0 && `accuracy ${accuracy}`, unit);
}

const partNames = { re: "real part", im: "imaginary part" };

export function describeOutput({ part, guarantee, condition, interval, tolerance, unit }: OutputInfo): string {
  return details(
    part && partNames[part],
    guarantee,
    condition,
    interval !== undefined && guarantee === "certified" && `statistical at the level ${interval.level} in errors`,
    tolerance !== undefined && `tolerance ${tolerance}`,
    unit,
  );
}

function indexMacros(prefix: string, names: readonly string[], comments: readonly string[]): string[] {
  return macroSuffixes(names).map((suffix, i) => `#define ${prefix}_${suffix} ${i} /* ${commentText(comments[i])} */`);
}

function readingMacros(metadata: Metadata, macro: string): string[] {
  const measured = metadata.outputs.filter((output) => output.measured !== undefined);
  return indexMacros(`${macro}_IN`, readingNames(metadata), [
    ...[...metadata.parameters, ...metadata.inputs].map(describeReading),
    ...measured.map(({ unit }) => details("optional: NaN for none", unit)),
  ]);
}

/** The short arrays come first, where a load reaches them with the smallest offset. C has no empty arrays. */
function arrayMembers({ lengths: { errors, state, cache, scratch } }: Program, prefix: string): string[] {
  return Object.entries({ errors, lasting: state, cache, scratch })
    .sort(([, a], [, b]) => a - b)
    .map(([name, length]) => `  ${prefix}_real ${name}[${Math.max(1, length)}];`);
}

export function headerText({ metadata, program }: ModelFile, { prefix, macro }: CNames): string {
  const { outputs, time } = metadata;
  const statuses = macroSuffixes(statusNames).map((name, code) => `#define ${macro}_STATUS_${name} ${code}`);
  const outputNames = outputs.map(({ name }) => name);
  const timeStep = time
    ? `\n/* Call ${prefix}_step at this interval. */\n#define ${macro}_TIME_STEP ((${prefix}_real)${time.step})\n`
    : "";
  const radii = outputs.some(({ part }) => part)
    ? "\n/* Both parts of a complex output have the same bound: the radius of a disc that holds the truth. */"
    : "";
  return `${banner(metadata)}
#ifndef ${macro}_ROMLET_H
#define ${macro}_ROMLET_H

/* The readings, and their places in \`inputs\`. A missing one is NaN. */
${[`#define ${macro}_INPUTS ${program.lengths.inputs}`, ...readingMacros(metadata, macro)].join("\n")}

/* The outputs, and their places in \`values\`, \`bounds\` and the errors. */${radii}
${[`#define ${macro}_OUTPUTS ${outputs.length}`, ...indexMacros(`${macro}_OUT`, outputNames, outputs.map(describeOutput))].join("\n")}

/* What a step returns: the highest that applies. */
${statuses.join("\n")}
${timeStep}
#define ${macro}_SAVED_BYTES ${8 + program.lengths.state * wordBytes[program.precision]}

#ifdef __cplusplus
extern "C" {
#endif

typedef ${program.precision === "float32" ? "float" : "double"} ${prefix}_real;

/* One instance of the model. Its members are private. One that is all zero resets itself when first used. */
typedef struct {
  unsigned long phase;
  int status;
${arrayMembers(program, prefix).join("\n")}
} ${prefix}_state;

/* Returns to the initial state. */
void ${prefix}_reset(${prefix}_state *self);

/*
 * Advances by one step, and returns a status. The ${metadata.against ? "exact solution" : "truth model"}'s outputs lie within values +- bounds; a bound is
 * infinite where there is no proof. The three arrays must not overlap.
 */
int ${prefix}_step(${prefix}_state *self, const ${prefix}_real *inputs, ${prefix}_real *values, ${prefix}_real *bounds);

/* The last step's error figures that are weaker than a proof. NaN where there is none. */
const ${prefix}_real *${prefix}_errors(${prefix}_state *self);

/*
 * Lets \`elapsed\` units of the model's time pass without readings, as saving and restoring would, and returns 0.
 * Returns ${macro}_STATUS_FAILED and changes nothing if the time is negative or NaN, or if the arithmetic is unsound.
 */
int ${prefix}_skip(${prefix}_state *self, ${prefix}_real elapsed);

/* Writes ${macro}_SAVED_BYTES bytes, at any alignment. The TypeScript runtime writes and reads the same. */
void ${prefix}_save(${prefix}_state *self, unsigned char *saved);

/*
 * Continues from saved bytes, \`elapsed\` units of the model's time after they were written, and returns 0. Returns
 * ${macro}_STATUS_FAILED and changes nothing if they are damaged or from another model, or if the time is negative or NaN.
 */
int ${prefix}_restore(${prefix}_state *self, const unsigned char *saved, ${prefix}_real elapsed);

#ifdef __cplusplus
}
#endif

#endif
`;
}
