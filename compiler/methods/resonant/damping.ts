import type { Time } from "../../model/model.js";
import type { Blocks } from "../modal/modes.js";

/** Says so if backward Euler damps the slowest resonance much more than the model does. */
export function dampingNotes({ real, imaginary }: Blocks, { scheme, step }: Time): string[] {
  const i = imaginary.findLastIndex((entry) => entry > 0);
  if (scheme === "crank-nicolson" || i < 0) return [];
  // The step is 1/(1 + λ), where λ is the mode's own rate per step.
  const kept = (1 - real[i]) ** 2 + imaginary[i] ** 2;
  const [own, turn] = [(1 - real[i]) / kept - 1, imaginary[i] / kept];
  if (own > turn / 2 || -Math.log(kept) / 2 < 1.25 * own) return [];
  const hertz = Number((turn / step / (2 * Math.PI)).toPrecision(3));
  return [
    `Backward Euler damps the resonance near ${hertz} Hz more than the model itself does, and no bound covers that. Use "scheme: crank-nicolson", or a shorter step.`,
  ];
}
