import { type Command, InvalidArgumentError, Option } from "commander";
import type { ReplayOptions } from "../compiler/readers/replay.js";
import { stepUnits } from "../compiler/readers/units.js";

/** How to read a log, as `run` and `simulate` are told. */
export type LogFlags = Pick<ReplayOptions, "resample" | "map" | "decimal" | "timeUnit">;

type Pair = readonly [string, string];

function addPairs(text: string, earlier: readonly Pair[] = []): Pair[] {
  // A heading may hold a comma, so only one that a name and = follow starts another pair.
  const pairs = text.split(/,(?=[^,=]+=)/).map((pair): Pair => {
    const [, name, column] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name !== undefined) return [name.trim(), column.trim()];
    throw new InvalidArgumentError('Give NAME=COLUMN, such as "heater=Heater 1" or heater=2.');
  });
  return [...earlier, ...pairs];
}

export function addLogOptions(command: Command): Command {
  return command
    .option("--resample", "step by the log's time column, not once per row")
    .option(
      "--map <name=column>",
      "take a reading or the time from this column or column number; may be repeated",
      addPairs,
    )
    .addOption(
      new Option("--decimal <mark>", "the log's decimal mark, where it is not clear").choices(["point", "comma"]),
    )
    .addOption(
      new Option(
        "--time-unit <unit>",
        "the unit of the model's step, for a log that names its own (default: s)",
      ).choices(Object.keys(stepUnits)),
    );
}
