import { formatFigure, formatTable, printable, type Table } from "./table.js";
import type { OutputVerdict } from "./tally.js";
import type { Verification } from "./verify.js";

const figureHeadings = ["largest error", "largest bound", "ratio", "violations"];

function figures({ largestError, largestBound, ratio, violations, unit }: OutputVerdict): string[] {
  return [formatFigure(largestError, unit), formatFigure(largestBound, unit), formatFigure(ratio), `${violations}`];
}

function toleranceCell({ tolerance, toleranceHeld, unit }: OutputVerdict): string {
  if (tolerance === undefined) return "none";
  return `${formatFigure(tolerance, unit)}, ${toleranceHeld === undefined ? "not judged" : toleranceHeld ? "held" : "missed"}`;
}

/** One row for each output over all cases, then one for each output and case. */
export function verificationTables({ outputs, cases }: Verification): Table[] {
  const byCase = outputs.flatMap(({ name }, i) =>
    cases.map((result) => [name, result.name, `${result.steps}`, ...figures(result.outputs[i])]),
  );
  return [
    [
      ["output", "peak", ...figureHeadings, "tolerance"],
      ...outputs.map((o) => [o.name, formatFigure(o.peak, o.unit), ...figures(o), toleranceCell(o)]),
    ],
    [["output", "case", "steps", ...figureHeadings], ...byCase],
  ];
}

/** What went wrong, what was left out, and last the verdict. */
export function verificationFindings({ passed, steps, outputs, falseMismatches }: Verification): string[] {
  const findings: string[] = [];
  for (const { name, unit, firstViolation: first, violations, unbounded, ...output } of outputs) {
    if (first) {
      const where = `first in "${first.case}" at step ${first.step}`;
      const what = `${first.value} ± ${first.bound}, but the truth is ${first.truth}`;
      findings.push(`"${name}" violates its bound at ${violations} steps, ${where}: ${what}.`);
    }
    if (output.toleranceHeld === false) {
      const [reached, wanted] = [output.dutyBound, output.tolerance].map((x) => formatFigure(x ?? Number.NaN, unit));
      findings.push(`"${name}" misses its tolerance: its bound reaches ±${reached} on the hard duty, over ±${wanted}.`);
    }
    if (unbounded > 0)
      findings.push(`"${name}" has no finite bound at ${unbounded} steps, which its figures leave out.`);
  }
  if (falseMismatches > 0) findings.push(`${falseMismatches} steps report a mismatch with the truth model itself.`);
  if (outputs.some(({ tolerance, toleranceHeld }) => tolerance !== undefined && toleranceHeld === undefined)) {
    findings.push("Tolerances are not judged: the declared accuracies or uncertain start widen the bound.");
  }
  findings.push("An output's overall error, bound and ratio are those of the cases with exact readings and start.");
  if (passed) return [...findings, `Passed: no bound was violated in ${steps} steps.`];
  return [...findings, "Failed. If the model or its matrices have changed, compile it again."];
}

export function formatVerification(verification: Verification): string {
  const [overall, byCase] = verificationTables(verification).map(formatTable);
  return `${byCase}\n\n${overall}\n\n${verificationFindings(verification).map(printable).join("\n")}\n`;
}
