import { parseDecimal } from "../../compiler/readers/decimal.js";

/** A column counted from 1, or a name. */
export type Field = number | string;

export const longestMessage = 2 ** 16;

const saysMissing = /^(?:[+-]?(?:nan|inf(?:inity)?)|ovf|null|)$/i;

/** A number; NaN if the text says that there is none; "absent" if it lacks the field; else "unreadable". */
export function readField(message: string, field?: Field): number | "absent" | "unreadable" {
  const found = pick(message.trim(), field);
  if (found === undefined) return "absent";
  if (found === null) return Number.NaN;
  if (typeof found === "number" || typeof found === "boolean") return Number(found);
  if (typeof found !== "string") return "unreadable";
  const text = found.trim().replace(/^"(.*)"$/, "$1");
  const value = parseDecimal(text);
  return Number.isNaN(value) && !saysMissing.test(text) ? "unreadable" : value;
}

function pick(text: string, field?: Field): unknown {
  if (field === undefined) return text;
  if (/^[{[]/.test(text)) {
    try {
      return follow(JSON.parse(text), typeof field === "number" ? String(field - 1) : field);
    } catch {
      return undefined;
    }
  }
  // With semicolons or tabs between fields, a comma may be a decimal one: it must not cut a number short.
  const delimiter = [";", "\t", ","].find((mark) => text.includes(mark));
  if (typeof field === "number") return text.split(delimiter ?? / +/)[field - 1];
  const name = field.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const value = new RegExp(`(?:^|[\\s,;])${name} *[=:] *((?:[^\\s,;]|,(?=\\d))*)`).exec(text);
  return value?.[1];
}

/** A key that holds a dot comes before the path that it spells. */
function follow(data: unknown, path: string): unknown {
  const member = (value: unknown, key: string): unknown =>
    typeof value === "object" && value !== null && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined;
  const direct = member(data, path);
  return direct === undefined ? path.split(".").reduce(member, data) : direct;
}

/** Why a message gave no reading, and the cure. */
export function fieldFault(fault: "absent" | "unreadable", field?: Field): string {
  if (field === undefined) return 'is not one number. If it holds more, choose with "field".';
  return `has no ${fault === "absent" ? "" : "number in "}field ${JSON.stringify(field)}. Check "field" if this goes on.`;
}
