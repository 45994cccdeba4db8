const [tab, lineFeed, carriageReturn, endOfFileMark, space, zero] = [9, 10, 13, 26, 32, 48];

/** Walks the blank-separated words of a large text line by line, without making a string of the whole. */
export class LineScanner {
  /** Counts from 1. A line ends with LF, CRLF or CR. */
  line = 1;
  private position = 0;
  private wordStart = 0;

  constructor(private readonly bytes: Buffer) {}

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  /** Moves to the next word, past blank lines and comments that start with the byte `comment`. False at the end. */
  seekContent(comment = -1): boolean {
    const { bytes } = this;
    let inComment = false;
    for (; this.position < bytes.length; this.position++) {
      const byte = bytes[this.position];
      if (byte === lineFeed || (byte === carriageReturn && bytes[this.position + 1] !== lineFeed)) {
        this.line++;
        inComment = false;
      } else if (byte === comment) inComment = true;
      else if (!inComment && !isSeparator(byte)) return true;
    }
    return false;
  }

  /** Whether only blanks, or a comment that starts with the byte `comment`, are left on this line. */
  atLineEnd(comment: number): boolean {
    this.skipBlanks();
    return this.remaining === 0 || this.bytes[this.position] === comment || isSeparator(this.bytes[this.position]);
  }

  /** The next word on this line, or "" if there is none. */
  word(): string {
    this.advance();
    return this.lastWord();
  }

  /** The next word on this line as a whole number without a sign, or NaN. */
  wholeNumber(): number {
    this.advance();
    let value = this.position > this.wordStart ? 0 : Number.NaN;
    for (let at = this.wordStart; at < this.position; at++) {
      const digit = this.bytes[at] - zero;
      value = digit >= 0 && digit <= 9 ? value * 10 + digit : Number.NaN;
    }
    return value;
  }

  lastWord(): string {
    if (this.position === this.wordStart) return "";
    return this.bytes.toString("utf8", this.wordStart, this.position);
  }

  private skipBlanks(): void {
    const { bytes } = this;
    while (this.remaining > 0 && (bytes[this.position] === space || bytes[this.position] === tab)) this.position++;
  }

  private advance(): void {
    const { bytes } = this;
    this.skipBlanks();
    let at = this.position;
    this.wordStart = at;
    // No word of a legal file is this long, and a longer one might not fit in a string.
    const end = Math.min(bytes.length, at + 2 ** 20);
    while (at < end && !isSeparator(bytes[at])) at++;
    this.position = at;
  }
}

function isSeparator(byte: number): boolean {
  return byte <= space && (byte === space || (byte >= tab && byte <= carriageReturn) || byte === endOfFileMark);
}
