import { type Command, Option } from "commander";
import type { BoardName } from "../firmware-host/emulators/simulate.js";
import { addLogOptions, type LogFlags } from "./log-options.js";

interface Options extends LogFlags {
  readonly board: BoardName;
  readonly csv: string;
}

const boardNames: readonly BoardName[] = ["uno", "pico", "cortex-m4f"];

async function simulateCommand(path: string, { board, csv, ...flags }: Options): Promise<void> {
  const { loadCompiled, readCompiled } = await import("../compiler/readers/compiled.js");
  const { hostStepper } = await import("../compiler/readers/stepper.js");
  const { simulate } = await import("../firmware-host/emulators/simulate.js");
  const { printReplay } = await import("./print-replay.js");
  const bytes = readCompiled(path);
  // So that a message about damage names the file.
  loadCompiled(bytes, path);
  const model = await simulate(bytes, { board });
  try {
    await printReplay(hostStepper(model), csv, flags);
    const { flash, ram, worstStep, unit } = model.usage();
    console.error(`Emulated ${board}: flash ${flash} bytes, RAM ${ram} bytes, worst step ${worstStep} ${unit}.`);
  } finally {
    model.close();
  }
}

export function addSimulateCommand(program: Command): void {
  const command = program
    .command("simulate")
    .description("step a compiled model through a log as firmware in an emulator, and print its results as CSV")
    .argument("<file>", "a .romlet file")
    .addOption(new Option("--board <name>", "the board to emulate").choices(boardNames).makeOptionMandatory())
    .requiredOption("--csv <log>", "the log, or - for standard input");
  addLogOptions(command).action(simulateCommand);
}
