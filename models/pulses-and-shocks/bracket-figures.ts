import { type Model, studyWaves } from "romlet/compiler";
import { atLeast, atMost, type Figure } from "../figures.js";
import { median, type Test, trialOf } from "./trials.js";

/** A true error beside its estimate and its bracket. */
interface Held {
  readonly error: number;
  readonly estimate: number;
  readonly low: number;
  readonly high: number;
}

const isViolated = ({ error, low, high }: Held): boolean => !(low <= error && error <= high);

/** Far more than rounding moves an estimate by. */
const allowance = 1e-4;

/** The same check has to fail once the brackets are shrunk to their estimates, but for the allowance. */
function figuresOf(name: string, all: readonly Held[]): Figure[] {
  const shareOf = (holds: (held: Held) => boolean): number => all.filter(holds).length / all.length;
  const finite = shareOf(({ high }) => high < Infinity);
  const bare = shareOf((held) =>
    isViolated({ ...held, low: (1 - allowance) * held.estimate, high: (1 + allowance) * held.estimate }),
  );
  const widths = all.map(({ error, estimate, high }) => (high - estimate) / error);
  const used = all.map(({ error, estimate, high }) => (error - estimate) / (high - estimate));
  return [
    atMost(`${name}: points whose error is outside the bracket`, null, all.filter(isViolated).length, 0),
    atLeast(`${name}: share of points with a finite bracket`, null, finite, 0.98),
    atMost(`${name}: median half-width over the error`, null, median(widths), 1000),
    atMost(`${name}: most of a half-width that an error above its estimate takes`, null, Math.max(...used), 1),
    atLeast(`${name}: share of points outside it without the half-width`, null, bare, 0.1),
  ];
}

/** D's bracket on the state and E's three on the output, for a steady model with one real output. */
export async function bracketFigures(
  model: Model,
  basis: number,
  tests: readonly Test[],
  report: (message: string) => void,
): Promise<Figure[]> {
  const study = studyWaves(model);
  const figures: Figure[] = [];
  for (const guarantee of ["state-error", "dual-residual", "second-dual", "output-error"] as const) {
    report(`the steady stand-in: the brackets of ${guarantee}`);
    const name = `${guarantee === "state-error" ? "D" : "E"}, ${guarantee}`;
    const brackets = await study.brackets({ guarantee, basis });
    const found = tests.map(({ rows: [row], outputs: [[truth]] }) => {
      const { outputs, state } = brackets.at(row);
      const output = outputs[model.outputs[0].name];
      const held =
        guarantee === "state-error" && state
          ? { ...state, error: brackets.errorAt(row).error }
          : { ...output, error: Math.abs(output.re - truth) };
      return { held, estimate: output.estimate };
    });
    const { samples } = await trialOf(model, { guarantee, basis }, tests);
    const gaps = found.map(({ estimate }, n) => Math.abs(estimate / samples[n].figure - 1));
    figures.push(
      ...figuresOf(
        name,
        found.map(({ held }) => held),
      ),
      atMost(`${name}: median relative distance of that estimate from the compiled one`, null, median(gaps), 1e-3),
    );
  }
  return figures;
}
