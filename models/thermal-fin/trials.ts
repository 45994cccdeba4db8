import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { mersenne } from "pure-rand/generator/mersenne";
import { type FitStudy, type Model, studyFit, truthModel } from "romlet/compiler";
import { type FinCase, finModel, step, steps } from "./fin.js";

/** The paper's tolerance on the gradient. */
export const tolerance = 5e-4;

/** One of the paper's costs: the misfit to the exact outputs at `optimum`, plus a pull towards it. */
export interface Cost {
  readonly study: FitStudy;
  readonly optimum: readonly number[];
  /** The paper leaves this constant out of its cost. */
  readonly constant: number;
}

/** A case of the fin, with its seeded points. */
export class Trials {
  readonly ranges: readonly (readonly [number, number])[];
  private readonly model: Model;
  private readonly generator = mersenne(1);

  constructor(
    readonly fin: FinCase,
    cells: number,
  ) {
    this.model = finModel(fin, cells);
    this.ranges = this.model.parameters.slice(-fin.parameters).map(({ range }) => range);
  }

  get unknowns(): number {
    return this.model.system.size;
  }

  uniform(count: number): number[][] {
    const draw = (): number[] => this.ranges.map(([low, high]) => low + (high - low) * uniformFloat64(this.generator));
    return Array.from({ length: count }, draw);
  }

  /** A square grid for two parameters, and random points for six, both even in the logarithms. */
  training(count: number): number[][] {
    const side = Math.round(Math.sqrt(count));
    const fractionsOf = (k: number): number[] =>
      this.fin.parameters === 2
        ? [k % side, Math.floor(k / side)].map((line) => line / (side - 1))
        : this.ranges.map(() => uniformFloat64(this.generator));
    return Array.from({ length: count }, (_, k) =>
      fractionsOf(k).map((fraction, i) => this.ranges[i][0] * (this.ranges[i][1] / this.ranges[i][0]) ** fraction),
    );
  }

  async cost(): Promise<Cost> {
    const { isTransient, parameters } = this.fin;
    const [optimum] = this.uniform(1);
    const heat = isTransient ? Array.from({ length: steps }, (_, k) => Math.cos((k + 1) * step)) : [1];
    const truth = truthModel(this.model);
    const post = parameters === 2 ? [1] : [];
    const temperature = heat.map((input) => truth.step([...post, ...optimum, input])[0]);
    const [weight, pull] = isTransient ? [step, 0.01] : [1, 1];
    const study = await studyFit(
      this.model,
      { heat, temperature },
      {
        set: parameters === 2 ? { k0: 1 } : {},
        weight,
        prior: optimum.map((value) => ({ value, scale: value / Math.sqrt(2 * pull) })),
        tolerance,
        floor: 1,
      },
    );
    return { study, optimum, constant: (weight * temperature.reduce((total, t) => total + t * t, 0)) / 2 };
  }
}
