/** `npm run bench -- speed [NAME...] [--write]`: prints the figures of docs/speed.md, and can put them on that page. */
import { formatTable, type Table } from "../../compiler/verify/table.js";
import { writeTable } from "./page.js";
import type { Row } from "./row.js";

const usual = ["pymor", "step", "chip", "cholesky", "log"];
/** These take many minutes. */
const onRequest = ["scale"];

const given = process.argv.slice(3);
const names = given.filter((name) => name !== "--write");
const known = [...usual, ...onRequest];
const unknown = names.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no speed figure "${unknown}". The figures are: ${known.join(", ")}.`);
  process.exit(2);
}

const aimOf = ({ aim }: Row): string => (aim === undefined ? "-" : aim.met ? aim.text : `${aim.text}: missed`);
const tableOf = (rows: readonly Row[]): Table => [
  ["Work", "Romlet", "Beside", "Figure", "Aim"],
  ...rows.map((row) => [row.work, row.ours, row.peer ?? "-", row.figure, aimOf(row)]),
];

for (const name of names.length > 0 ? names : usual) {
  console.error(`Measuring ${name}`);
  const { measure }: { measure: () => Promise<Row[]> } = await import(`./${name}.js`);
  const rows = await measure();
  console.log(`${formatTable(tableOf(rows))}\n`);
  if (given.includes("--write") && rows.length > 0) writeTable(name, tableOf(rows));
  if (rows.some(({ aim }) => aim?.met === false)) process.exitCode = 1;
}
