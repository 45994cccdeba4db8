import { InputError } from "../input-error.js";
import { type Budget, type Target, targets } from "./target.js";

export type Resource = keyof Budget;

const resources: readonly Resource[] = ["flash", "ram", "instructions"];

/** The target, with the user's own limits in place of its defaults. */
export function withBudget(target: Target, budget: Partial<Budget>): Target {
  const limits = resources.map((resource) => {
    const limit = budget[resource] ?? target[resource];
    if (typeof limit === "number" && limit >= 1) return Math.floor(limit);
    const unit = resource === "instructions" ? "instructions" : "bytes";
    const shown = typeof limit === "number" ? limit : JSON.stringify(limit);
    throw new InputError(`the budget "${resource}" is ${shown}. Give a number of ${unit}, 1 or more, or Infinity.`);
  });
  const [flash, ram, instructions] = limits;
  return { ...target, flash, ram, instructions };
}

export const limitedBy = (budget: Budget): Resource[] => resources.filter((resource) => budget[resource] < Infinity);

export const overruns = (cost: Budget, budget: Budget): Resource[] =>
  resources.filter((resource) => cost[resource] > budget[resource]);

export const hasOwnBudget = (target: Target): boolean =>
  resources.some((resource) => target[resource] !== targets[target.name][resource]);

/** With commas between the thousands. Intl would take 20 ms to load its data. */
const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

/** Such as "20 KB of flash and 1.25 KB of RAM". */
export function describeAmounts(amounts: Budget, which = resources, isExact = false): string {
  const phrases = which.map((resource) => {
    const amount = amounts[resource];
    if (resource === "instructions") return `${grouped(amount)} instructions a step`;
    const size = isExact || amount < 1024 ? `${amount} bytes` : `${Number((amount / 1024).toPrecision(3))} KB`;
    return `${size} of ${resource === "ram" ? "RAM" : resource}`;
  });
  return [phrases.slice(0, -1).join(", "), ...phrases.slice(-1)].filter((part) => part !== "").join(" and ");
}
