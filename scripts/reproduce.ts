import { existsSync, readdirSync } from "node:fs";
import { Command, Option } from "commander";
import { exitCodes } from "../cli/exit-codes.js";
import { InputError } from "../compiler/input-error.js";
import { didYouMean } from "../compiler/readers/suggest.js";
import { listNames, quote } from "../compiler/readers/text.js";
import { formatFigure, formatTable } from "../compiler/verify/table.js";
import type { Figure, Reproduction } from "../models/figures.js";

const models = new URL("../models/", import.meta.url);
const scriptOf = (folder: string): URL => new URL(`${folder}/reproduce.ts`, models);

/** By the method's name, or by its problem's folder. */
async function findPaper(name: string | undefined): Promise<Reproduction> {
  const folders = readdirSync(models).filter((folder) => existsSync(scriptOf(folder)));
  const names: string[] = [];
  for (const folder of name !== undefined && folders.includes(name) ? [name] : folders.sort()) {
    const paper: Reproduction = await import(scriptOf(folder).href);
    if (folder === name || paper.name === name) return paper;
    names.push(paper.name);
  }
  const fault =
    name === undefined
      ? "Name a paper."
      : `No paper is called ${quote(name)}.${didYouMean(name, [...names, ...folders])}`;
  throw new InputError(`${fault} There are: ${listNames(names)}.`);
}

function tableOf(figures: readonly Figure[]): string {
  const rows = figures.map(({ figure, published, measured, passed }) => [
    figure,
    published === null ? "" : formatFigure(published),
    formatFigure(measured),
    passed ? "passed" : "FAILED",
  ]);
  return formatTable([["figure", "published", "measured", "check"], ...rows]);
}

const command = new Command("npm run reproduce --")
  .description("Rebuilds a paper's test problem, and prints each figure beside the published one.")
  .argument("[name]", "the method's name, or its folder in models/")
  .option("--json", "print one array of { figure, published, measured, passed }")
  .option("--full", "the paper's size")
  .addOption(new Option("--small", "the size that the tests run").conflicts("full"))
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? exitCodes.done : exitCodes.badInput))
  .parse();
const { json, full, small } = command.opts<{ json?: boolean; full?: boolean; small?: boolean }>();

try {
  const { paper, reproduce } = await findPaper(command.args[0]);
  console.error(paper);
  const results = await reproduce(full ? "full" : small ? "small" : "default", (message) => console.error(message));
  const figures = results.map(({ figure, published, measured, passed }) => ({ figure, published, measured, passed }));
  console.log(json ? JSON.stringify(figures, undefined, 2) : tableOf(figures));
  process.exitCode =
    figures.length > 0 && figures.every(({ passed }) => passed) ? exitCodes.done : exitCodes.checkFailed;
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  process.exitCode = exitCodes.badInput;
}
