import type { Replay } from "../firmware-host/emulators/script.js";

export type { Replay, Row } from "../firmware-host/emulators/script.js";

/** The part of a run that is the same on every machine. */
export function replayOf({ values, bounds, errors, statuses, saved, restored }: Replay): Replay {
  return { values, bounds, errors, statuses, saved, restored };
}
