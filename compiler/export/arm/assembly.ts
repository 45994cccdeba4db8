/** Consecutive single-precision registers. */
export interface Bank {
  readonly first: number;
  readonly count: number;
}

export const registerCount = 32;

/** The registers below this one need not be saved by a function that uses them. */
export const firstSaved = 16;

/** A core register that points into an array, and the entry at which it stands. */
export interface Cursor {
  readonly name: string;
  at: number;
}

export const cursor = (name: string): Cursor => ({ name: `%[${name}]`, at: 0 });

/** Splits `total` into the fewest parts of at most `most`, as equal as they can be. */
export function evenParts(total: number, most: number): { start: number; length: number }[] {
  const count = Math.ceil(total / most);
  const edge = (k: number): number => Math.ceil((k * total) / count);
  return Array.from({ length: count }, (_, k) => ({ start: edge(k), length: edge(k + 1) - edge(k) }));
}

/** Collects Thumb-2 for GNU inline assembly, and counts it. No path through it depends on the data. */
export class Assembly {
  readonly lines: string[] = [];
  /** Instructions as written, and as executed. */
  written = 0;
  executed = 0;
  /** One more than the highest floating-point register in use. */
  registers = 0;
  /** How often the next instruction runs. */
  passes = 1;

  emit(line: string): void {
    this.lines.push(line);
    this.written++;
    this.executed += this.passes;
  }

  label(number: number): void {
    this.lines.push(`${number}:`);
  }

  float(mnemonic: string, ...registers: number[]): void {
    this.emit(`${mnemonic}.f32 ${registers.map((register) => this.list({ first: register, count: 1 })).join(",")}`);
  }

  clear({ first, count }: Bank): void {
    for (let k = 0; k < count; k += 2) {
      const names = [k, k + 1].filter((i) => i < count).map((i) => this.list({ first: first + i, count: 1 }));
      this.emit(`vmov ${[...names, ...names.map(() => "%[zero]")].join(",")}`);
    }
  }

  seek(pointer: Cursor, entry: number): void {
    // An immediate has 12 bits.
    while (pointer.at !== entry) {
      const step = Math.max(-1023, Math.min(1023, entry - pointer.at));
      this.emit(`${step > 0 ? "add" : "sub"} ${pointer.name},${pointer.name},#${4 * Math.abs(step)}`);
      pointer.at += step;
    }
  }

  /** Loads a bank, and leaves the cursor after it. */
  load(pointer: Cursor, entry: number, bank: Bank): void {
    this.transfer("vldmia", pointer, entry, bank);
  }

  store(pointer: Cursor, entry: number, bank: Bank): void {
    this.transfer("vstmia", pointer, entry, bank);
  }

  /** Loads a bank, and leaves the cursor before it. */
  peek(pointer: Cursor, entry: number, bank: Bank): void {
    this.seek(pointer, entry);
    this.emit(`vldmia ${pointer.name},{${this.list(bank)}}`);
  }

  /** Returns a function that gives the register of each of `count` entries in turn, and refills the bank as needed. */
  stream(pointer: Cursor, start: number, count: number, bank: Bank): () => number {
    let taken = 0;
    return () => {
      const place = taken % bank.count;
      if (place === 0) this.load(pointer, start + taken, { ...bank, count: Math.min(bank.count, count - taken) });
      taken++;
      return bank.first + place;
    };
  }

  /** Runs `body` some times. It must move each of the cursors by the same amount in every pass. Loops do not nest. */
  loop(passes: number, cursors: readonly Cursor[], body: () => void): void {
    if (passes < 2) {
      if (passes === 1) body();
      return;
    }
    const starts = cursors.map(({ at }) => at);
    this.emit(`movw %[k],#${passes}`);
    this.label(1);
    this.passes = passes;
    body();
    this.emit("subs %[k],%[k],#1");
    this.emit("bne 1b");
    this.passes = 1;
    for (const [i, each] of cursors.entries()) each.at = starts[i] + passes * (each.at - starts[i]);
  }

  private transfer(mnemonic: string, pointer: Cursor, entry: number, bank: Bank): void {
    this.seek(pointer, entry);
    this.emit(`${mnemonic} ${pointer.name}!,{${this.list(bank)}}`);
    pointer.at += bank.count;
  }

  private list({ first, count }: Bank): string {
    this.registers = Math.max(this.registers, first + count);
    return count === 1 ? `s${first}` : `s${first}-s${first + count - 1}`;
  }
}
