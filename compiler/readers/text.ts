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
