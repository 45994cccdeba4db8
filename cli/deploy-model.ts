import { InputError } from "../compiler/input-error.js";
import { loadCompiled, readCompiled } from "../compiler/readers/compiled.js";
import { didYouMean } from "../compiler/readers/suggest.js";
import { type AnalogChannel, type BoardInfo, connect } from "../firmware-host/protocol/board.js";
import type { Metadata } from "../runtime/metadata.js";
import { readingNames } from "../runtime/metadata-check.js";
import type { AnalogFlag } from "./deploy.js";

interface Options {
  readonly port: string;
  readonly baud?: number;
  readonly analog?: readonly AnalogFlag[];
  readonly period?: number;
  readonly timeout?: number;
}

function channelOf({ name, ...wire }: AnalogFlag, metadata: Metadata): AnalogChannel {
  const names = readingNames(metadata);
  if (names.includes(name)) return { input: names.indexOf(name), ...wire };
  const known = names.length > 0 ? ` It has: ${names.join(", ")}.` : "";
  throw new InputError(`--analog: the model has no reading ${JSON.stringify(name)}.${didYouMean(name, names)}${known}`);
}

function notes(metadata: Metadata, channels: readonly AnalogChannel[], { period, persistent }: BoardInfo): string[] {
  const lines = [
    channels.length > 0
      ? `The board now steps it every ${period} s. "romlet run --port" shows the results.`
      : 'It waits for rows from "romlet run --port --csv". With --analog, it would step from its own ADC.',
  ];
  const unwired = [...metadata.parameters, ...metadata.inputs].filter((_, k) => !channels.some((c) => c.input === k));
  if (channels.length > 0 && unwired.length > 0) {
    lines.push(`Nothing is wired to ${unwired.map(({ name }) => name).join(", ")}, so every step is a gap.`);
  }
  const step = metadata.time?.step;
  if (channels.length > 0 && step !== undefined && Math.abs(period - step) > 1e-9) {
    lines.push(`The model's time step is ${step}, so its bounds hold only if its unit of time is ${period / step} s.`);
  }
  if (channels.length > 0 && step !== undefined) {
    lines.push("Now and after each restart, its bounds assume that the device is in the model's initial state.");
  }
  if (!persistent) lines.push("This board keeps the model in RAM, so it is lost at a reset or a power cut.");
  return lines;
}

export async function deployCommand(
  path: string,
  { port, baud, analog = [], period, timeout }: Options,
): Promise<void> {
  const bytes = readCompiled(path);
  const { metadata } = loadCompiled(bytes, path);
  const channels = analog.map((flag) => channelOf(flag, metadata));
  const board = await connect(port, { baudRate: baud, timeout: timeout && 1000 * timeout });
  let size = 0;
  const onProgress = (sent: number, total: number): void => {
    size = total;
    if (process.stderr.isTTY) process.stderr.write(`Sent ${sent} of ${total} bytes\r`);
  };
  try {
    await board.deploy(bytes, { channels, period, onProgress });
  } finally {
    await board.close();
  }
  console.error(`Deployed ${path} to ${port}: ${size} of the board's ${board.info.capacity} bytes.`);
  for (const line of notes(metadata, channels, board.info)) console.error(line);
}
