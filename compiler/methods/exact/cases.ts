import { largest } from "../../dense/vector.js";
import { expected } from "../../reduction/training.js";
import { corners, draw, pointOf } from "../../verify/history.js";
import { type Random, seededRandom } from "../../verify/random.js";
import type { Solution } from "./discretisation.js";
import type { Forecast, Forecaster } from "./forecast.js";
import { bilinear, boundOf, type Case, caseOf, weightsOf } from "./goals.js";
import type { Expansion } from "./terms.js";

/** The search for a harder case climbs from this many starts for each output, through this many sweeps. */
const [climbs, sweeps] = [3, 2];

/** The cases on which bases are judged. */
export class Cases {
  /** The lowest corner and the highest come first. */
  readonly known: Case[];
  readonly centre: Case;
  private readonly random: Random;

  constructor(
    private readonly expansion: Expansion,
    seed: number,
  ) {
    const { parameters, inputs } = expansion.model;
    const readings = [...parameters, ...inputs];
    this.random = seededRandom(seed);
    this.centre = this.at(readings.map((reading) => pointOf(reading, 0.5)));
    this.known = [...corners(readings, 64, this.random).map((row) => this.at(row)), ...this.drawn()];
  }

  drawn(): Case[] {
    const { parameters, inputs } = this.expansion.model;
    const length = Math.min(300, 60 * parameters.length);
    return Array.from({ length }, () =>
      this.at([...parameters, ...inputs].map((reading) => draw(reading, this.random))),
    );
  }

  /** The same parameters, with the inputs at their corners. */
  swept({ parameters }: Case): Case[] {
    return corners(this.expansion.model.inputs, 16, this.random).map((inputs) => this.at([...parameters, ...inputs]));
  }

  /** Climbs from the worst of some cases, one parameter at a time, and returns the peaks. */
  climbed(forecaster: Forecaster, starts: readonly Case[]): Forecast[] {
    const { parameters, outputs } = this.expansion.model;
    const forecasts = starts.map((at) => forecaster.at(at));
    return outputs.flatMap((_, o) => {
      const score = ({ outlooks }: Forecast): number => expected(outlooks[o]);
      const climb = (start: Forecast): Forecast => {
        let best = start;
        for (let sweep = 0; sweep < sweeps; sweep++) {
          for (const [i, parameter] of parameters.entries()) {
            for (const share of [0, 1, this.random(), this.random()]) {
              const next = forecaster.at(this.at(best.at.row.with(i, pointOf(parameter, share))));
              if (score(next) > score(best)) best = next;
            }
          }
        }
        return best;
      };
      return forecasts
        .toSorted((a, b) => score(b) - score(a))
        .slice(0, climbs)
        .map(climb);
    });
  }

  private at(row: readonly number[]): Case {
    return caseOf(this.expansion.model, this.expansion.problem, row);
  }
}

/** What the mesh may leave of each bound: a share of the tolerance, but no less than rounding leaves anyway. */
export function allowancesOf(
  { model, problem, precision }: Expansion,
  cases: Cases,
  share: number,
): (solution: Solution, at: Case) => number[] {
  const peaks = model.outputs.map(() => 0);
  return ({ pairs, response }, at) => {
    const sizes = pairs.map(({ size }) => size);
    return model.outputs.map(({ tolerance }, o) => {
      const rows = tolerance === undefined ? cases.swept(at) : [];
      const values = rows.map(({ strengths }) => bilinear(weightsOf(problem, o, strengths), strengths, response));
      peaks[o] = Math.max(peaks[o], largest(values.map(Math.abs)));
      // An output that symmetry makes 0 has no peak to aim at.
      const floor = tolerance === undefined ? 1e-4 : Math.max(1e-11, 16 * precision.unitRoundoff);
      return Math.max(share * (tolerance ?? 0.01 * peaks[o]), floor * boundOf(problem, o, at, sizes).bound);
    });
  };
}
