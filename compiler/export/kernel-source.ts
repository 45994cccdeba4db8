import { existsSync, readFileSync } from "node:fs";

function readKernelFile(name: string): string {
  // The C files are not built into dist/, which lies one folder deeper than the sources.
  const beside = new URL(`../../runtime/c/${name}`, import.meta.url);
  const path = existsSync(beside) ? beside : new URL(`../../../runtime/c/${name}`, import.meta.url);
  return readFileSync(path, "utf8").replaceAll("\r\n", "\n");
}

/** The text of these files of runtime/c, each once and after those that it includes, with nothing left to include. */
export function kernelSource(names: Iterable<string>): string {
  const texts = new Map<string, string>();
  const add = (name: string): void => {
    if (texts.has(name)) return;
    const text = readKernelFile(name).replace(/^#include "(.+)"\n+/gm, (_line, included: string) => {
      add(included);
      return "";
    });
    texts.set(name, text);
  };
  for (const name of names) add(name);
  return [...texts.values()].join("\n");
}
