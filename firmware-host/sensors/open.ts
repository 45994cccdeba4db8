import { type Wiring, wiresOf } from "../live/wiring.js";
import type { Pins } from "../sinks/pins.js";
import { borrowBoard, connectBoard } from "./board.js";
import type { JohnnyFiveBoard } from "./johnny-five.js";
import { readLines } from "./lines.js";
import type { Source, SourceContext } from "./source.js";
import { readTopics } from "./topics.js";

/** Starts to open the board, the broker and each serial port that the wiring uses, all at once. */
export function openSources(
  wiring: Wiring,
  pins: Pins,
  context: SourceContext,
  own?: JohnnyFiveBoard,
): Promise<Source>[] {
  const { wires, board, broker, period } = wiring;
  const lines = wiresOf(wires, "line");
  const ports = [...new Set(lines.map(({ sensor }) => sensor.port))];
  const sources = ports.map((port) =>
    readLines(
      lines.filter(({ sensor }) => sensor.port === port),
      period,
      context,
    ),
  );
  if (broker) sources.push(readTopics(wiresOf(wires, "topic"), broker, context));
  const job = board && { ...wiring, board, pins };
  if (job) sources.push(own ? borrowBoard(own, job, context) : connectBoard(job, context));
  return sources;
}
