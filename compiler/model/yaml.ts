import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from "yaml";
import { InputError, type Place } from "../input-error.js";
import { readBytes } from "../readers/file.js";
import { foldName, quote, withoutCredentials } from "../readers/text.js";
import { mendDecimalCommas } from "./decimal-commas.js";
import type { KeyPath, Locate } from "./key-path.js";
import { yamlText } from "./yaml-text.js";

const largestFile = 4 * 2 ** 20;
const deepestNesting = 32;
const mostAliases = 1000;

const cures: Record<string, string> = {
  MULTIPLE_DOCS: 'the file holds several YAML documents. Keep one in it, and remove the "---".',
  TAB_AS_INDENT: "this file is indented with both tabs and spaces, and the width of a tab is not known. Use spaces.",
  RESOURCE_EXHAUSTION: `nesting is over the limit of ${deepestNesting} levels. Check the brackets.`,
};

/** Reads YAML 1.2 as plain data, and remembers the line of every part. */
export function readYaml(file: string): { value: unknown; locate: Locate } {
  const text = yamlText(readBytes(file, largestFile), file);
  const lineCounter = new LineCounter();
  const placeAt = (offset: number): Place => ({ file, line: Math.max(1, lineCounter.linePos(offset).line) });
  // The core schema is forced, as YAML 1.1 would read 2e3 as text and the name "y" as true.
  const document = parseDocument(text, {
    lineCounter,
    schema: "core",
    merge: true,
    stringKeys: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: "error",
  });
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const reason = withoutCredentials(error.message).slice(0, 200);
    const message = cures[error.code] ?? `this is not valid YAML: ${reason}. Correct the line.`;
    throw new InputError(message, placeAt(error.pos[0]));
  }
  const lastAlias = checkNodes(document, text, (message, node) => new InputError(message, placeAt(offsetOf(node))));
  const locate: Locate = (...path) => placeAt(offsetAlong(document, path));
  try {
    return { value: document.toJS({ maxAliasCount: mostAliases }), locate };
  } catch (cause) {
    const message = `cannot expand the aliases: ${(cause as Error).message}. Write the values out.`;
    throw new InputError(message, placeAt(offsetOf(lastAlias)));
  }
}

/** Refuses what would be lost or misread on the way to plain data. Returns the last alias, if there is one. */
function checkNodes(document: Document, text: string, fault: (message: string, node: unknown) => InputError): unknown {
  const anchors = new Set<string>();
  const aliases: unknown[] = [];
  visit(document, (role, node, ancestors) => {
    if (ancestors.length > 2 * deepestNesting) throw fault(cures.RESOURCE_EXHAUSTION, ancestors.findLast(isNode));
    if (isAlias(node)) {
      if (!anchors.has(node.source)) throw fault(`*${node.source} has no anchor above it. Add one, or quote it.`, node);
      if (aliases.push(node) > mostAliases) throw fault(`over ${mostAliases} aliases. Write the values out.`, node);
    } else if (isNode(node) && node.anchor) anchors.add(node.anchor);
    if (isScalar(node) && typeof node.value === "string" && node.value.includes("\ufffd")) {
      throw fault(`${quote(node.value)} is not valid UTF-8. Save the file as UTF-8.`, node);
    }
    const commaFault = role !== "key" && isNode(node) && mendDecimalCommas(node, text);
    if (commaFault) throw fault(commaFault, node);
    if (!isMap(node)) return;
    const names = new Set<string>();
    for (const { key } of node.items) {
      const name = String(key);
      if (name === "__proto__") throw fault('"__proto__" cannot be a key. Rename it.', key);
      if (names.has(name)) throw fault(`the key ${quote(name)} appears twice. Rename or remove one.`, key);
      names.add(name);
    }
  });
  return aliases.at(-1);
}

function offsetOf(node: unknown): number {
  return (isNode(node) && node.range?.[0]) || 0;
}

function offsetAlong(document: Document, path: KeyPath): number {
  let node: unknown = document.contents;
  let marker = node;
  for (const step of path) {
    if (isMap(node)) {
      const pair =
        node.items.find(({ key }) => String(key) === step) ??
        node.items.find(({ key }) => foldName(String(key)) === foldName(String(step)));
      marker = pair?.key ?? marker;
      node = pair?.value;
    } else if (isSeq(node)) {
      node = node.items[Number(step)];
      marker = node ?? marker;
    }
  }
  return offsetOf(marker);
}
