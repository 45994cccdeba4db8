import { decodeFile } from "../../runtime/file.js";
import type { Metadata } from "../../runtime/metadata.js";
import { inspect } from "../inspect.js";
import type { Model } from "../model/model.js";
import { coverageBlocks } from "../statistics/coverage-report.js";
import { bodeFigure } from "./bode.js";
import type { Discretisation } from "./discretisation.js";
import { describeRow, fieldsOf } from "./fields.js";
import { fieldFigure, traceFigure } from "./page/figures.js";
import { type Block, type Page, renderPage } from "./page/layout.js";
import {
  discretisationFindings,
  discretisationTable,
  formatShare,
  hasBounds,
  searchFinding,
  verificationFindings,
  verificationTables,
} from "./summary.js";
import { formatFigure, type Table } from "./table.js";
import { errorOf } from "./tally.js";
import { type TargetCost, targetCosts } from "./target-costs.js";
import type { Trace } from "./trace.js";
import { searchCase, type Verification } from "./verify.js";

/** All of it is plain text: the page escapes it. */
export interface Report {
  readonly title: string;
  readonly paragraphs?: readonly string[];
  /** The first stands above the plots, the others below. */
  readonly tables?: readonly Table[];
  /** One is shown at a time. */
  readonly traces: readonly Trace[];
}

const zoomHint = { note: "Drag across a plot to zoom in, and double-click to zoom out." };

const count = (n: number): string => n.toLocaleString("en");

const kilobytes = (bytes: number): string => formatFigure(bytes / 1024, "KB");

/** A page that needs no network, with plots of prediction, band and truth, and of bound and error on a log scale. */
export function reportPage({ title, paragraphs = [], tables = [], traces }: Report): string {
  const [first, ...others] = tables.map((table) => ({ table }));
  const parts = [[...paragraphs, ...(first ? [first] : [])], [zoomHint, { figure: traceFigure(traces) }], others];
  return renderPage({ title, sections: parts.map((blocks) => ({ blocks })) });
}

/** The page of `verify --report`. */
export function verificationPage(
  model: Model,
  bytes: Uint8Array,
  verification: Verification,
  discretisation?: Discretisation,
): string {
  const inspection = inspect(bytes);
  const { truthSize, basisSize, target, cost } = inspection;
  const { outputs, cases, steps, search } = verification;
  const [overall, byCase] = verificationTables(verification);
  const { faults, remarks, verdict } = verificationFindings(verification);
  const conditions = inspection.outputs.flatMap(({ name, guarantee, condition }) =>
    condition ? [`The guarantee of "${name}" is ${guarantee}: ${condition}`] : [],
  );
  const traces = cases.filter(({ name }) => name !== searchCase).map(({ trace }) => trace);
  const certified = outputs.filter(({ estimated }) => estimated === 0).map(({ worstShare }) => worstShare);
  return renderPage({
    title: `Verification of ${model.name}`,
    badge: badgeOf(verification),
    facts: {
      "Unknowns, reduced": `${count(truthSize)} → ${basisSize}`,
      "Steps compared": count(steps + search.steps),
      "Bounds violated": count(outputs.reduce((sum, { violations }) => sum + violations, 0)),
      "Worst error over bound": hasBounds(verification) ? formatShare(Math.max(0, ...certified)) : "no bounds",
      [`Flash on ${target}`]: `about ${kilobytes(cost.flash)}`,
    },
    sections: [
      {
        heading: "Result",
        blocks: [
          verdict,
          ...faults.map((alert) => ({ alert })),
          { table: overall },
          ...[...conditions, ...remarks].map((note) => ({ note })),
        ],
      },
      { heading: "Frequency response", blocks: bodeBlocks(model, bytes, verification) },
      { heading: "The field", blocks: fieldBlocks(model, verification) },
      {
        heading: "Error beside bound",
        blocks: [
          "For each output: the prediction in its band beside the truth, and below that the error and the bound on a log scale. The runs of a case follow each other, and each begins with a reset.",
          zoomHint,
          { figure: traceFigure(traces) },
          { table: byCase, foldedAs: "The figures of every case" },
        ],
      },
      { heading: "Coverage of the intervals", blocks: coverageBlocks(verification.coverage) },
      { heading: "The worst case found", blocks: searchBlocks(model, verification) },
      { heading: "Convergence", blocks: convergenceBlocks(inspection) },
      { heading: "What the certificate does not cover", blocks: discretisationBlocks(verification, discretisation) },
      { heading: "Cost per target", blocks: costBlocks(targetCosts(decodeFile(bytes).program), inspection) },
    ],
  });
}

function badgeOf(verification: Verification): Page["badge"] {
  if (!verification.passed) return { text: "Failed", tone: "fault" };
  if (!hasBounds(verification)) return { text: "Passed, not certified", tone: "warning" };
  const hasEstimates = verification.outputs.some(({ estimated, unestimated }) => estimated + unestimated > 0);
  return hasEstimates ? { text: "Passed, certified in part", tone: "warning" } : { text: "Passed", tone: "good" };
}

function bodeBlocks(model: Model, bytes: Uint8Array, { cases }: Verification): Block[] {
  const figure = bodeFigure(model, bytes, cases);
  if (figure === undefined) return [];
  return [
    "The prediction in the band of gains and phases that its radius allows, and the truth where it was solved: along the sweep, and at the resonances that were found in the truth model. Frequencies without a finite radius are tinted red.",
    zoomHint,
    { figure },
  ];
}

function fieldBlocks(model: Model, verification: Verification): Block[] {
  const { geometry } = model;
  const fields = fieldsOf(model, verification);
  if (geometry === undefined)
    return [{ note: "The model is given as matrices, so it has no mesh to draw a field on." }];
  const isSolid = geometry.nodes[0].length === 3;
  const what = `The truth model's ${geometry.field.name} on ${isSolid ? "the surface of " : ""}its mesh of ${count(geometry.nodes.length)} nodes.`;
  const more = `The device computes the outputs only.${isSolid ? " Drag to turn it. To look inside, open the files of --vtk in ParaView." : ""}`;
  return [`${what} ${more}`, { figure: fieldFigure(geometry, fields) }];
}

/** The search loses no readings, and its histories are short, so a drawn case may come closer to a bound. */
function closestCase({ cases }: Verification): string[] {
  const [closest] = cases
    .flatMap(({ name, outputs }) =>
      outputs.filter(({ estimated }) => estimated === 0).map((output) => ({ name, output })),
    )
    .filter(({ name, output }) => name !== searchCase && output.worstShare > 0)
    .sort((a, b) => b.output.worstShare - a.output.worstShare || 0);
  if (closest === undefined) return [];
  const { name, output } = closest;
  return [`Among the drawn cases it was at most ${formatShare(output.worstShare)}, for "${output.name}" in "${name}".`];
}

function searchBlocks(model: Model, verification: Verification): Block[] {
  const { search, outputs, cases } = verification;
  const { steps, changes } = search.budget;
  const space = model.time ? "histories of the parameters and inputs" : "the parameters and inputs";
  const limit = changes < steps ? `, with at most ${count(changes)} changes of parameters` : "";
  const method = `A seeded search maximises error over bound across ${space}, within what the model declares. Its budget is ${count(steps)} steps of the truth model${limit}. It tests the proof, and does not replace it.`;
  const rows = search.worst.map((worst) => {
    const { output, share, isEstimate, bound, step, row } = worst;
    const { name, unit } = outputs[output];
    const limit = `${formatFigure(bound, unit)}${isEstimate ? " (estimate)" : ""}`;
    const where = `${model.time ? `step ${step}: ` : ""}${describeRow(model, row)}`;
    return [name, formatShare(share), formatFigure(errorOf(worst), unit), limit, where];
  });
  const blocks: Block[] = [searchFinding(verification), ...closestCase(verification), { note: method }];
  if (rows.length > 0) blocks.push({ table: [["output", "error over bound", "error", "bound", "where"], ...rows] });
  const trace = cases.find(({ name }) => name === searchCase)?.trace;
  if (trace === undefined || model.time === undefined) return blocks;
  const [{ output, step }] = search.worst;
  return [
    ...blocks,
    { note: "This is the history of the first row, with its worst step marked." },
    { figure: traceFigure([{ ...trace, outputs: [trace.outputs[output]] }], step) },
  ];
}

function convergenceBlocks({ convergence = [], basisSize, method, notes }: Metadata): Block[] {
  const remarks = [`The method is ${method}.`, ...notes].join(" ");
  if (convergence.length === 0) return ["This file holds no record of its training.", { note: remarks }];
  return [
    `For each basis size that training tried, the expected bound over the tolerance, of the output where that is largest. An output without a tolerance aims at a share of its peak. The mark is at the size of this file, ${basisSize}.`,
    { figure: { kind: "convergence", points: convergence, chosen: basisSize } },
    { note: remarks },
  ];
}

function discretisationBlocks(verification: Verification, discretisation?: Discretisation): Block[] {
  if (verification.reference) {
    return [
      "The certificate covers the mesh error. It does not cover how well the equations, and the polygon of the mesh, describe the device.",
    ];
  }
  if (discretisation === undefined) {
    return ["The certificate does not cover the truth model's own time-step and mesh error. They were not estimated."];
  }
  const [scope, ...methods] = discretisationFindings(verification, discretisation);
  const tables = discretisationTable(verification, discretisation).map((table) => ({ table }));
  return [scope, ...tables, ...methods.map((note) => ({ note }))];
}

function costBlocks(costs: readonly TargetCost[], metadata: Metadata): Block[] {
  const against = (bytes: number, budget: number): string =>
    Number.isFinite(budget) ? `${kilobytes(bytes)} of ${kilobytes(budget)}` : kilobytes(bytes);
  const use = ({ target, fits, isProjected }: TargetCost): string => {
    if (isProjected && target.precision.name === "float64") return "runs in float32; recompile for float64";
    if (isProjected) return fits ? "needs a recompile" : "needs a recompile, and a smaller basis";
    if (!fits) return "over the default budget: needs a recompile, and a smaller basis";
    return target.name === metadata.target ? "compiled for it" : "runs as it is";
  };
  const rows = costs.map((cost) => {
    const { target, flash, ram, instructions } = cost;
    const figures = [against(flash, target.flash), against(ram, target.ram), count(instructions)];
    return [target.name, target.precision.name, ...figures, use(cost)];
  });
  const { operations, multiplyAdds } = costs[0];
  return [
    `The worst step takes ${count(operations)} operations, of which ${count(multiplyAdds)} are multiply-adds. Those are counted from the program. The table holds estimates: the data is counted, but code, stack and instructions are priced from other builds. Nothing here is measured.`,
    {
      table: [
        ["target", "arithmetic", "flash (estimate)", "RAM (estimate)", "instructions (estimate)", "this file"],
        ...rows,
      ],
    },
    {
      note: `A row in another arithmetic than ${metadata.precision} assumes the same basis. A recompile with --target proves new bounds, may choose another size, and needs its own verification.`,
    },
  ];
}
