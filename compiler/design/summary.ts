import { formatTable } from "../verify/table.js";
import type { DesignFigure, Optimum } from "./optimize.js";

type Result = Omit<Optimum, "summary">;

const digits = 6;
const nearest = (x: number): string =>
  Number.isFinite(x) ? String(Number(x.toPrecision(digits))) : Number.isNaN(x) ? "undefined" : x > 0 ? "inf" : "-inf";

/** Rounded away from the middle of its range, so that the printed range still holds. */
function outwards(x: number, sign: number): string {
  const rounded = Number(x.toPrecision(digits));
  if (!Number.isFinite(x) || sign * (rounded - x) >= 0) return nearest(x);
  return nearest(rounded + sign * 10 ** (Number(rounded.toExponential().split("e")[1]) - digits + 1));
}

/** The constraints that fail where their Taylor models are worst. */
export const brokenAtWorst = ({ constraints }: Result): DesignFigure[] =>
  constraints.filter(({ worstCase }) => worstCase !== undefined && !(worstCase.found >= 0));

function verdictOf({ feasible, guarantee, constraints }: Result, against: string): string {
  const failing = constraints.filter(({ holds }) => !holds);
  if (!feasible) {
    const isClose = failing.some(({ range: [low, high] }) => !(low >= 0) && !(high < 0)) && guarantee !== "truth";
    return [
      `No feasible design was found. The one above comes nearest, and fails: ${failing.map(({ text }) => text).join("; ")}.`,
      "The search is local, so one may still exist. Relax a constraint, widen a range, or try more starts.",
      ...(isClose
        ? ['The bounds leave a constraint undecided here: a smaller "tolerance" on its outputs may settle it.']
        : []),
    ].join("\n");
  }
  if (constraints.length === 0) return "There are no constraints but the ranges.";
  if (guarantee === "certified")
    return `The design is feasible for the ${against}: every margin is proven, at the numbers above.`;
  if (guarantee === "truth") return "The design is feasible: the truth model was solved at the numbers above.";
  return `The design is feasible by the reduced model, but that is no proof: the outputs' guarantee is "${guarantee}". Try "method: truth".`;
}

export function summaryOf(result: Result, starts: number, against: string): string {
  const { design, objective, constraints, guarantee, feasible, converged } = result;
  const isRobust = [objective, ...constraints].some(({ worstCase }) => worstCase !== undefined);
  const rowOf = (kind: string, { text, value, range, worstCase }: DesignFigure): string[] => [
    `${kind} ${text}`,
    nearest(value),
    ...(guarantee === "truth" || guarantee === "none" ? [] : [`${outwards(range[0], -1)} to ${outwards(range[1], 1)}`]),
    ...(isRobust ? [worstCase?.estimate, worstCase?.found].map((x) => (x === undefined ? "" : nearest(x))) : []),
  ];
  const heading = [
    "",
    "value",
    ...(guarantee === "truth" || guarantee === "none"
      ? []
      : [guarantee === "certified" ? "proven range" : `range (${guarantee})`]),
    ...(isRobust ? ["worst case (estimate)", "found there"] : []),
  ];
  const from = starts === 1 ? "one start" : `the best of ${starts} starts`;
  const notes = [
    verdictOf(result, against),
    isRobust && "That is for exact readings. A worst case is the maximum of a Taylor model, and no proof.",
    ...(feasible ? brokenAtWorst(result) : []).map(
      ({ text }) => `${text} FAILS where its Taylor model is worst. Let the expansion point move, or leave a margin.`,
    ),
    feasible && converged && `It is a local optimum, from ${from}. A better one may exist elsewhere.`,
    feasible && !converged && "The search stopped before it converged, so a better design may lie close by.",
  ];
  return [
    Object.entries(design)
      .map(([name, value]) => `${name} = ${value}`)
      .join("\n"),
    formatTable([heading, rowOf("objective", objective), ...constraints.map((margin) => rowOf("margin of", margin))]),
    `${notes.filter(Boolean).join("\n")}\n`,
  ].join("\n\n");
}
