import type { Block } from "../verify/page/layout.js";
import { formatFigure, type Table } from "../verify/table.js";
import type { Coverage } from "./coverage.js";

const percent = (share: number): string => (Number.isNaN(share) ? "-" : `${Number((100 * share).toFixed(1))}%`);

/** One table, or none if there is no interval. */
export function coverageTables(coverage: readonly Coverage[]): Table[] {
  const headings = [
    "interval of",
    "level",
    "coverage",
    "standard error",
    "runs",
    "withdrawn",
    "mean width",
    "mean error",
  ];
  const rows = coverage.map(({ name, unit, level, measured, standardError, runs, withdrawn, width, error }) => [
    name,
    ...[level, measured, standardError].map(percent),
    `${runs}`,
    percent(withdrawn),
    ...[width, error].map((x) => formatFigure(x, unit)),
  ]);
  return rows.length > 0 ? [[headings, ...rows]] : [];
}

export function coverageFaults(coverage: readonly Coverage[]): string[] {
  return coverage
    .filter(({ held }) => !held)
    .map(
      ({ name, measured, level, runs }) =>
        `The interval of "${name}" covers ${percent(measured)} of ${runs} runs, too far below its level of ${percent(level)} for chance.`,
    );
}

export function coverageBlocks(coverage: readonly Coverage[]): Block[] {
  if (coverage.length === 0) return [];
  const outputs = coverage.filter(({ runs }) => runs > 0).map(({ name, level, curve }) => ({ name, level, curve }));
  return [
    "NAME_error is a statistical interval, and no proof. Its coverage is measured on new runs of the duty that calibrated it, as the mean share of a run's steps at which the error lies within it.",
    ...coverageTables(coverage).map((table) => ({ table })),
    { figure: { kind: "calibration", outputs } },
    {
      note: "The file says what multiple of its interval reaches each level. The plot shows what those multiples covered here. Above the diagonal, the interval is wider than it has to be. The mark is at the file's own level.",
    },
  ];
}
