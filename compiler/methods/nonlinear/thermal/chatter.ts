import { largest } from "../../../dense/vector.js";
import { horizonSteps } from "../../../model/site-term.js";
import type { Script, Trial } from "../trial.js";
import { worstOf } from "../trial.js";
import type { Setting } from "./setting.js";

const mostSteps = 1500;
/** For how many steps the inputs hold. */
const holds = [1, 4, 24];

/**
 * The bound where the inputs never stop jumping between their ends. Each jump adds to the energy, so this settles only
 * after a time constant. It needs no truth model.
 */
export function chatterFigures({ model, levels }: Setting, tried: (scripts: readonly Script[]) => Trial): number[] {
  const { parameters, inputs, outputs, time } = model;
  if (time === undefined || inputs.length === 0) return outputs.map(() => 0);
  const [horizon, { decay }] = [horizonSteps(model), levels[0]];
  const steps = Math.min(horizon, mostSteps, Math.ceil(3 / decay) + 2 * largest(holds));
  const scripts = (parameters.length > 0 ? [0, 1] : [0]).flatMap((end) =>
    holds.map((hold, h): Script => {
      // Odd inputs go with the others in one run, and against them in the next.
      const sideOf = (k: number, i: number): number => (Math.floor(k / hold) + 1 + i * (h + end)) % 2;
      const legs = Array.from({ length: steps }, (_, k) => [
        ...parameters.map(({ range }) => range[end]),
        ...inputs.map(({ range }, i) => range[sideOf(k, i)]),
        1,
      ]);
      return { legs: Float64Array.from(legs.flat()), outputs: new Float64Array(steps * outputs.length) };
    }),
  );
  const growth = Math.sqrt(Math.expm1(-horizon * decay) / Math.expm1(-steps * decay));
  return worstOf(tried(scripts).figures).map((figure) => figure * growth);
}
