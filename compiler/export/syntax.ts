import type { PrecisionName } from "../../runtime/metadata.js";

function float32Digits(x: number): string {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(x.toPrecision(digits));
    // The margin keeps the decimal off a tie, where rounding it once, as C does, and twice, as here, could differ.
    if ([1 - 2 ** -40, 1 + 2 ** -40].every((nudge) => Math.fround(short * nudge) === x)) return String(short);
  }
  return String(Number(x.toPrecision(9)));
}

/** A C expression with exactly the bits of x. It is decimal because C++ before 2017 has no hexadecimal reals. */
export function literal(x: number, precision: PrecisionName): string {
  if (Number.isNaN(x)) return "NOT_A_NUMBER";
  if (x < 0 || Object.is(x, -0)) return `-${literal(-x, precision)}`;
  if (x === Infinity) return "INFINITE";
  const digits = precision === "float32" ? float32Digits(x) : String(x);
  return `${digits}${/[.e]/.test(digits) ? "" : ".0"}${precision === "float32" ? "f" : ""}`;
}

/**
 * Makes any text safe on one line of a block comment. It can neither close nor open one, nor form a trigraph or a
 * spliced line, and it holds no control or direction character.
 */
export function commentText(text: string): string {
  return text
    .replace(/[\p{C}\p{Z}]+/gu, " ")
    .replace(/\*(?=\/)|\/(?=\*)|\?(?=\?)/g, "$& ")
    .replaceAll("\\", "\u29f5");
}

/** A C string with this text in UTF-8. All that could end it, or start a comment or a trigraph, is in octal. */
export function stringLiteral(text: string): string {
  const characters = [...new TextEncoder().encode(text)].map((byte) => {
    const character = String.fromCharCode(byte);
    return /[\w ,.+-]/.test(character) ? character : `\\${byte.toString(8).padStart(3, "0")}`;
  });
  return `"${characters.join("")}"`;
}

export function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** Joins words into lines of at most `width` characters, as far as the words allow. */
export function wrap(words: Iterable<string>, width: number): string[] {
  const lines: string[] = [];
  for (const word of words) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}
