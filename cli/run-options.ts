import { InputError } from "../compiler/input-error.js";
import type { LogFlags } from "./log-options.js";

export interface RunOptions extends LogFlags {
  readonly csv?: string;
  readonly wiring?: string;
  readonly port?: string;
  readonly baud?: number;
  readonly state?: string;
  readonly elapsed?: number;
  readonly steps?: number;
  readonly record?: string;
  readonly serve?: number | true;
  readonly mqtt?: string;
  readonly topic?: string;
}

type Flag = keyof RunOptions;

const needs: readonly (readonly [Flag, Flag, string])[] = [
  ["elapsed", "state", "--elapsed is the time since a state was saved. Name that state with --state."],
  ["resample", "csv", "--resample steps by the time column of a log. Name that log with --csv."],
  ["map", "csv", "--map binds the columns of a log. Name that log with --csv."],
  ["decimal", "csv", "--decimal is the decimal mark of a log. Name that log with --csv."],
  ["timeUnit", "csv", '--time-unit is for the times of a log. A wiring file has "time_unit" instead.'],
  ["baud", "port", "--baud is the rate of --port. The rates of sensors belong in the wiring file."],
  ["topic", "mqtt", "--topic says where to publish. Name the broker with --mqtt."],
  ["record", "wiring", "--record logs the readings of live sensors. Name them with --wiring."],
];

const conflicts: readonly (readonly [Flag, Flag, string])[] = [
  ["csv", "wiring", "--csv and --wiring both give the readings. Choose one."],
  ["csv", "steps", "--steps ends a live run, and a log ends by itself. Remove it."],
  ["port", "state", "with --port the state is on the board, and cannot be saved. Remove --state."],
];

export function checkRunOptions(options: RunOptions): void {
  const has = (flag: Flag): boolean => options[flag] !== undefined;
  if (!has("csv") && !has("wiring") && !has("port")) {
    throw new InputError("say where the readings come from: --csv LOG, --wiring FILE or --port PORT.");
  }
  for (const [flag, other, message] of needs) if (has(flag) && !has(other)) throw new InputError(message);
  for (const [flag, other, message] of conflicts) if (has(flag) && has(other)) throw new InputError(message);
}
