/** Rows of text, of which the first is the heading. */
export type Table = readonly (readonly string[])[];

/** A figure for reading, to three digits. */
export function formatFigure(value: number, unit?: string): string {
  if (Number.isNaN(value)) return "-";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const rounded = Number(value.toPrecision(3));
  const isExtreme = rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6);
  return `${isExtreme ? rounded.toExponential() : rounded}${unit ? ` ${unit}` : ""}`;
}

/** Text from a file must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}

/** Lines with aligned columns. */
export function formatTable(table: Table): string {
  const widths = table[0].map((_, column) => Math.max(...table.map((row) => row[column].length)));
  const line = (row: readonly string[]): string => row.map((cell, column) => cell.padEnd(widths[column])).join("  ");
  return table.map((row) => printable(line(row)).trimEnd()).join("\n");
}
