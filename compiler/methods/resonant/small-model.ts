import { solverOf } from "../../dense/lu.js";
import { multiplied } from "../../dense/powers.js";
import {
  addScaled,
  type Columns,
  coordinates,
  identity,
  magnitudes,
  norm,
  product,
  sum,
  type Vector,
} from "../../dense/vector.js";
import type { Precision } from "../../program/precision.js";
import { gamma } from "../../rounding/offline.js";
import { type Dynamics, modalDynamics } from "../modal/dynamics.js";
import { type Blocks, diagonalised, slowestRate, times } from "../modal/modes.js";
import { type Contraction, provenRate, shorteningBasis } from "./contraction.js";

/** a_k = (I − loss) a_{k−1} + inputs · β_k, and y_k = outputs · a_k. */
export interface Truncation {
  readonly loss: Columns;
  readonly inputs: Columns;
  readonly outputs: Columns;
}

/** One model, as the device steps it and as the compiler follows its responses. */
export interface SmallModel {
  readonly dynamics: Dynamics;
  readonly system: Contraction;
  readonly modes?: Blocks;
}

const exactRow = (row: Vector) => ({ row, slack: new Float64Array(row.length) });

/** These float64 numbers define the small model, so they have no radius. */
function exactly({ loss, inputs, outputs }: Truncation, rate: number): Contraction | undefined {
  if (!(rate > 1e-13 && [...inputs, ...outputs].every((x) => Number.isFinite(sum(x))))) return undefined;
  const spheres = (vectors: Columns) => vectors.map((centre) => ({ centre, radius: 0 }));
  return { loss, lossRadius: 0, rate, inputs: spheres(inputs), outputs: spheres(outputs) };
}

/** A step costs a few operations for each mode. Its rounding is large where modes nearly coincide. */
export function inModes(truncation: Truncation, precision: Precision): SmallModel | undefined {
  const { loss, vectors, toModal } = diagonalised(truncation.loss, false);
  const inputs = truncation.inputs.map(toModal);
  const outputs = truncation.outputs.map((row) => coordinates(vectors, row));
  const dense = identity(vectors.length).map((unit) => times(loss, unit));
  const system = exactly({ loss: dense, inputs, outputs }, slowestRate(loss));
  if (system === undefined) return undefined;
  return { system, modes: loss, dynamics: modalDynamics({ loss, inputs, outputs: outputs.map(exactRow) }, precision) };
}

/** A step costs a product with a full matrix. Any slip in a step shortens with the state, whatever the modes. */
export function inFull(truncation: Truncation, precision: Precision): SmallModel | undefined {
  const proposal = shorteningBasis(truncation.loss);
  if (proposal === undefined) return undefined;
  const size = truncation.loss.length;
  const toBasis = solverOf(proposal.basis);
  const loss = multiplied(truncation.loss, proposal.basis).map(toBasis);
  const inputs = truncation.inputs.map(toBasis);
  const outputs = truncation.outputs.map((row) => coordinates(proposal.basis, row));
  const rate = provenRate(loss, proposal.rate);
  const system = exactly({ loss, inputs, outputs }, rate);
  if (system === undefined) return undefined;

  const { unitRoundoff, smallestNormal } = precision;
  const filled = (value: number): Vector => new Float64Array(size).fill(value);
  const moduli = Float64Array.from(loss, (column) => norm(column) + 1e-150);
  const settle = solverOf(loss);
  const dynamics: Dynamics = {
    inputs,
    outputs: outputs.map(exactRow),
    exposures: outputs.map((row) => filled(norm(row) + 1e-150)),
    rates: filled(rate),
    slips: moduli.map((length) => precision.gamma(size + 8) * length + 2 * unitRoundoff ** 2 + size * smallestNormal),
    moduli,
    lengths: inputs.map((input) => filled(norm(input))),
    settled: inputs.map((input) => {
      const state = settle(input);
      const sizes = magnitudes(state);
      const rest = norm(addScaled(product(loss, state, size), input, -1));
      const unsure = gamma(size + 4) * norm(product(loss.map(magnitudes), sizes, size));
      const slips = sizes.map((x) => precision.gamma(inputs.length + 12) * x + smallestNormal);
      slips[0] += (rest + unsure + 1e-150) / rate;
      return { state, slips };
    }),
    subtractLoss: (p, target, x) =>
      target.set(
        target.minus(
          p.product(
            p.constantMatrix("dense", size, size, (i, j) => loss[j][i]),
            x,
          ),
        ),
      ),
  };
  return { system, dynamics };
}
