import { readFileSync } from "node:fs";
import { defineModel, type Model } from "romlet/compiler";
import { parse } from "yaml";

/** The model of a file, with some of its text rewritten. Every pattern has to occur. */
export function variantOf(file: URL, ...edits: readonly (readonly [RegExp, (found: string) => string])[]): Model {
  const text = edits.reduce(
    (before, [pattern, rewrite]) => {
      if (before.search(pattern) < 0) throw new Error(`${file} has no ${pattern}.`);
      return before.replace(pattern, rewrite);
    },
    readFileSync(file, "utf8"),
  );
  return defineModel(parse(text));
}

export const largest = (values: readonly number[]): number => values.reduce((a, b) => Math.max(a, b));
export const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b) / values.length;
export const last = <Item>(items: readonly Item[]): Item => items[items.length - 1];
