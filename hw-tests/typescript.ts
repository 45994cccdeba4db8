import { load } from "../runtime/index.js";
import type { Replay, Row } from "./script.js";

/** Plays the rows through the TypeScript runtime, which all others must match bit for bit. */
export function runInTypeScript(bytes: Uint8Array, rows: readonly Row[]): Replay {
  const model = load(bytes);
  const replay: Replay = { values: [], bounds: [], errors: [], statuses: [], saved: [], restored: [] };
  let saved: Uint8Array = new Uint8Array(model.savedSize);
  for (const row of rows) {
    if (!("call" in row)) {
      model.inputs.set(row);
      replay.statuses.push(model.step());
      replay.values.push([...model.values]);
      replay.bounds.push([...model.bounds]);
      replay.errors.push([...model.errors]);
    } else if (row.call === "save") {
      saved = model.save();
      replay.saved.push(saved);
    } else if (row.call === "restore") {
      saved = row.saved ?? saved;
      replay.restored.push(model.restore(saved, row.elapsed));
    } else {
      model.reset();
    }
  }
  return replay;
}
