import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

export const firmwareBoards = ["stm32f405", "arduino"] as const;

export type FirmwareBoard = (typeof firmwareBoards)[number];

/** The files of these folders of the package, by name. C is not built into dist/. */
export function packagedSources(...folders: string[]): Record<string, string> {
  const root = dirname(createRequire(import.meta.url).resolve("romlet/package.json"));
  const files = folders.flatMap((folder) =>
    readdirSync(join(root, folder), { withFileTypes: true })
      .filter((entry) => entry.isFile() && !entry.name.startsWith("."))
      .map(({ name }) => [name, readFileSync(join(root, folder, name), "utf8")]),
  );
  return Object.fromEntries(files);
}

/** All that builds the firmware, for one flat folder. Arduino's tools want the sketch named after that folder. */
export function firmwareSources(board: FirmwareBoard, folderName: string): Record<string, string> {
  const folders = ["runtime/c", "firmware-host/firmware", `firmware-host/firmware/${board}`];
  const { "sketch.ino": sketch, ...others } = packagedSources(...folders);
  return sketch === undefined ? others : { [`${folderName}.ino`]: sketch, ...others };
}
