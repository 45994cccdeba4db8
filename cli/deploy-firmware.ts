import { existsSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { InputError } from "../compiler/input-error.js";
import { type FirmwareBoard, firmwareBoards, firmwareSources } from "../firmware-host/protocol/firmware-sources.js";
import { checkWritable, makeFolder, writeAtomically } from "./output-files.js";

const nextSteps: Record<FirmwareBoard, string> = {
  stm32f405: 'Run "make CRYSTAL_MHZ=8" there, with the crystal of your board, and write romlet.bin at 0x08000000.',
  arduino: "Open the sketch there in the Arduino IDE, and upload it to a 32-bit board.",
};

function findBoard(name: string): FirmwareBoard {
  const board = firmwareBoards.find((known) => known === name);
  if (board !== undefined) return board;
  if (/^(arduino[-_ ]?)?(uno|nano|mega|leonardo|avr|atmega)/i.test(name)) {
    throw new InputError(
      'an Uno, or any other AVR, is too small to take uploads. Use "romlet export MODEL.romlet --to arduino -o FOLDER". ' +
        "For a 32-bit board, such as the Uno R4, use --board arduino.",
    );
  }
  throw new InputError(
    `there is no firmware for ${JSON.stringify(name)}. Use stm32f405, or arduino for a Pico, an ESP32 or the like.`,
  );
}

export function firmwareCommand({ board: name, output }: { readonly board: string; readonly output: string }): void {
  const board = findBoard(name);
  const folderName = basename(resolve(output));
  if (output === "") throw new InputError('cannot write to "". Name a folder.');
  if (board === "arduino" && !/^\w[\w.-]{0,62}$/.test(folderName)) {
    throw new InputError(`Arduino takes no sketch named "${folderName}". Name the folder with A-Z, a-z, 0-9, _ and -.`);
  }
  makeFolder(output);
  const files = Object.entries(firmwareSources(board, folderName)).map(([file, text]) => [join(output, file), text]);
  for (const [file, text] of files) {
    checkWritable(file, []);
    // These sources are meant to be edited, and have names as common as Makefile and main.c.
    if (existsSync(file) && readFileSync(file, "utf8") !== text) {
      throw new InputError(`cannot write ${file}: a different file is there. Choose a new folder.`);
    }
  }
  writeAtomically(Object.fromEntries(files));
  console.error(`Wrote ${files.length} files to ${output}. ${nextSteps[board]}`);
}
