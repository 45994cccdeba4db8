import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

// C is not built into dist/, so it is found from the root of the package.
const fromRoot = (path: string): string =>
  join(dirname(createRequire(import.meta.url).resolve("romlet/package.json")), path);

/** A file of this package, with the same line ends however it was checked out. */
export function packagedText(path: string): string {
  return readFileSync(fromRoot(path), "utf8").replaceAll("\r\n", "\n");
}

/** The files of these folders of the package, by name. */
export function packagedSources(...folders: string[]): Record<string, string> {
  const files = folders.flatMap((folder) =>
    readdirSync(fromRoot(folder), { withFileTypes: true })
      .filter((entry) => entry.isFile() && !entry.name.startsWith("."))
      .map(({ name }) => [name, packagedText(join(folder, name))]),
  );
  return Object.fromEntries(files);
}
