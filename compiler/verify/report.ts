import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pageScript, pageStyle } from "./report-assets.js";
import { verificationFindings, verificationTables } from "./summary.js";
import type { Table } from "./table.js";
import type { Trace } from "./trace.js";
import type { Verification } from "./verify.js";

/** All of it is plain text: the page escapes it. */
export interface Report {
  readonly title: string;
  readonly paragraphs?: readonly string[];
  /** The first stands above the plots, the others below. */
  readonly tables?: readonly Table[];
  /** One is shown at a time. */
  readonly traces: readonly Trace[];
}

/** A page that needs no network, with plots of prediction, band and truth, and of bound and error on a log scale. */
export function reportPage({ title, paragraphs = [], tables = [], traces }: Report): string {
  const options = traces.map((trace) => element("option", trace.title)).join("");
  // Non-finite numbers become null, which the plots leave as a gap.
  const data = JSON.stringify(traces).replaceAll("<", "\\u003c");
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
${element("title", title)}
<style>${plotAsset("uPlot.min.css")}${pageStyle}</style>
</head>
<body>
${element("h1", title)}
${paragraphs.map((paragraph) => element("p", paragraph)).join("\n")}
${tables.slice(0, 1).map(tableElement).join("")}
<p>${traces.length > 1 ? `<label>Case: <select>${options}</select></label>` : ""}
Drag across a plot to zoom in, and double-click to zoom out.</p>
<div id="plots"></div>
${tables.slice(1).map(tableElement).join("\n")}
<script type="application/json" id="traces">${data}</script>
<script>${plotAsset("uPlot.iife.min.js")}</script>
<script>${pageScript}</script>
</body>
</html>
`;
}

export function verificationPage(modelName: string, verification: Verification): string {
  return reportPage({
    title: `Verification of ${modelName}`,
    paragraphs: verificationFindings(verification),
    tables: verificationTables(verification),
    traces: verification.cases.map(({ trace }) => trace),
  });
}

function plotAsset(name: string): string {
  return readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), "utf8");
}

function element(tag: string, text: string): string {
  return `<${tag}>${text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)}</${tag}>`;
}

function tableElement(table: Table): string {
  const rows = table.map((row, i) => `<tr>${row.map((cell) => element(i === 0 ? "th" : "td", cell)).join("")}</tr>`);
  return `<table>\n${rows.join("\n")}\n</table>`;
}
