import { symmetricEigenpairs } from "../../dense/symmetric-eigen.js";
import { addScaled, type Columns, coordinates, product, scaled, transposed, type Vector } from "../../dense/vector.js";
import { type Blocks, composed, conjugate, diagonalised, type Modes, shifted, slowestRate, times } from "./modes.js";

/** Σ_m Zᵐ S Sᵀ (Zᵐ)ᵀ with Z = I − loss, by doubling. */
function gramian(loss: Blocks, sources: Columns): Vector[] {
  const size = loss.real.length;
  const gram = transposed(sources, size).map((row) => product(sources, row, size));
  let power = shifted(1, -1, loss);
  for (let steps = 1; steps * slowestRate(loss) < 40; steps *= 2) {
    const half = transposed(
      gram.map((column) => times(power, column)),
      size,
    );
    for (const [j, column] of half.entries()) addScaled(gram[j], times(power, column), 1);
    power = composed(power, power);
  }
  return gram;
}

/**
 * Balanced truncation (Moore, "Principal component analysis in linear systems"). It only proposes small models: the
 * bound of each comes from its own impulse response.
 */
export class Balancing {
  private readonly trials: Vector[];
  private readonly tests: Vector[];

  constructor(
    private readonly modes: Modes,
    inputWeights: readonly number[],
    outputWeights: readonly number[],
  ) {
    const size = modes.loss.real.length;
    const reachable = symmetricEigenpairs(
      gramian(
        modes.loss,
        modes.inputs.map((input, k) => scaled(input, inputWeights[k])),
      ),
    );
    const observable = gramian(
      conjugate(modes.loss),
      modes.outputs.map(({ row }, o) => scaled(row, outputWeights[o])),
    );
    const roots = reachable.vectors.map((vector, j) => scaled(vector, Math.sqrt(Math.max(0, reachable.values[j]))));
    const { values, vectors } = symmetricEigenpairs(
      roots.map((root) => coordinates(roots, product(observable, root, size))),
    );
    const kept = [...values.keys()].filter((j) => values[j] > 1e-15 * values[size - 1]).reverse();
    const leading = values[size - 1] ** 0.25 / Math.sqrt(reachable.values[size - 1]);
    this.trials = kept.map((j) => scaled(product(roots, vectors[j], size), leading * values[j] ** -0.25));
    this.tests = this.trials.map((trial, i) =>
      scaled(product(observable, trial, size), values[kept[i]] ** -0.5 / leading ** 2),
    );
  }

  /** The largest size that `truncated` can give. */
  get rank(): number {
    return this.trials.length;
  }

  truncated(size: number): Modes {
    const [trials, tests] = [this.trials.slice(0, size), this.tests.slice(0, size)];
    const { loss, vectors, toModal } = diagonalised(
      trials.map((trial) => coordinates(tests, times(this.modes.loss, trial))),
      false,
    );
    return {
      loss,
      inputs: this.modes.inputs.map((input) => toModal(coordinates(tests, input))),
      outputs: this.modes.outputs.map(({ row }) => ({
        row: coordinates(vectors, coordinates(trials, row)),
        slack: new Float64Array(size),
      })),
    };
  }
}
