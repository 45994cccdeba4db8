import { type Command, InvalidArgumentError } from "commander";
import { parseDecimal } from "../compiler/readers/decimal.js";
import { wholeNumber } from "./arguments.js";

export interface AnalogFlag {
  readonly name: string;
  readonly channel: number;
  readonly scale: number;
  readonly offset: number;
}

function addAnalog(text: string, earlier: readonly AnalogFlag[] = []): AnalogFlag[] {
  const [, name, channel, scale = "1", offset = "0"] = /^(.+)=(\d+)(?::([^:]*)(?::([^:]*))?)?$/.exec(text) ?? [];
  const flag = { name, channel: Number(channel), scale: parseDecimal(scale), offset: parseDecimal(offset) };
  if (name !== undefined && Number.isFinite(flag.scale) && Number.isFinite(flag.offset)) return [...earlier, flag];
  throw new InvalidArgumentError("Give NAME=CHANNEL:SCALE:OFFSET, such as heater=0:2.5:-1 for 2.5 · volts − 1.");
}

function seconds(text: string): number {
  const value = parseDecimal(text);
  if (value > 0 && Number.isFinite(value)) return value;
  throw new InvalidArgumentError("Give a positive number of seconds.");
}

/** Adds `deploy` and `firmware`. */
export function addDeployCommand(program: Command): void {
  program
    .command("deploy")
    .description("send a compiled model to a board that runs Romlet's firmware")
    .argument("<file>", "a .romlet file")
    .requiredOption("--port <port>", "the board's serial port, such as /dev/ttyACM0 or COM3")
    .option("--baud <rate>", "the rate of the port (default: 115200)", wholeNumber(1, 1e8))
    .option("--analog <name=channel:scale:offset>", "feed a reading from the board's ADC; may be repeated", addAnalog)
    .option("--period <seconds>", "the time between the board's steps (default: the model's time step)", seconds)
    .option("--timeout <seconds>", "how long to wait for an answer (default: 5)", seconds)
    .action(async (path, options) => (await import("./deploy-model.js")).deployCommand(path, options));

  program
    .command("firmware")
    .description("write the sources of the firmware that takes models from deploy")
    .requiredOption("--board <name>", "stm32f405, or arduino for 32-bit boards such as the Pico and ESP32")
    .requiredOption("-o, --output <folder>", "the folder to write them to")
    .action(async (options) => (await import("./deploy-firmware.js")).firmwareCommand(options));
}
