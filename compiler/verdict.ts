import type { Program } from "../runtime/program.js";
import { wholeOutputs } from "./complex/outputs.js";
import type { Model } from "./model/model.js";
import { describeAmounts, hasOwnBudget, limitedBy, overruns } from "./program/budget.js";
import { programCost } from "./program/cost.js";
import type { Target } from "./program/target.js";
import { expected, type Stop, type Trained } from "./reduction/training.js";

export interface Verdict {
  readonly toleranceMet: boolean;
  /** Why training stopped. */
  readonly reason: string;
  readonly summary: string;
}

/** To two digits, or as many more as it takes to show that the value is above a limit. */
function figure(value: number, unit?: string, limit = -Infinity): string {
  if (value === Infinity) return "±inf";
  const shown = [2, 3, 4, 6].map((digits) => Number(value.toPrecision(digits))).find((rounded) => rounded > limit);
  return `±${shown ?? value}${unit ? ` ${unit}` : ""}`;
}

function explain(stop: Exclude<Stop, "tolerance">, model: Model, target: Target): { cause: string; cure: string } {
  if (stop === "fixed") return { cause: "the model fixes that size", cure: 'Raise "basis" in "method", or remove it.' };
  if (stop === "mesh") {
    const cure = "Raise the tolerance, take means over larger parts, or give a coarser mesh for Romlet to refine.";
    return { cause: "the mesh error is most of the bound, and the mesh is at its limit of size", cure };
  }
  if (stop === "given")
    return { cause: "the basis was built beforehand", cure: "Build it again, to another tolerance." };
  const narrow =
    model.parameters.length > 0 ? ", narrow the parameters' ranges, declare them fixed or limited in rate" : "";
  const cure = `Raise the tolerance${model.time ? narrow : narrow.replace(/, declare.*/, "")}`;
  if (stop === "budget") {
    const limits = describeAmounts(target, limitedBy(target));
    return hasOwnBudget(target)
      ? { cause: `no larger model fits the budget of ${limits}`, cure: `${cure}, or raise the budget.` }
      : { cause: `no larger model fits the ${limits} of ${target.name}`, cure: `${cure}, or choose a larger target.` };
  }
  if (stop === "rounding") {
    const wider = target.precision.name === "float32" ? ", or choose the target linux, which has float64" : "";
    return { cause: `the rounding of ${target.precision.name} is most of the bound`, cure: `${cure}${wider}.` };
  }
  return {
    cause:
      stop === "limit" ? "no basis within the limit of size would reach the tolerance" : "more vectors do not help",
    cure: `${cure}.`,
  };
}

/** Says what training reached, and what the user can do where that is not what they asked for. */
export function verdictOf(model: Model, target: Target, trained: Trained, program: Program): Verdict {
  const { candidate, stop, guarantees } = trained;
  const cost = programCost(program, target);
  const over = overruns(cost, target);
  const fits = over.length === 0;
  const bounds = candidate.outlooks.map(expected);
  const outputs = wholeOutputs(model.outputs);
  const missed = outputs.flatMap(({ name, tolerance, unit, index: o }) =>
    tolerance === undefined || bounds[o] <= tolerance
      ? []
      : [`"${name}" reaches ${figure(bounds[o], unit, tolerance)}, not ±${tolerance}${unit ? ` ${unit}` : ""}`],
  );
  const stopped = `Stopped at ${candidate.size} basis vector${candidate.size === 1 ? "" : "s"}`;
  let reason = `${stopped}, the fewest found that meet the tolerance.`;
  if (!fits) {
    const [needed, allowed] = [cost, target].map((amounts) => describeAmounts(amounts, over, true));
    const raise = `Raise the budget with ${over.map((resource) => `--${resource}`).join(" and ")}`;
    const cure = `${raise}, or ${stop === "fixed" ? 'lower "basis" in "method"' : "choose a larger target"}.`;
    reason = `${stopped}: even that does not fit. It takes about ${needed} on ${target.name}, and the budget is ${allowed}. ${cure}`;
  } else if (stop !== "tolerance") {
    const { cause, cure } = explain(stop, model, target);
    reason = missed.length === 0 ? `${stopped}: ${cause}.` : `${stopped}: ${missed.join("; ")}, as ${cause}. ${cure}`;
  }
  const useless = outputs.filter(
    ({ index: o }) => bounds[o] > candidate.outlooks[o].peak && candidate.outlooks[o].peak > 0,
  );
  if (stop !== "tolerance" && useless.length > 0) {
    const cure =
      model.parameters.length > 0 && !trained.unbounded && !trained.crowded
        ? " Ranges that span many decades do that: compile for a narrower one."
        : "";
    reason += ` The bound of "${useless[0].name}" is wider than its peak, and of no use.${cure}`;
  }
  const { unbounded, crowded } = trained;
  if (crowded && (stop === "budget" || !fits)) reason += ` ${crowded}`;
  const isHeld = unbounded === undefined || outputs.every(({ tolerance }) => tolerance === undefined);
  if (unbounded) reason += ` ${isHeld ? "" : "The tolerance does not hold over the whole range. "}${unbounded}`;
  const lines = outputs.map(({ name, unit, direct, index: o }) => {
    const { peak, sensors, start } = candidate.outlooks[o];
    const more = [
      sensors > 0 && `${figure(sensors, unit)} for sensors`,
      start > 0 && `${figure(start, unit)} at the start`,
    ].filter(Boolean);
    return `  ${name}: ${guarantees?.[o].guarantee ?? "certified"}, about ${[figure(bounds[o], unit), ...more].join(", plus ")}, on a ${direct?.length ? "swing" : "peak"} of ${figure(peak, unit).slice(1)}`;
  });
  const takes = `On ${target.name} it takes about ${describeAmounts(cost)}.`;
  return { toleranceMet: fits && isHeld && missed.length === 0, reason, summary: [reason, ...lines, takes].join("\n") };
}
