import { randomUUID } from "node:crypto";
import {
  closeSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileError } from "../readers/file.js";
import { chunksOf, digestOf, joined, type Packed, pack, packShared, sizeOf, unpack } from "./packing.js";
import type { Batch, Runner } from "./runner.js";
import { codeVersion } from "./version.js";

/** What the folder keeps of other compiles, the last used first. */
const limits = { bytes: 2 ** 32, entries: 1000, age: 30 * 86_400_000 };
/** A compile that has ended well keeps its results for the next one, unless they take more than this. */
const mostKeptBytes = 2 ** 28;
/** The cache leaves this much of the disk to the compiled file. */
const spareBytes = 2 ** 26;
/** Entries and their drafts. No other file in the folder is ever touched. */
const ownName = /^[0-9a-f]{64}\.romlet-job(?:\.[0-9a-f-]{36})?$/;
const sealLength = 64;

/** Ties the contents of an entry to its name. */
const sealOf = (name: string, packed: Packed): Buffer => Buffer.from(digestOf([Buffer.from(name), ...packed]));

function ignoringFailure(act: () => void): void {
  try {
    act();
  } catch {
    // The folder is read-only, or another compile was there first.
  }
}

/** Keeps each result in a file that is named after the code, the task and all its data. No failure of it is fatal. */
export class Cache implements Runner {
  private readonly version = `${codeVersion()} ${process.versions.v8} ${process.arch}`;
  /** The entries of this compile, with their sizes. */
  private readonly used = new Map<string, number>();
  /** A job that comes twice in one compile is read back too, but that is not worth a word. */
  private readonly written = new Set<string>();
  private state: "unopened" | "open" | "unwritable" = "unopened";
  private found = 0;
  private asked = 0;

  constructor(
    private readonly folder: string,
    private readonly runner: Runner,
    private readonly report: (message: string) => void,
  ) {}

  async run(batch: Batch): Promise<void> {
    const common = [this.version, batch.task.name, packShared(batch.shared).digest];
    const names = batch.inputs.map((input) => `${digestOf(pack([...common, input]))}.romlet-job`);
    const missing: number[] = [];
    for (const [index, name] of names.entries()) {
      const entry = this.read(name);
      if (entry === undefined) missing.push(index);
      else batch.finish(index, entry.output);
    }
    const found = names.filter((name, index) => !missing.includes(index) && !this.written.has(name)).length;
    if (this.found === 0 && found > 0) this.report(`resuming from ${this.folder}`);
    this.asked += names.length;
    this.found += found;
    if (missing.length === 0) return;
    await this.runner.run({
      ...batch,
      inputs: missing.map((index) => batch.inputs[index]),
      finish: (k, output) => {
        this.write(names[missing[k]], pack(output));
        batch.finish(missing[k], output);
      },
    });
  }

  /** Training has ended, so there is nothing to resume. */
  release(): void {
    if (this.found > 0) this.report(`${this.found} of ${this.asked} jobs were reused`);
    if ([...this.used.values()].reduce((a, b) => a + b, 0) <= mostKeptBytes) return;
    for (const name of this.used.keys()) this.remove(name);
  }

  close(): Promise<void> {
    return this.runner.close();
  }

  private read(name: string): { readonly output: unknown } | undefined {
    const path = join(this.folder, name);
    try {
      const bytes = readFileSync(path);
      const packed = [bytes.subarray(sealLength)];
      if (!sealOf(name, packed).equals(bytes.subarray(0, sealLength))) return undefined;
      this.used.set(name, bytes.length);
      ignoringFailure(() => utimesSync(path, new Date(), new Date()));
      return { output: unpack(joined(packed)) };
    } catch {
      return undefined;
    }
  }

  private write(name: string, packed: Packed): void {
    if (this.state === "unwritable") return;
    const draft = `${name}.${randomUUID()}`;
    try {
      if (this.state === "unopened") this.open();
      const { bavail, bsize } = statfsSync(this.folder);
      if (bavail * bsize < sizeOf(packed) + spareBytes) throw { code: "ENOSPC" };
      const file = openSync(join(this.folder, draft), "wx");
      try {
        for (const chunk of chunksOf([sealOf(name, packed), ...packed], 2 ** 20)) writeFileSync(file, chunk);
      } finally {
        closeSync(file);
      }
      renameSync(join(this.folder, draft), join(this.folder, name));
      this.used.set(name, sizeOf(packed));
      this.written.add(name);
    } catch (error) {
      this.state = "unwritable";
      this.remove(draft);
      this.report(`${fileError(error, "write", this.folder).message} Going on without saving results.`);
    }
  }

  /** Makes room. It comes after the reads of a resumed compile, which marked what that needs. */
  private open(): void {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    this.state = "open";
    const others = readdirSync(this.folder)
      .filter((name) => ownName.test(name) && !this.used.has(name))
      .flatMap((name) => {
        const stats = statSync(join(this.folder, name), { throwIfNoEntry: false });
        return stats ? [{ name, size: stats.size, age: Date.now() - stats.mtimeMs }] : [];
      })
      .sort((a, b) => a.age - b.age);
    let bytes = 0;
    for (const [rank, { name, size, age }] of others.entries()) {
      bytes += size;
      if (bytes > limits.bytes || rank >= limits.entries || age > limits.age) this.remove(name);
    }
  }

  private remove(name: string): void {
    ignoringFailure(() => rmSync(join(this.folder, name)));
  }
}
