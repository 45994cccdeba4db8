import { type BalancedBases, balancedBases } from "../../dense/balancing.js";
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

/** Balanced truncation. It only proposes small models: the bound of each comes from its own impulse response. */
export class Balancing {
  private readonly bases: BalancedBases;

  constructor(
    private readonly modes: Modes,
    inputWeights: readonly number[],
    outputWeights: readonly number[],
  ) {
    const inputs = modes.inputs.map((input, k) => scaled(input, inputWeights[k]));
    const outputs = modes.outputs.map(({ row }, o) => scaled(row, outputWeights[o]));
    this.bases = balancedBases(gramian(modes.loss, inputs), gramian(conjugate(modes.loss), outputs));
  }

  /** The largest size that `truncated` can give. */
  get rank(): number {
    return this.bases.trials.length;
  }

  truncated(size: number): Modes {
    const [trials, tests] = [this.bases.trials.slice(0, size), this.bases.tests.slice(0, size)];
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
