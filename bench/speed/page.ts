import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, loadavg } from "node:os";
import { fileURLToPath } from "node:url";
import type { Table } from "../../compiler/verify/table.js";

const page = fileURLToPath(new URL("../../docs/speed.md", import.meta.url));

/** Replaces the table that follows the comment `<!-- NAME -->` in docs/speed.md, and notes how busy the machine was. */
export function writeTable(name: string, [heading, ...rows]: Table): void {
  const text = readFileSync(page, "utf8");
  const place = new RegExp(`^<!-- ${name} -->\\n+(\\|.*\\n)*(\\nLoad average.*\\n)?`, "m");
  if (!place.test(text)) throw new Error(`${page} has no line "<!-- ${name} -->".`);
  const lines = [heading, heading.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`);
  const load = `Load average at the end of the run: ${loadavg()[0].toFixed(1)}, on ${availableParallelism()} cores.`;
  writeFileSync(
    page,
    text.replace(place, () => `<!-- ${name} -->\n\n${lines.join("")}\n${load}\n\n`),
  );
  execFileSync("npx", ["biome", "format", "--write", page], { stdio: "pipe" });
}
