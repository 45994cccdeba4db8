import { packagedText } from "./packaged.js";

/** The text of these files of runtime/c, each once and after those that it includes, with nothing left to include. */
export function kernelSource(names: Iterable<string>): string {
  const texts = new Map<string, string>();
  const add = (name: string): void => {
    if (texts.has(name)) return;
    const text = packagedText(`runtime/c/${name}`).replace(/^#include "(.+)"\n+/gm, (_line, included: string) => {
      add(included);
      return "";
    });
    texts.set(name, text);
  };
  for (const name of names) add(name);
  return [...texts.values()].join("\n");
}
