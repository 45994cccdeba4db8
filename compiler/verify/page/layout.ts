import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Table } from "../table.js";
import { type Figure, pageScript } from "./figures.js";
import { pageStyle } from "./style.js";

/** A string is a paragraph. */
export type Block =
  | string
  | { readonly note: string }
  | { readonly alert: string }
  | { readonly table: Table; readonly foldedAs?: string }
  | { readonly figure: Figure };

export interface Section {
  readonly heading?: string;
  readonly blocks: readonly Block[];
}

/** All of it is plain text: the page escapes it. */
export interface Page {
  readonly title: string;
  readonly badge?: { readonly text: string; readonly tone: "good" | "warning" | "fault" };
  /** Headline figures, by their labels. */
  readonly facts?: Readonly<Record<string, string>>;
  readonly sections: readonly Section[];
}

/** One HTML file that needs no network. */
export function renderPage({ title, badge, facts = {}, sections }: Page): string {
  const figures: Figure[] = [];
  const render = (block: Block): string => {
    if (typeof block === "string") return element("p", block);
    if ("note" in block) return element("p", block.note, "note");
    if ("alert" in block) return element("p", block.alert, "alert");
    if ("figure" in block) return `<div data-figure="${figures.push(block.figure) - 1}"></div>`;
    const table = tableElement(block.table);
    return block.foldedAs ? `<details>${element("summary", block.foldedAs)}${table}</details>` : table;
  };
  const cards = Object.entries(facts).map(
    ([label, fact]) => `<div>${element("dt", label)}${element("dd", fact)}</div>`,
  );
  const body = sections
    .filter(({ blocks }) => blocks.length > 0)
    .map(
      ({ heading, blocks }) =>
        `<section>${heading ? element("h2", heading) : ""}\n${blocks.map(render).join("\n")}\n</section>`,
    );
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
${element("title", title)}
<style>${plotAsset("uPlot.min.css")}${pageStyle}</style>
</head>
<body>
<header>${element("h1", title)}${badge ? element("p", badge.text, `badge ${badge.tone}`) : ""}</header>
${cards.length > 0 ? `<dl>${cards.join("")}</dl>` : ""}
${body.join("\n")}
<script type="application/json" id="figures">${JSON.stringify(figures).replaceAll("<", "\\u003c")}</script>
<script>${plotAsset("uPlot.iife.min.js")}</script>
<script>${pageScript}</script>
</body>
</html>
`;
}

function plotAsset(name: string): string {
  return readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), "utf8");
}

function element(tag: string, text: string, className?: string): string {
  const escaped = text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<${tag}${className ? ` class="${className}"` : ""}>${escaped}</${tag}>`;
}

function tableElement(table: Table): string {
  const rows = table.map((row, i) => `<tr>${row.map((cell) => element(i === 0 ? "th" : "td", cell)).join("")}</tr>`);
  return `<div class="table"><table>\n${rows.join("\n")}\n</table></div>`;
}
