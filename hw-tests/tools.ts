import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { isInstalled } from "../compiler/export/tools.js";

export { runTool, withFiles } from "../compiler/export/tools.js";

/** The programs that each kind of test needs. */
export const toolchains = {
  host: ["gcc", "g++", "nm"],
  clang: ["clang"],
  cortexM: ["arm-none-eabi-gcc", "qemu-system-arm"],
  armCxx: ["arm-none-eabi-g++"],
  stm32: ["make", "arm-none-eabi-gcc", "qemu-system-arm"],
  aarch64: ["aarch64-linux-gnu-gcc", "qemu-aarch64"],
  python: ["python3", "gcc"],
  avr: ["avr-gcc", "avr-g++"],
  arduino: ["avr-gcc", "arduino-builder"],
  pty: ["socat"],
  boardOnPty: ["socat", "make", "arm-none-eabi-gcc", "qemu-system-arm"],
  broker: ["mosquitto", "mosquitto_passwd"],
  browser: ["chromium"],
  redis: ["redis-server"],
} as const;

export type Toolchain = keyof typeof toolchains;

/** Also looks where Debian puts servers. Not every program answers to --version. */
export function findProgram(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function missingTools(toolchain: Toolchain): string[] {
  return toolchains[toolchain].filter((tool) => !findProgram(tool) && !isInstalled(tool));
}
