import { mkdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { runTool } from "./tools.js";

/** Builds a sketch for the Uno with the libraries in `folder`/libraries. `sketch` is a path within that folder. */
export function buildSketch(folder: string, sketch: string): { hex: string; flash: number; data: number } {
  const build = join(folder, "build");
  mkdirSync(build);
  const options = [
    ["-compile", "-hardware", "/usr/share/arduino/hardware", "-tools", "/usr/bin", "-fqbn", "arduino:avr:uno"],
    // The settings of ctags.
    ["-hardware", "/usr/share/arduino-builder"],
    ["-libraries", join(folder, "libraries"), "-build-path", build],
    // Debian's core does not build without this.
    ["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"],
  ];
  runTool("arduino-builder", [...options.flat(), join(folder, sketch)], folder);
  const product = join(build, basename(sketch));
  const [text, data, bss] = runTool("avr-size", [`${product}.elf`], folder)
    .split("\n")[1]
    .trim()
    .split(/\s+/)
    .map(Number);
  return { hex: readFileSync(`${product}.hex`, "utf8"), flash: text + data, data: data + bss };
}
