import { sum } from "../dense/vector.js";
import type { Model } from "../model/model.js";
import { packed } from "../verify/page/figures.js";
import { renderPage } from "../verify/page/layout.js";
import { formatFigure, formatTable, printable, type Table } from "../verify/table.js";
import type { Fit, FittedValue } from "./fit.js";

/** A plot shows at most this many steps: the worst of each run of them. */
const mostPoints = 20_000;

const sixDigits = (value: number): string => String(Number(value.toPrecision(6)));

function valueTable({ fitted, confounded }: Fit): Table {
  const remarkOf = ({ name, limit, determined }: FittedValue): string => {
    const doubt = confounded.flat().includes(name) ? "confounded" : !determined && "not determined";
    return [limit && `at its ${limit} limit`, doubt].filter(Boolean).join(", ");
  };
  const rows = fitted.map((one) => [
    one.name,
    sixDigits(one.value),
    formatFigure(one.uncertainty),
    one.interval.map(sixDigits).join(" to "),
    one.unit ?? "",
    remarkOf(one),
  ]);
  return [["fitted", "value", "uncertainty", "95% interval (estimate)", "unit", "remark"], ...rows];
}

function residualTable({ outputs }: Fit): Table {
  const each = outputs.map((one) => ({
    ...one,
    count: one.measured.filter((reading) => !Number.isNaN(reading)).length,
  }));
  const count = sum(each.map((one) => one.count));
  const together = {
    name: "(together)",
    unit: outputs[0].unit,
    count,
    rms: Math.sqrt(sum(each.map((one) => one.count * one.rms ** 2)) / count),
    largest: Math.max(...outputs.map(({ largest }) => largest)),
  };
  const areAlike = outputs.length > 1 && outputs.every(({ unit }) => unit === together.unit);
  const rows = [...each, ...(areAlike ? [together] : [])].map(({ name, unit, rms, largest, count }) => [
    name,
    String(count),
    formatFigure(rms, unit),
    formatFigure(largest, unit),
  ]);
  return [["output", "readings", "rms residual", "largest"], ...rows];
}

function effortOf({ method, truthSolves, basisSize }: Fit): string {
  const basis = basisSize === undefined ? "" : ` and ${basisSize} basis vectors`;
  return `The method was ${method}, with ${truthSolves} truth solves${basis}. The residuals are the truth model's.`;
}

export function formatFit(fit: Fit): string {
  const notes = [...fit.notes, effortOf(fit)].map(printable).join("\n");
  return `${[formatTable(valueTable(fit)), formatTable(residualTable(fit)), notes].join("\n\n")}\n`;
}

/** The fit without its series. JSON has no infinity, so an uncertainty that has no end is null. */
export function fitAsJson(fit: Fit): string {
  const outputs = fit.outputs.map(({ measured: _, predicted: __, ...figures }) => figures);
  return `${JSON.stringify({ ...fit, outputs }, undefined, 2)}\n`;
}

export function fitPage({ name, time }: Model, fit: Fit): string {
  const outputs = fit.outputs.map(({ name, unit, measured, predicted }) => {
    const stride = Math.ceil(measured.length / mostPoints);
    const sizeAt = (k: number): number => Math.abs(measured[k] - predicted[k]) || 0;
    const shown = Array.from({ length: Math.ceil(measured.length / stride) }, (_, b) => {
      let worst = b * stride;
      for (let k = worst; k < Math.min(measured.length, (b + 1) * stride); k++)
        if (sizeAt(k) > sizeAt(worst)) worst = k;
      return worst;
    });
    const line = (entry: (k: number) => number): unknown => packed(Float32Array.from(shown, entry));
    return {
      name,
      unit,
      steps: packed(Uint32Array.from(shown)),
      predicted: line((k) => predicted[k]),
      residuals: line((k) => measured[k] - predicted[k]),
    };
  });
  const isDoubtful = fit.fitted.some(({ determined, limit }) => !determined || limit);
  return renderPage({
    title: `Fit of ${name}`,
    badge: !fit.converged
      ? { text: "not converged", tone: "fault" }
      : { text: isDoubtful ? "converged, with doubts" : "converged", tone: isDoubtful ? "warning" : "good" },
    facts: Object.fromEntries(fit.outputs.map(({ name, unit, rms }) => [`rms of ${name}`, formatFigure(rms, unit)])),
    sections: [
      { heading: "Values", blocks: [{ table: valueTable(fit) }, ...fit.notes, { note: effortOf(fit) }] },
      {
        heading: "Residuals",
        blocks: [
          "A residual is the reading less the prediction. Residuals that follow the inputs, or drift, show something that the model lacks.",
          { figure: { kind: "residuals", step: time?.step, outputs } },
          { table: residualTable(fit) },
        ],
      },
    ],
  });
}
