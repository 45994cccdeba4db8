import { isInstalled } from "../firmware-host/emulators/tools.js";

export { runTool, withFiles } from "../firmware-host/emulators/tools.js";

/** The programs that each kind of test needs. */
export const toolchains = {
  host: ["gcc", "g++", "nm"],
  clang: ["clang"],
  cortexM: ["arm-none-eabi-gcc", "qemu-system-arm"],
  avr: ["avr-gcc"],
  arduino: ["avr-gcc", "arduino-builder"],
} as const;

export type Toolchain = keyof typeof toolchains;

export function missingTools(toolchain: Toolchain): string[] {
  return toolchains[toolchain].filter((tool) => !isInstalled(tool));
}
