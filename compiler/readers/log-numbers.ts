import { InputError, type Place } from "../input-error.js";
import { parseDecimal } from "./decimal.js";
import { quote } from "./text.js";

export type DecimalMark = "point" | "comma";

// As C, Python, JavaScript, MATLAB, Julia, R, databases and spreadsheets print them.
const missing = /^(?:[+-]?(?:nan(?:\(\w*\))?|inf(?:inity)?|∞|1[.,]#(?:inf|ind|[qs]nan)0*)|#?n\/?a|null|)$/i;

const spellings = {
  point: /^[+-]?(?:[1-9]\d{0,2}(?:([,' ])\d{3})(?:\1\d{3})*|\d*)(?:\.\d*)?(?:e[+-]?\d+)?$/i,
  comma: /^[+-]?(?:[1-9]\d{0,2}(?:([.' ])\d{3})(?:\1\d{3})*|\d*)(?:,\d*)?(?:e[+-]?\d+)?$/i,
};

/** Its one mark may stand before decimals, or between thousands. */
export const eitherWay = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** Replaces the typographic minus sign, full-width characters, and the spaces and apostrophes that group digits. */
function inAscii(text: string): string {
  if (!/[^ -~]/.test(text)) return text;
  return text
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"))
    .replace(/[\u2212\u2013]/g, "-")
    .replace(/\s/g, " ")
    .replaceAll("’", "'");
}

/** The number as a program would write it, if the text spells one with this decimal mark. */
function respell(text: string, mark: DecimalMark): string | undefined {
  if (mark === "point" && !Number.isNaN(parseDecimal(text))) return text;
  if (!spellings[mark].test(text)) return undefined;
  const plain = mark === "point" ? text.replace(/[,' ]/g, "") : text.replace(/[.' ]/g, "").replace(",", ".");
  return Number.isNaN(parseDecimal(plain)) ? undefined : plain;
}

export const isMissing = (text: string): boolean => missing.test(text);

export const isNumber = (text: string): boolean =>
  (respell(inAscii(text), "point") ?? respell(inAscii(text), "comma")) !== undefined;

/**
 * Reads the numbers of one log, whose decimal mark is not known in advance. Most numbers show their own. One like 1,234
 * takes the mark that the others have shown, and is refused if they show the other, be it later.
 */
export class LogNumbers {
  private readonly shown = { point: false, comma: false };
  /** The decimal mark of a number that has both marks, as 1,234.5 has. It is as good as a declared one. */
  private proven?: DecimalMark;
  private readonly assumed: { [mark in DecimalMark]?: { readonly text: string; readonly place: Place } } = {};

  /** `semicolons`: fields are split at them, as they are where the comma is the decimal mark. */
  constructor(
    private readonly semicolons: boolean,
    private readonly declared?: DecimalMark,
  ) {}

  /** The fields of a row, with each number as a program would write it. What is no number stays as it is. */
  respellRow(fields: readonly string[], place: Place): readonly string[] {
    if (fields.every(this.isRoutine)) return fields;
    const texts = fields.map(inAscii);
    const plain = texts.map((text) => (eitherWay.test(text) ? undefined : this.evident(text)));
    const row = texts.map((text, i) => plain[i] ?? (eitherWay.test(text) ? this.assume(text, place) : fields[i]));
    const doubtful = (this.shown.comma && this.assumed.point) || (this.shown.point && this.assumed.comma);
    if (doubtful) throw ambiguous(doubtful.text, doubtful.place);
    return row;
  }

  /** Whether a field stands as it is, and tells nothing new about the decimal mark. Nearly all of a long log do. */
  private readonly isRoutine = (text: string): boolean => {
    if (Number.isNaN(parseDecimal(text))) return text === "" || text.includes(":");
    if (!this.shown.point || this.shown.comma || this.declared === "comma") return !text.includes(".");
    return this.assumed.point !== undefined || text[text.length - 4] !== "." || !eitherWay.test(text);
  };

  private evident(text: string): string | undefined {
    const withPoint = respell(text, "point");
    const plain = withPoint ?? respell(text, "comma");
    if (!plain?.includes(".")) return plain;
    const mark = withPoint === undefined ? "comma" : "point";
    this.shown[mark] = true;
    if (text.includes(",") && text.includes(".")) this.proven = mark;
    return plain;
  }

  private assume(text: string, place: Place): string {
    const mark = text.includes(",") ? "comma" : "point";
    const known = this.declared ?? (this.shown.point && this.shown.comma ? undefined : this.proven);
    if (known === undefined) {
      if (mark === "comma" && !this.shown.comma && !this.semicolons) throw ambiguous(text, place);
      this.assumed[mark] ??= { text, place };
    }
    return text.replace(/[.,]/, (known ?? mark) === mark ? "." : "");
  }
}

function ambiguous(text: string, place: Place): InputError {
  const meanings = `${text.replace(",", ".")}, or ${text.replace(/[.,]/, "")} with a thousands separator`;
  const cure = "Name the log's decimal mark with --decimal comma or --decimal point.";
  return new InputError(`${quote(text)} could be ${meanings}. ${cure}`, place);
}
