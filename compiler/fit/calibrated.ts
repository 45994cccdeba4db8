import { isMap, type Node, type Pair, parseDocument, visit, type YAMLMap } from "yaml";
import { foldName } from "../readers/text.js";
import { formatFigure, printable } from "../verify/table.js";
import type { Fit, FittedValue } from "./fit.js";

const earlierHeader = /^# Calibrated by romlet fit on .*\n(?:# {3}.*\n)*# The uncertainties are estimates.*\n/;

interface Edit {
  readonly from: number;
  readonly to: number;
  readonly text: string;
}

function pairOf(map: unknown, name: string): Pair<Node, Node> | undefined {
  if (!isMap<Node, Node>(map)) return undefined;
  const { items } = map;
  return (
    items.find(({ key }) => String(key) === name) ?? items.find(({ key }) => foldName(String(key)) === foldName(name))
  );
}

/** Ten digits keep confounded values in step with each other. Rounding must not leave the range. */
const digitsOf = ({ value, limit, interval }: FittedValue): string => {
  const rounded = Number(value.toPrecision(10));
  return String(limit || rounded < interval[0] || rounded > interval[1] ? value : rounded);
};

/** Puts `value` first in a parameter's own map, in the style of that map. A tracked parameter may have one already. */
function insertion(text: string, map: YAMLMap<Node, Node>, digits: string): Edit {
  const old = pairOf(map, "value")?.value?.range;
  if (old) return { from: old[0], to: old[1], text: digits };
  const at = map.items[0].key.range?.[0] ?? 0;
  const indent = " ".repeat(at - text.lastIndexOf("\n", at) - 1);
  return { from: at, to: at, text: `value: ${digits}${map.flow ? ", " : `\n${indent}`}` };
}

/**
 * The text of a model file with a `value` for each fitted parameter, under a comment on the fit. Everything else stays
 * as it was written.
 */
export function calibratedText(original: string, fit: Fit, log: string): string {
  const text = original.replace(earlierHeader, "");
  const document = parseDocument(text, { schema: "core", merge: true, stringKeys: true, logLevel: "error" });
  const section = pairOf(document.contents, "parameters")?.value;
  const parameters = fit.fitted.filter(({ kind }) => kind === "parameter");
  const pairs = parameters.map(({ name }) => pairOf(section, name));
  const isOwn = (node: unknown): node is YAMLMap<Node, Node> => isMap(node) && node.anchor === undefined;
  let body = text;
  if (pairs.every((pair) => isOwn(pair?.value))) {
    const edits = parameters.flatMap((one, i) => {
      const map = pairs[i]?.value;
      return isOwn(map) ? [insertion(text, map, digitsOf(one))] : [];
    });
    for (const edit of edits.sort((a, b) => b.from - a.from))
      body = body.slice(0, edit.from) + edit.text + body.slice(edit.to);
  } else {
    // Parameters that share a map through an anchor each need their own, so the aliases are written out.
    visit(document, {
      Alias: (_, alias) => {
        const copy = document.createNode(alias.resolve(document)?.toJS(document), { flow: true });
        return Object.assign(copy, { comment: alias.comment, commentBefore: alias.commentBefore });
      },
    });
    const written = pairOf(document.contents, "parameters")?.value;
    for (const one of parameters) {
      const map = pairOf(written, one.name)?.value;
      if (isMap(map)) map.set(pairOf(map, "value")?.key ?? "value", Number(digitsOf(one)));
    }
    body = document.toString({ lineWidth: 0 });
  }
  const header = [
    `# Calibrated by romlet fit on ${log}.`,
    ...fit.fitted.map(({ name, kind, value, uncertainty, determined, limit }) => {
      const remarks = [
        !determined && "not determined",
        limit && "at a limit",
        kind !== "parameter" && "for this log only",
      ];
      return [
        `#   ${name} = ${Number(value.toPrecision(6))} ± ${formatFigure(uncertainty)}`,
        ...remarks.filter(Boolean),
      ].join(", ");
    }),
    ...fit.outputs.map(({ name, unit, rms }) => `#   rms residual of ${name}: ${formatFigure(rms, unit)}`),
    "# The uncertainties are estimates, at 95%. The bounds of a compiled model take the values as exact.",
  ];
  return `${header.map(printable).join("\n")}\n${body}`;
}
