import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Compiled, compile, type Model } from "romlet/compiler";

export type Settings = Omit<NonNullable<Model["method"]>, "place">;

/** Compiles a model with other settings in its `method` block. */
export type Resize = (model: Model, settings: Settings) => Promise<Compiled>;

/** Lends `use` a compiler that runs the truth model only once, for all the sizes that it is asked for. */
export async function withResizing<Result>(use: (resize: Resize) => Promise<Result>): Promise<Result> {
  const cache = mkdtempSync(join(tmpdir(), "romlet-"));
  try {
    return await use((model, settings) =>
      compile({ ...model, method: { place: model.place, ...model.method, ...settings } }, { cache }),
    );
  } finally {
    rmSync(cache, { recursive: true, force: true });
  }
}
