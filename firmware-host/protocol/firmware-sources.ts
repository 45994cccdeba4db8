import { packagedSources } from "../../compiler/export/packaged.js";

export const firmwareBoards = ["stm32f405", "arduino"] as const;

export type FirmwareBoard = (typeof firmwareBoards)[number];

/** All that builds the firmware, for one flat folder. Arduino's tools want the sketch named after that folder. */
export function firmwareSources(board: FirmwareBoard, folderName: string): Record<string, string> {
  const folders = ["runtime/c", "firmware-host/firmware", `firmware-host/firmware/${board}`];
  const { "sketch.ino": sketch, ...others } = packagedSources(...folders);
  return sketch === undefined ? others : { [`${folderName}.ino`]: sketch, ...others };
}
