import type { z } from "zod";
import { InputError } from "../input-error.js";
import { didYouMean } from "../readers/suggest.js";
import { quote } from "../readers/text.js";
import { formatPath, type KeyPath, type Locate } from "./key-path.js";
import { type JsonSchema, keysOf, respell, schemasBelow } from "./respell.js";

/** A kind of file that users write. */
export interface Format<T> {
  /** What messages call the whole of it. */
  readonly title: string;
  readonly schema: z.ZodType<T>;
  jsonSchema(): JsonSchema;
}

const kinds: Record<string, string> = {
  number: "a finite number",
  int: "a whole number",
  string: "text",
  boolean: "true or false",
  array: "a list",
  record: "a map from names to their settings",
};

/** Holds a definition against its schema, and reports the first fault in the user's terms. */
export function checkFormat<T>(format: Format<T>, definition: unknown, locate: Locate): T {
  const parse = (value: unknown): z.ZodSafeParseResult<T> => format.schema.safeParse(value, { reportInput: true });
  const asWritten = parse(definition);
  const result = asWritten.success ? asWritten : parse(respell(definition, [format.jsonSchema()]));
  if (result.success) return result.data;
  // A misspelt key also shows as a missing one, and the spelling is what needs the cure.
  const issues = result.error.issues.flatMap(withinMap);
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const path = issue.code === "unrecognized_keys" ? [...issue.path, issue.keys[0]] : issue.path;
  throw new InputError(explain(issue, format), locate(...path));
}

/** Where a number or a map of settings will do, and a map is given, its own faults are the ones to report. */
function withinMap(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== "invalid_union" || issue.errors.length !== 2) return [issue];
  const [[plain], inner] = issue.errors;
  const isMeant =
    plain.code === "invalid_type" && plain.expected === "number" && inner.some(({ path }) => path.length > 0);
  return isMeant && describe(issue.input) === "a map"
    ? inner.map((fault) => ({ ...fault, path: [...issue.path, ...fault.path] }))
    : [issue];
}

function explain(issue: z.core.$ZodIssue, format: Format<unknown>): string {
  const { path, input } = issue;
  const subject = (keys: KeyPath): string => (keys.length === 0 ? format.title : formatPath(keys));
  if (issue.code === "unrecognized_keys") {
    const [key] = issue.keys;
    const known = keysAt(path, format);
    const cure = key.includes(":") ? " Put a space after the colon." : didYouMean(key, known);
    return `unknown key ${quote(key)} in ${subject(path)}.${cure} The keys here are: ${known.join(", ")}.`;
  }
  if (input === undefined && typeof path.at(-1) === "string") {
    return `${subject(path.slice(0, -1))} has no "${String(path.at(-1))}". Add it: it ${demand(issue, format)}.`;
  }
  return `${subject(path)} ${demand(issue, format)}, but is ${describe(input)}.${hint(issue)}`;
}

function hint(issue: z.core.$ZodIssue): string {
  if (issue.code === "invalid_value") return didYouMean(String(issue.input), issue.values.map(String));
  const wantsNumber = issue.code === "invalid_type" && issue.expected === "number";
  return wantsNumber && typeof issue.input === "string"
    ? " Write it as 1.5e3, without quotes, units or operators."
    : "";
}

function demand(issue: z.core.$ZodIssue, format: Format<unknown>): string {
  if (issue.message.startsWith("must ")) return issue.message;
  switch (issue.code) {
    case "invalid_type":
      if (issue.expected === "object") return `must be a map with keys from: ${keysAt(issue.path, format).join(", ")}`;
      return `must be ${kinds[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be ${issue.values.join(" or ")}`;
    case "too_small":
      if (issue.origin === "array") return "must have at least one term";
      return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}`;
    case "too_big":
      return `must be at most ${issue.maximum}${issue.origin === "string" ? " characters long" : ""}`;
    default:
      return `must be valid (${issue.message})`;
  }
}

function describe(value: unknown): string {
  if (value === null || value === undefined) return "empty";
  if (typeof value === "string") return `the text ${quote(value)}`;
  if (Array.isArray(value)) return `a list of ${value.length}`;
  return typeof value === "object" ? "a map" : String(value);
}

function keysAt(path: KeyPath, format: Format<unknown>): string[] {
  return keysOf(path.reduce(schemasBelow, [format.jsonSchema()]));
}
