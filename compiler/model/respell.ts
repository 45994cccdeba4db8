import type { z } from "zod";
import { foldName } from "../readers/text.js";

export type JsonSchema = z.core.JSONSchema.BaseSchema;

const isPlainObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;

const asSchema = (schema: unknown): JsonSchema[] => (isPlainObject(schema) ? [schema] : []);

/** The schemas that a value may have, with every union taken apart. */
export function choicesOf(schemas: readonly JsonSchema[]): JsonSchema[] {
  return schemas.flatMap((schema) => [schema, ...choicesOf(schema.anyOf ?? schema.oneOf ?? [])]);
}

export function schemasBelow(schemas: readonly JsonSchema[], key: PropertyKey): JsonSchema[] {
  return choicesOf(schemas).flatMap(({ properties = {}, items, additionalProperties }) =>
    asSchema(Object.hasOwn(properties, key) ? properties[String(key)] : (items ?? additionalProperties)),
  );
}

export const keysOf = (schemas: readonly JsonSchema[]): string[] => [
  ...new Set(choicesOf(schemas).flatMap(({ properties }) => Object.keys(properties ?? {}))),
];

function spelling(word: string, known: readonly unknown[]): string {
  const alike = known.filter((other) => typeof other === "string" && foldName(other) === foldName(word));
  return alike.length === 1 ? String(alike[0]) : word;
}

/**
 * Spells keys and keywords as the schema does, where they differ from it only in case, or in - and _. The user's own
 * names stay as they are.
 */
export function respell(value: unknown, schemas: readonly JsonSchema[]): unknown {
  if (schemas.length === 0) return value;
  if (typeof value === "string") {
    const keywords = choicesOf(schemas).flatMap((schema) => schema.enum ?? schema.const ?? []);
    return spelling(value, keywords);
  }
  if (Array.isArray(value)) {
    const items = schemasBelow(schemas, 0);
    return value.map((item) => respell(item, items));
  }
  if (!isPlainObject(value)) return value;
  const known = keysOf(schemas);
  const taken = new Set(Object.keys(value));
  const entries = Object.entries(value).map(([written, item]) => {
    const proper = spelling(written, known);
    const key = taken.has(proper) ? written : proper;
    taken.add(key);
    return [key, respell(item, schemasBelow(schemas, key))];
  });
  return Object.fromEntries(entries);
}
