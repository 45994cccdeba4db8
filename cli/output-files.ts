import { randomUUID } from "node:crypto";
import {
  accessSync,
  constants,
  mkdirSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { InputError } from "../compiler/input-error.js";
import { fileError } from "../compiler/readers/file.js";

type Contents = string | Uint8Array;

const statOf = (path: string): Stats | undefined => statSync(path, { throwIfNoEntry: false });

const draftBeside = (path: string): string => join(dirname(path), `.romlet-${randomUUID()}.tmp`);

function writing<T>(path: string, act: () => T): T {
  try {
    return act();
  } catch (error) {
    throw fileError(error, "write", path);
  }
}

/** Makes a folder for results, and those above it, unless it exists. */
export function makeFolder(path: string): void {
  if (path === "") throw new InputError('cannot write to "". Name a folder.');
  writing(path, () => mkdirSync(path, { recursive: true }));
}

/** Finds out before long work whether its result can be written, and that this would not replace one of `inputs`. */
export function checkWritable(path: string, inputs: readonly string[]): void {
  writing(path, () => {
    if (path === "" || path === "-") throw new InputError(`cannot write to "${path}". Name a file.`);
    const existing = statOf(path);
    if (existing?.isDirectory() || /[\\/]$/.test(path)) {
      throw new InputError(`cannot write ${path}: it is a folder. Name a file.`);
    }
    if (existing) {
      accessSync(path, constants.W_OK);
      if (!existing.isFile()) return;
      if (inputs.map(statOf).some((input) => input?.dev === existing.dev && input.ino === existing.ino)) {
        throw new InputError(`cannot write ${path}: this command reads it. Choose another name.`);
      }
    }
    const draft = draftBeside(existing ? realpathSync(path) : path);
    writeFileSync(draft, "", { flag: "wx" });
    rmSync(draft);
  });
}

/** Writes every file in full beside its place, and only then moves them there: a failure leaves the old ones. */
export function writeAtomically(files: Readonly<Record<string, Contents>>): void {
  const drafts: { draft: string; path: string }[] = [];
  try {
    for (const [name, contents] of Object.entries(files)) {
      writing(name, () => {
        const existing = statOf(name);
        // A device or a pipe is written to, never replaced.
        if (existing && !existing.isFile()) return writeFileSync(name, contents);
        const path = existing ? realpathSync(name) : name;
        const draft = draftBeside(path);
        drafts.push({ draft, path });
        writeFileSync(draft, contents, { flag: "wx", mode: existing?.mode, flush: true });
      });
    }
    for (const { draft, path } of drafts) writing(path, () => renameSync(draft, path));
  } finally {
    for (const { draft } of drafts) rmSync(draft, { force: true });
  }
}
