import { InputError } from "../input-error.js";

/** Tells the encoding from the first two bytes: a byte-order mark, or the zero half of an ASCII character. */
export function encodingOf([first, second]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

/** Text without its byte-order mark. Bytes that the encoding does not allow become U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** Bytes in a Windows code page, such as "windows-1252". */
export function decodeCodePage(bytes: Uint8Array, page: string): string {
  // Unless it streams, Node 20 reads windows-1252 as Latin-1, which has no curly quotes.
  return new TextDecoder(page).decode(bytes, { stream: true });
}

const signatures = [
  ["504b0304", "a workbook or another zip archive"],
  ["d0cf11e0", "an Excel or Word file"],
  ["1f8b", "compressed with gzip"],
  ["89484446", "an HDF5 file"],
  ["fffe0000", "in UTF-32"],
  ["0000feff", "in UTF-32"],
];

/** Throws if the first four bytes are those of something that is often mistaken for a text file. */
export function refuseBinary(bytes: Uint8Array, file: string, format: string): void {
  const opening = Buffer.from(bytes.subarray(0, 4)).toString("hex");
  const [, kind] = signatures.find(([signature]) => opening.startsWith(signature)) ?? [];
  if (kind) throw new InputError(`this is ${kind}. Save it as plain ${format}, in UTF-8.`, { file });
}

/** What is left of a name when its case, its form in Unicode, and how its words are joined do not count. */
export function foldName(name: string): string {
  return name
    .normalize("NFKC")
    .replace(/\p{Cf}/gu, "")
    .toLowerCase()
    .replace(/[\s_-]+/g, "_");
}

/** The user's text for a message: short, on one line, and free of control characters. */
export function quote(text: string): string {
  const safe = withoutCredentials(text);
  return JSON.stringify(safe.length > 60 ? `${safe.slice(0, 60)}…` : safe);
}

/** Leaves out the user and password of a URL, however badly they are escaped. */
export function withoutCredentials(text: string): string {
  const [start, end] = [text.indexOf("://"), text.lastIndexOf("@")];
  return start >= 0 && end > start ? `${text.slice(0, start)}://…${text.slice(end)}` : text;
}

/** Names for a message, cut short if there are many. */
export function listNames(names: readonly string[]): string {
  if (names.length === 0) return "none";
  return names.length > 20 ? `${names.slice(0, 20).join(", ")} and ${names.length - 20} more` : names.join(", ");
}
