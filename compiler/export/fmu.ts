import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { zipSync } from "fflate";
import { decodeFile } from "../../runtime/file.js";
import type { Metadata } from "../../runtime/metadata.js";
import { cFiles } from "./c.js";
import { banner } from "./header.js";
import { modelDescription, startValues } from "./model-description.js";
import { type CNames, cNames } from "./names.js";
import { packagedText } from "./packaged.js";
import { literal } from "./syntax.js";
import { isInstalled, runTool, withFiles } from "./tools.js";

export interface FmuOptions {
  /** The C compiler for this machine's binary, or false for sources alone. By default CC, or else cc, gcc or clang. */
  readonly compiler?: string | false;
  /** Hears why there is no binary. */
  readonly onMessage?: (message: string) => void;
}

const platforms: Readonly<Record<string, readonly [string, string]>> = {
  linux: ["linux", "so"],
  darwin: ["darwin", "dylib"],
  win32: ["win", "dll"],
};

function interfaceText(metadata: Metadata, identifier: string, { file, prefix, macro }: CNames, guid: string): string {
  const starts = startValues(metadata).map((start) =>
    Number.isNaN(start) ? "(double)NAN" : literal(start, "float64"),
  );
  const step = metadata.time?.step ?? 0;
  return `${banner(metadata)}
#include "${file}.h"

#if !defined FMI2_FUNCTION_PREFIX && !defined FMI2_OVERRIDE_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX ${identifier}_
#endif

#define UNIT_GUID "${guid}"
#define UNIT_CALL(name) ${prefix}_##name
#define UNIT_READINGS ${macro}_INPUTS
#define UNIT_HELD ${metadata.parameters.length + metadata.inputs.length}
#define UNIT_OUTPUTS ${macro}_OUTPUTS
#define UNIT_STARTS ${[...starts, "0.0"].join(", ")}
#define UNIT_TIME_STEP ${literal(step, "float64")}
#define UNIT_STEP_TEXT "${step}"

${packagedText("compiler/export/fmi/co-simulation.c")}`;
}

/** The shared library for this machine under its path in the FMU, or nothing if it cannot be built. */
function hostBinary(
  sources: Record<string, string>,
  identifier: string,
  options: FmuOptions,
): Record<string, Uint8Array> {
  const without = (reason: string): Record<string, Uint8Array> => {
    options.onMessage?.(`The FMU has sources but no binary, as ${reason}`);
    return {};
  };
  if (options.compiler === false) return {};
  const [system, extension] = platforms[process.platform] ?? [];
  if (system === undefined) return without(`FMI 2.0 has no name for ${process.platform}.`);
  const named = options.compiler || process.env.CC;
  const candidates = named ? [named] : ["cc", "gcc", "clang"];
  const compiler = candidates.find(isInstalled);
  if (compiler === undefined)
    return without(`${candidates.join(" or ")} was not found. Install GCC or Clang, or name one in CC.`);
  const library = `${identifier}.${extension}`;
  // Relative names, no debugging data and no time stamp: the same compiler gives the same bytes.
  const flags = ["-std=c99", "-O2", "-ffp-contract=off", "-shared", "-fPIC", "-fvisibility=hidden", "-o", library];
  if (system === "win") flags.push("-static", "-Wl,--no-insert-timestamp");
  const files = { ...sources, "fmi2Functions.h": packagedText("compiler/export/fmi/fmi2Functions.h") };
  return withFiles(files, (directory) => {
    try {
      runTool(compiler, [...flags, ...compiledAmong(sources), "-lm"], directory);
    } catch (error) {
      return without((error as Error).message.slice(0, 2000));
    }
    const bits = /64|s390x/.test(process.arch) ? 64 : 32;
    return { [`binaries/${system}${bits}/${library}`]: readFileSync(join(directory, library)) };
  });
}

const compiledAmong = (sources: Record<string, string>): string[] =>
  Object.keys(sources).filter((name) => name.endsWith(".c"));

/**
 * Turns the bytes of a `.romlet` file into an FMI 2.0 co-simulation unit, as one file name and its bytes: docs/fmu.md.
 * Throws a ModelFileError if the bytes are not a sound model file.
 */
export function exportFmu(bytes: Uint8Array, options: FmuOptions = {}): Record<string, Uint8Array> {
  const file = decodeFile(bytes);
  const { metadata } = file;
  const plain = cNames(metadata.name);
  const identifier = plain.prefix;
  // Importers put the sources on the include path, where the header of a model named "math" would hide C's own.
  const names = cNames(`${identifier}_model`);
  const digest = createHash("sha256").update(bytes).digest("hex");
  const guid = `{${digest.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5")}}`;
  const sources = { ...cFiles(file, names), [`${identifier}_fmi.c`]: interfaceText(metadata, identifier, names, guid) };
  const entries = {
    "modelDescription.xml": Buffer.from(modelDescription(metadata, identifier, guid, compiledAmong(sources))),
    ...Object.fromEntries(Object.entries(sources).map(([name, text]) => [`sources/${name}`, Buffer.from(text)])),
    ...hostBinary(sources, identifier, options),
  };
  // A zip holds local time, so a date made in local time gives the same bytes in every zone.
  return { [`${plain.file}.fmu`]: zipSync(entries, { mtime: new Date(2000, 0, 1, 12) }) };
}
