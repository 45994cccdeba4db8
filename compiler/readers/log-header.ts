import { InputError, type Place } from "../input-error.js";
import { delimitersOf, splitFields } from "./csv.js";
import type { Line } from "./lines.js";
import { didYouMean } from "./suggest.js";
import { decodeCodePage, foldName, listNames, quote } from "./text.js";
import { isUnit, secondsIn, splitUnit } from "./units.js";

export interface LogColumns {
  readonly required: readonly string[];
  readonly optional: readonly string[];
  /** The units that the model declares, in the same order. */
  readonly units?: readonly (string | undefined)[];
}

/** A reading or the time, and the column that it is to come from. */
export interface Binding {
  readonly name: string;
  readonly isRequired: boolean;
  /** A heading, or a number counted from 1. Empty for none. */
  readonly column: string | number;
  readonly isMapped: boolean;
  /** The model's unit of a reading. The log's unit of the time, if the user has named it. */
  readonly unit?: string;
}

/** A line that is split in one of the ways that it can be. */
export interface Split {
  readonly fields: readonly string[];
  readonly delimiter: string;
  readonly line: number;
}

// Nothing in a file tells which it is in. The one that spells the names that we look for is the right one.
const codePages = [1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257]
  .map((number) => `windows-${number}`)
  .concat("gbk", "shift_jis", "euc-kr", "big5");

const longestHeading = 300;

/** As `splitUnit`, and also for "time_ms" and "time ms". */
export function splitTimeUnit(heading: string): { name: string; unit?: string } {
  const [, name, unit] = /^(.+)[_ ](\p{L}+)$/u.exec(heading) ?? [];
  return name !== undefined && !name.endsWith(" in") && secondsIn(unit) ? { name, unit } : splitUnit(heading);
}

/** The readings in the model's order, and last the time. `map` holds pairs of a name and a column. */
export function bindColumns(columns: LogColumns, map: readonly (readonly [string, string])[] = []): Binding[] {
  const names = [...columns.required, ...columns.optional, "time"];
  const bindings = names.map(
    (name, i): Binding => ({
      name,
      isRequired: i < columns.required.length,
      column: name,
      isMapped: false,
      unit: columns.units?.[i],
    }),
  );
  for (const [key, column] of map) {
    const time = splitTimeUnit(key);
    const named = names.findIndex((name) => foldName(name) === foldName(key));
    const index = named < 0 && foldName(time.name) === "time" ? names.length - 1 : named;
    if (index < 0) {
      const cure = `${didYouMean(key, names)} Write NAME=COLUMN, with a name from: ${listNames(names)}.`;
      throw new InputError(`--map: the model has no reading ${quote(key)}.${cure}`);
    }
    const { name, isRequired, isMapped, unit } = bindings[index];
    if (isMapped) throw new InputError(`--map: "${name}" is bound twice. Remove one.`);
    if (/^0+$/.test(column) || (column === "" && isRequired)) {
      throw new InputError(`--map: "${name}" needs the name of a column, or its number counted from 1.`);
    }
    bindings[index] = {
      name,
      isRequired: column !== "",
      column: /^\d+$/.test(column) ? Number(column) : column,
      isMapped: true,
      unit: named < 0 ? time.unit : unit,
    };
  }
  return bindings;
}

/** The fields that a binding may mean: those that match it most strictly. */
export function matches({ name, column }: Pick<Binding, "name" | "column">, headings: readonly string[]): number[] {
  if (typeof column === "number") return column <= headings.length ? [column - 1] : [];
  if (column === "") return [];
  const key = foldName(column);
  const tests = [
    (heading: string) => heading === column,
    (heading: string) => foldName(heading) === key,
    (heading: string) => {
      const { name: stem, unit } = name === "time" ? splitTimeUnit(heading) : splitUnit(heading);
      if (unit === undefined || foldName(stem) !== key) return false;
      return isUnit(unit) || /^[-1]?$/.test(unit) || (name === "time" && /[)\]]$/.test(heading));
    },
  ];
  for (const test of tests) {
    const found = [...headings.keys()].filter((i) => headings[i].length <= longestHeading && test(headings[i]));
    if (found.length > 0) return found;
  }
  return [];
}

export const countBound = (bindings: readonly Binding[], { fields }: Split): number =>
  bindings.filter((binding) => matches(binding, fields).length > 0).length;

export const unbound = (bindings: readonly Binding[], { fields }: Split): Binding | undefined =>
  bindings.find((binding) => binding.isRequired && matches(binding, fields).length === 0);

/** Every way to read a line, the likeliest first. A # before it is dropped, as NumPy writes one before its header. */
export function splitsOf({ text, line, inCodePage }: Line): Split[] {
  const texts = inCodePage ? codePages.map((page) => decodeCodePage(Buffer.from(text, "latin1"), page)) : [text];
  return texts.flatMap((decoded) => {
    const bare = decoded.replace(/^[#%] *(?=[^\t,;])/, "");
    return delimitersOf(bare).flatMap((delimiter) => {
      const fields = splitFields(bare, delimiter);
      return Array.isArray(fields) ? [{ fields, delimiter, line }] : [];
    });
  });
}

/** The one field of a binding, or -1. */
export function fieldOf(binding: Pick<Binding, "name" | "column">, headings: readonly string[], place: Place): number {
  const { name, column } = binding;
  const [first = -1, second] = matches(binding, headings);
  if (second !== undefined) {
    const cure = `Rename or remove one, or choose with --map ${asArgument(`${name}=${first + 1}`)}.`;
    throw new InputError(`columns ${first + 1} and ${second + 1} are both ${quote(String(column))}. ${cure}`, place);
  }
  const namesake = typeof column === "number" ? headings.indexOf(String(column)) : -1;
  if (namesake < 0 || namesake === first) return first;
  const meanings = `column number ${column}, or column number ${namesake + 1}, which is headed "${column}"`;
  throw new InputError(`--map ${name}=${column} could mean ${meanings}. Rename that column.`, place);
}

export const asArgument = (text: string): string => (/^[\w=]+$/.test(text) ? text : JSON.stringify(text));

/** Why no line is the header. `nearest` is the one that came closest, if any line has text. */
export function missingHeader(bindings: readonly Binding[], file: string, nearest?: Split, note = ""): InputError {
  const needed = bindings.filter(({ isRequired }) => isRequired).map(({ name }) => name);
  const lacking = nearest && unbound(bindings, nearest);
  if (nearest === undefined || lacking === undefined) {
    const numbers = needed.slice(0, 3).map((name, i) => `--map ${asArgument(`${name}=${i + 1}`)}`);
    const cure = needed.length > 0 ? `Bind its columns by number, as in ${numbers.join(" ")}, or start` : "Start";
    const message = `the log has no header.${note} ${cure} it with a line that names its columns: ${needed.join(",") || "time"}`;
    return new InputError(message, { file, line: 1 });
  }
  const { fields, line } = nearest;
  const taken = bindings.flatMap((binding) => matches(binding, fields));
  const others = fields.filter((field, i) => field !== "" && field.length <= longestHeading && !taken.includes(i));
  const wanted = typeof lacking.column === "number" ? lacking.column : quote(lacking.column);
  const hint = didYouMean(String(lacking.column), others);
  const cure = `Rename one, or bind it with --map ${asArgument(`${lacking.name}=COLUMN`)}.`;
  const found = `This line has: ${listNames(fields.map(quote))}. The model needs: ${listNames(needed)}.`;
  return new InputError(`the log has no column ${wanted}.${hint} ${cure} ${found}${note}`, { file, line });
}
