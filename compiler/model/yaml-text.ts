import { isUtf8 } from "node:buffer";
import { InputError } from "../input-error.js";
import { decodeCodePage, decodeText, encodingOf, refuseBinary } from "../readers/text.js";

/** Dashes, curly quotes, the no-break space and ° ± ² ³ µ ·, which the European code pages of Windows agree on. */
const onlySymbols = /^[\t -~\x91-\x94\x96\x97\xa0\xb0-\xb3\xb5\xb7]*$/;

/** A byte of any other code page becomes U+FFFD: harmless in a comment, and refused in a value. */
function decodeLines(bytes: Buffer): string[] {
  if (encodingOf(bytes) !== "utf-8" || isUtf8(bytes)) return decodeText(bytes).split(/\r\n?|\n/);
  return bytes
    .toString("latin1")
    .split(/\r\n?|\n/)
    .map((text) => {
      const line = Buffer.from(text, "latin1");
      const isPlain = !isUtf8(line) && onlySymbols.test(text.replace(/[ \t]#.*/s, ""));
      return isPlain ? decodeCodePage(line, "windows-1252") : new TextDecoder().decode(line);
    });
}

/** Undoes what a word processor or a web page does to spaces, quotes and minus signs, except within straight quotes. */
function retype(line: string): string {
  if (!/[^ -~\t]/.test(line)) return line;
  return line.replace(/(?<!\w)(?:"[^"]*"|'[^']*')|[^"']+|./gs, (part) =>
    /^["']/.test(part)
      ? part
      : part
          .replace(/\p{Zs}/gu, " ")
          .replace(/[\u200b\u2060\ufeff]/g, "")
          .replace(/\u2212|(?<![\p{L}\d] ?)\u2013|(?<=\de)\u2013/gu, "-")
          .replace(/(?<![^\s[{,])[“”„]([^“”„]*)[“”]/g, (_, text) => `'${text.replaceAll("'", "''")}'`)
          .replace(/(?<![^\s[{,])[‘’‚]([^‘’‚']*)[‘’]/g, "'$1'"),
  );
}

/** The text of a YAML file as its writer meant it. Every line keeps its number. */
export function yamlText(bytes: Buffer, file: string): string {
  refuseBinary(bytes, file, "YAML");
  const lines = decodeLines(bytes).map((line) => (/^```\w*\s*$/.test(line) ? "" : retype(line)));
  if (lines.some((line) => line.includes("\0")))
    throw new InputError("this is not a text file. Name a file in YAML.", { file });
  // Beside lines that start with spaces, the width of a tab would be a guess, and the parser refuses it.
  if (lines.some((line) => /^ +[^\s#]/.test(line))) return lines.join("\n");
  return lines.map((line) => line.replace(/^\t+/, (tabs) => "  ".repeat(tabs.length))).join("\n");
}
