import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Table } from "../../compiler/verify/table.js";

const page = fileURLToPath(new URL("../../docs/speed.md", import.meta.url));

/** Replaces the table that follows the comment `<!-- NAME -->` in docs/speed.md. */
export function writeTable(name: string, [heading, ...rows]: Table): void {
  const text = readFileSync(page, "utf8");
  const place = new RegExp(`^<!-- ${name} -->\\n+(\\|.*\\n)*`, "m");
  if (!place.test(text)) throw new Error(`${page} has no line "<!-- ${name} -->".`);
  const lines = [heading, heading.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`);
  writeFileSync(
    page,
    text.replace(place, () => `<!-- ${name} -->\n\n${lines.join("")}\n`),
  );
  execFileSync("npx", ["biome", "format", "--write", page], { stdio: "pipe" });
}
