import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { indefiniteGuarantees, type ProjectionKind } from "./settings.js";

export interface Choice {
  readonly guarantee: (typeof indefiniteGuarantees)[number];
  /** Absent if the compiler may choose. */
  readonly projection?: ProjectionKind;
}

const ownKeys = ["guarantee", "projection", "moments", "basis", "greedy"];

/** Other methods would ignore these settings. */
export function refuseSteadyKeys({ method, time, nonaffine }: Model): void {
  if (method === undefined || (time === undefined && nonaffine === undefined)) return;
  const key = (["projection", "moments"] as const).find((name) => method[name] !== undefined);
  const named = key ?? indefiniteGuarantees.find((name) => name === method.guarantee);
  if (named === undefined) return;
  const reason = time ? 'has "time"' : "is not affine";
  throw new InputError(`"${named}" is for steady affine models, and this one ${reason}. Remove it.`, method.place);
}

/** Reads the `method` block of a steady affine model, and refuses what it would otherwise ignore. */
export function choiceOf({ method, observer }: Model): Choice {
  if (observer !== undefined) {
    throw new InputError('an observer needs a real, coercive model without "method". Remove it.', observer.place);
  }
  if (method === undefined) return { guarantee: "inf-sup" };
  const { place, ...settings } = method;
  const [foreign] =
    Object.entries(settings).find(([key, value]) => value !== undefined && !ownKeys.includes(key)) ?? [];
  if (foreign !== undefined) {
    throw new InputError(
      `"${foreign}" is not for a steady affine model. Remove it, or use ${ownKeys.join(", ")}.`,
      place,
    );
  }
  const asked = method.guarantee === "estimate" ? "output-error" : (method.guarantee ?? "inf-sup");
  const guarantee = indefiniteGuarantees.find((name) => name === asked);
  if (guarantee === undefined) {
    const names = [...indefiniteGuarantees, "estimate"].join(", ");
    throw new InputError(`a steady affine model has no guarantee "${asked}". Choose from: ${names}.`, place);
  }
  if (guarantee === "inf-sup" || guarantee === "heuristic") return { guarantee, projection: method.projection };
  if (method.projection === "least-squares") {
    const cure = 'Remove "projection", or choose the guarantee inf-sup or heuristic.';
    throw new InputError(`the estimate "${method.guarantee}" is for Galerkin projection only. ${cure}`, place);
  }
  return { guarantee, projection: "galerkin" };
}
