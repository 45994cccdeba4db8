import { isMap, isScalar, isSeq, type Node, type Scalar } from "yaml";
import { eitherWay } from "../readers/log-numbers.js";

const cure =
  "Write numbers with a decimal point and no thousands separator, and put a space after each comma of a list.";

const withDecimalComma = /^[+-]?\d+,\d+(?:e[+-]?\d+)?$/i;

const isPlain = (node: unknown): node is Scalar => isScalar(node) && node.type === "PLAIN";

/**
 * Reads `step: 0,5` as 0.5. Within brackets a comma also ends a value, so there it only finds what was probably meant
 * as one number, and returns the fault.
 */
export function mendDecimalCommas(node: Node, text: string): string | undefined {
  if (isPlain(node) && typeof node.value === "string") {
    if (eitherWay.test(node.value)) return `the comma in ${node.value} could mark decimals or thousands. ${cure}`;
    if (withDecimalComma.test(node.value)) node.value = Number(node.value.replace(",", "."));
  }
  const cut = isMap(node)
    ? cutInMap(node.items, text)
    : isSeq(node) && node.flow
      ? cutInList(node.items, text)
      : undefined;
  return cut && `the comma in ${cut} ends a value, as it stands within brackets. ${cure}`;
}

/** The text of two values, if a comma between digits is all that parts them. */
function joined(first: unknown, second: unknown, text: string): string | undefined {
  if (!isPlain(first) || !isPlain(second) || !first.range || !second.range) return undefined;
  const [end, start] = [first.range[1], second.range[0]];
  const isTight = start === end + 1 && /^\d,\d$/.test(text.slice(end - 1, start + 1));
  return isTight ? text.slice(first.range[0], second.range[1]).slice(-60) : undefined;
}

function cutInMap(pairs: readonly { key: unknown; value: unknown }[], text: string): string | undefined {
  const cuts = pairs.map(({ key, value }, i) => (value === null ? joined(pairs[i - 1]?.value, key, text) : undefined));
  return cuts.find((cut) => cut !== undefined);
}

/** [0,5] is two numbers. In [0,5, 1] the commas are of two kinds, so the first may well be a decimal one. */
function cutInList(items: readonly unknown[], text: string): string | undefined {
  const cuts = items.slice(1).map((item, i) => joined(items[i], item, text));
  const found = cuts.filter((cut) => cut !== undefined);
  const isPair = (cut: string | undefined, i: number): boolean =>
    cut === undefined ||
    (/^[+-]?\d+,\d+(?:[eE][+-]?\d+)?(?:;.*)?$|; *[+-]?\d+,\d+$/.test(cut) && cuts[i + 1] === undefined);
  return (
    found.find((cut) => cut.includes(";")) ?? (found.length < cuts.length && cuts.every(isPair) ? found[0] : undefined)
  );
}
