import { decodeFile } from "../../runtime/file.js";
import type { Metadata } from "../../runtime/metadata.js";
import { InputError } from "../input-error.js";
import { cFiles } from "./c.js";
import { type CNames, cNames } from "./names.js";
import { sketchText } from "./sketch.js";

/** A library's folder is searched for every header, so a model's own must not hide one of C's or of a core's. */
const takenHeaders = new Set(
  `alloca assert ctype errno float inttypes limits locale malloc math memory setjmp signal stdarg stdbool stddef stdint
  stdio stdlib string strings time unistd wchar arduino binary client eeprom hardwareserial ipaddress new pins_arduino
  pgmspace print printable server spi stream udp usbapi variant wcharacter wire wiring_private wstring`.split(/\s+/),
);

/** `double` has 32 bits on AVR. */
export function requireFloat32({ precision, target }: Metadata): void {
  if (precision === "float32") return;
  const cure = "Compile it again with --target atmega328p for an Uno, or --target cortex-m0 for a 32-bit board.";
  throw new InputError(`this model is in ${precision}, for ${target}, and an Arduino needs float32. ${cure}`);
}

function properties({ file, prefix }: CNames): string {
  return `name=${prefix.slice(0, 63)}
version=1.0.0
author=romlet export
maintainer=romlet export
sentence=A virtual sensor, compiled by Romlet.
paragraph=Predicts the outputs of the model ${file} from sensor readings, with a bound on the error of each.
category=Sensors
url=
architectures=*
includes=${file}.h
`;
}

/**
 * Turns the bytes of a `.romlet` file into an Arduino library, as paths within its folder and their texts:
 * docs/arduino.md. Throws a ModelFileError if the bytes are not a sound model file, and an InputError if it is in float64.
 */
export function exportArduino(bytes: Uint8Array): Record<string, string> {
  const file = decodeFile(bytes);
  requireFloat32(file.metadata);
  const plain = cNames(file.metadata.name);
  const names = takenHeaders.has(plain.file.toLowerCase()) ? { ...plain, file: `${plain.file}_model` } : plain;
  return {
    "library.properties": properties(names),
    ...Object.fromEntries(Object.entries(cFiles(file, names)).map(([name, text]) => [`src/${name}`, text])),
    "examples/Predict/Predict.ino": sketchText(file.metadata, names),
  };
}
