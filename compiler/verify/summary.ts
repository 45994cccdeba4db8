import { coverageFaults, coverageTables } from "../statistics/coverage-report.js";
import { randomCase } from "./cases.js";
import type { Discretisation } from "./discretisation.js";
import { formatFigure, formatTable, printable, type Table } from "./table.js";
import type { OutputVerdict, Sample } from "./tally.js";
import type { Verification } from "./verify.js";

const figureHeadings = ["largest error", "largest bound", "ratio", "violations"];

function figures({
  largestError,
  largestBound,
  ratio,
  violations,
  estimated,
  exceeded,
  unestimated,
  unit,
}: OutputVerdict): string[] {
  const [error, bound] = [largestError, largestBound].map((x) => formatFigure(x, unit));
  if (unestimated > 0 && largestBound === 0 && estimated === 0) return [error, "none", "-", `${violations}`];
  if (estimated === 0) return [error, bound, formatFigure(ratio), `${violations}`];
  return [
    error,
    `${bound} (estimate)`,
    formatFigure(ratio),
    violations > 0 ? `${violations}` : `exceeded ${exceeded} times`,
  ];
}

/** Never rounded to the other side of 1. */
export function formatShare(share: number): string {
  const figure = formatFigure(share);
  return figure === "1" && share !== 1 ? `${share < 1 ? "just under" : "just over"} 1` : figure;
}

export function searchFinding({ search, outputs }: Verification): string {
  const { histories, steps, worst } = search;
  const effort = `The search for violations made ${histories} ${histories === 1 ? "try" : "tries"} in ${steps} steps`;
  if (worst.length === 0) return `${effort}, and met no finite bound.`;
  const { output, share, isEstimate } = worst[0];
  const ratio = `error over ${isEstimate ? "estimate" : "bound"} was ${formatShare(share)}`;
  return `${effort}. At its worst, ${ratio}, for "${outputs[output].name}".`;
}

/** The truth model's own errors, for the outputs that have any. */
export function discretisationTable({ outputs }: Verification, { timeStep, mesh }: Discretisation): Table[] {
  const columns = Object.entries({ "time-step error": timeStep, "mesh error": mesh }).flatMap(([heading, estimate]) =>
    "errors" in estimate ? [{ heading: `${heading} (estimate)`, errors: estimate.errors }] : [],
  );
  const rows = outputs
    .slice(0, columns[0]?.errors.length)
    .map(({ name, unit, peak, largestBound, unestimated }, o) => [
      name,
      ...[
        peak,
        largestBound === 0 && unestimated > 0 ? Number.NaN : largestBound,
        ...columns.map(({ errors }) => errors[o]),
      ].map((x) => formatFigure(x, unit)),
    ]);
  return columns.length === 0 ? [] : [[["output", "peak", "largest bound", ...columns.map((c) => c.heading)], ...rows]];
}

export function discretisationFindings({ outputs }: Verification, { timeStep, mesh, steps }: Discretisation): string[] {
  const kinds = Object.entries({ "time-step": timeStep, mesh }).flatMap(([kind, estimate]) => {
    if ("absent" in estimate) return [estimate.absent];
    const { factor, description, errors } = estimate;
    const larger = outputs
      .filter(({ largestBound, unestimated }, o) => unestimated === 0 && errors[o] > largestBound)
      .map(({ name }) => `"${name}"`);
    const times = factor === 1 ? "" : `${formatFigure(factor)} times `;
    const method = `The ${kind} error is ${times}the largest change in ${steps} steps, compared with ${description}.`;
    return [larger.length > 0 ? `${method} It is larger than the bound of ${larger.join(", ")}.` : method];
  });
  const scope = "The certificate does not cover the truth model's own errors, from its time step and its mesh.";
  return [steps > 0 ? `${scope} These figures are estimates, not bounds.` : scope, ...kinds];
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

export function hasBounds({ outputs, steps }: Verification): boolean {
  return outputs.some(({ estimated, unbounded }) => estimated + unbounded < steps);
}

export interface Findings {
  /** What fails the verification. */
  readonly faults: readonly string[];
  /** What the figures mean, and what they leave out. */
  readonly remarks: readonly string[];
  readonly verdict: string;
}

const percent = (count: number, all: number): string => `${formatFigure((100 * count) / all)}%`;

function numberIn(sample: Sample, side: "value" | "truth"): string {
  if (side === "truth" && Number.isNaN(sample.truth)) return "undefined, as the system is singular in float64";
  const im = sample.imaginary?.[side];
  return im === undefined ? `${sample[side]}` : `(${sample[side]} ${im < 0 ? "-" : "+"} ${Math.abs(im)}i)`;
}

export function verificationFindings(verification: Verification): Findings {
  const { passed, steps, outputs, cases, falseMismatches, failures } = verification;
  const [faults, remarks]: string[][] = [[], []];
  for (const [o, { name, unit, firstViolation: first, violations, unbounded, ...output }] of outputs.entries()) {
    if (first) {
      const where = `first in "${first.case}" at step ${first.step}`;
      const what = `${numberIn(first, "value")} ± ${first.bound}, but the truth is ${numberIn(first, "truth")}`;
      faults.push(`"${name}" violates its bound at ${violations} steps, ${where}: ${what}.`);
    }
    if (output.toleranceHeld === false) {
      const [reached, wanted] = [output.dutyBound, output.tolerance].map((x) => formatFigure(x ?? Number.NaN, unit));
      const kind = output.estimated > 0 ? "estimate" : output.unestimated > 0 ? "error" : "bound";
      faults.push(`"${name}" misses its tolerance: its ${kind} reaches ±${reached} on the hard duty, over ±${wanted}.`);
    }
    if (output.estimated > 0) {
      const { exceeded, estimated, worstShare } = output;
      const often = `${exceeded} of ${estimated} steps (${percent(exceeded, estimated)})`;
      const worst = `At worst it was ${formatShare(worstShare)} times the estimate.`;
      remarks.push(`"${name}" has an estimate, not a bound. Its error exceeded that at ${often}. ${worst}`);
    }
    if (output.unestimated > 0) {
      remarks.push(
        `"${name}" has neither a bound nor an estimate at ${output.unestimated} steps. Its error is measured, and promises nothing.`,
      );
    }
    if (unbounded > output.unestimated) {
      const count = unbounded - output.unestimated;
      const even = cases.find((each) => each.name === randomCase);
      const lacking = even ? even.outputs[o].unbounded - even.outputs[o].unestimated : 0;
      const share = even
        ? ` Of the random points, which cover the ranges evenly, ${percent(lacking, even.steps)} have none.`
        : "";
      remarks.push(
        `"${name}" has no finite bound at ${count} steps (${percent(count, steps)}), which its figures leave out.${share}`,
      );
    }
  }
  if (verification.reference) {
    const { description, doubts } = verification.reference;
    const own = outputs.map(({ name, unit }, o) => `±${formatFigure(doubts[o], unit)} for "${name}"`).join(", ");
    remarks.push(
      `The bounds are against the exact solution, mesh error included. Errors are measured against ${description}.`,
      `Those lie within ${own} of the exact solution, and a bound counts as violated only beyond that.`,
    );
  }
  if (failures > 0) remarks.push(`${failures} steps report the status "failed".`);
  faults.push(...coverageFaults(verification.coverage));
  if (falseMismatches > 0) faults.push(`${falseMismatches} steps report a mismatch with the truth model itself.`);
  if (outputs.some(({ tolerance, toleranceHeld }) => tolerance !== undefined && toleranceHeld === undefined)) {
    remarks.push("Tolerances are not judged: declared accuracies, tracking or an uncertain start widen the bound.");
  }
  remarks.push("An output's overall error, bound and ratio are those of the cases with exact readings and start.");
  const success = hasBounds(verification)
    ? `Passed: no bound was violated in ${steps} steps, nor in the search.`
    : "Passed, but nothing is certified: no output has a bound.";
  return {
    faults,
    remarks,
    verdict: passed ? success : "Failed. If the model or its matrices have changed, compile it again.",
  };
}

export function formatVerification(verification: Verification, discretisation?: Discretisation): string {
  const [overall, byCase] = verificationTables(verification).map(formatTable);
  const lines = (sentences: readonly string[]): string => sentences.map(printable).join("\n");
  const own = discretisation
    ? [
        ...discretisationTable(verification, discretisation).map(formatTable),
        lines(discretisationFindings(verification, discretisation)),
      ]
    : [];
  const { faults, remarks, verdict } = verificationFindings(verification);
  const findings = lines([...remarks, searchFinding(verification), ...faults, verdict]);
  return `${[byCase, overall, ...coverageTables(verification.coverage).map(formatTable), ...own, findings].join("\n\n")}\n`;
}
