/** `npm run bench -- speed [NAME...]`: prints the figures of docs/speed.md. */
import { formatTable } from "../../compiler/verify/table.js";
import type { Row } from "./row.js";

const usual = ["pymor", "step", "chip", "cholesky", "log"];
/** These take many minutes. */
const onRequest = ["scale"];

const names = process.argv.slice(3);
const known = [...usual, ...onRequest];
const unknown = names.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no speed figure "${unknown}". The figures are: ${known.join(", ")}.`);
  process.exit(2);
}
const rows: Row[] = [];
for (const name of names.length > 0 ? names : usual) {
  console.error(`Measuring ${name}`);
  const { measure }: { measure: () => Promise<Row[]> } = await import(`./${name}.js`);
  rows.push(...(await measure()));
}
const cells = rows.map(({ work, ours, peer, figure, aim }) => [work, ours, peer ?? "-", figure, aim?.text ?? "-"]);
console.log(formatTable([["work", "Romlet", "beside", "figure", "aim"], ...cells]));
const missed = rows.filter(({ aim }) => aim?.met === false);
for (const { work, figure, aim } of missed) console.log(`MISSED ${work}: ${figure}, and the aim is ${aim?.text}`);
process.exitCode = missed.length > 0 ? 1 : 0;
