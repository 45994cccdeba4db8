import { quote } from "../../compiler/readers/text.js";
import { every } from "../live/clock.js";
import type { Wire } from "../live/wiring-inputs.js";
import { fieldFault, longestMessage, readField } from "./fields.js";
import { keepConnected, type Session, type Source, type SourceContext } from "./source.js";

const shortestSilence = 30_000;

/** Cuts bytes into lines. What comes before the first line end is dropped: the tail of "23.5" is a number too. */
export function lineCutter(onLine: (line: string) => void): (bytes: Uint8Array) => void {
  const decoder = new TextDecoder();
  let open: string | undefined;
  return (bytes) => {
    for (const [i, part] of decoder
      .decode(bytes, { stream: true })
      .split(/[\r\n]/)
      .entries()) {
      if (i > 0) {
        if (open?.trim()) onLine(open);
        open = "";
      }
      if (open !== undefined) open = open.length + part.length > longestMessage ? undefined : open + part;
    }
  };
}

/** Feeds these wires, all on one port, from its lines of text. */
export function readLines(wires: readonly Wire<"line">[], period: number, context: SourceContext): Promise<Source> {
  const { port } = wires[0].sensor;
  const baud = wires.find(({ sensor }) => sensor.baud)?.sensor.baud ?? 9600;
  // Opening a port restarts many boards, so one that is merely slow must be left alone.
  const patience = Math.ceil(Math.max(shortestSilence, 3 * period, ...wires.map(({ hold }) => 3 * hold)) / 1000);

  const onLine = (line: string): void => {
    const samples = wires.map(({ sensor }) => readField(line, sensor.field));
    const isForAnother = samples.some((sample) => typeof sample === "number");
    for (const [i, wire] of wires.entries()) {
      const sample = samples[i];
      if (typeof sample === "number") context.offer(wire, sample);
      else if (sample === "unreadable" || !isForAnother) {
        context.warn(wire, sample, `${quote(line)}, at ${baud} baud, ${fieldFault(sample, wire.sensor.field)}`);
      }
    }
  };

  const open = async (): Promise<Session> => {
    const link = await context.openPort(port, baud);
    const cut = lineCutter(onLine);
    let quietSeconds = 0;
    let stopWatching = (): void => {};
    link.onData((bytes) => {
      quietSeconds = 0;
      cut(bytes);
    });
    const lost = new Promise<string>((resolve) => {
      link.onClose(() => resolve("the port closed"));
      stopWatching = every(context.clock, 1000, () => {
        if (++quietSeconds > patience) resolve(`it has sent nothing for ${patience} s`);
      });
    });
    const close = (): Promise<void> => {
      stopWatching();
      return link.close();
    };
    return { lost, close };
  };
  return keepConnected(port, open, context);
}
