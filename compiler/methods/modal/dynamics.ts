import { addScaled, type Columns, magnitudes, type Vector } from "../../dense/vector.js";
import type { OutputRow } from "../../device/results.js";
import type { Builder } from "../../program/builder.js";
import type { Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import { type Blocks, decayRates, inverse, type Modes, moduli, pairLengths, times } from "./modes.js";

/** a_k = a_{k−1} − L a_{k−1} + inputs · β_k on the device, with what bounds its rounding. Each vector is by entry of a. */
export interface Dynamics {
  readonly inputs: Columns;
  readonly outputs: readonly OutputRow[];
  /** A slip s in entry i shows in output o, m steps on, by at most exposures[o][i] · (1 − rates[i])^m · |s|. */
  readonly exposures: Columns;
  /** In descending order. */
  readonly rates: Vector;
  /** What the device's rounding of L a can slip in a step, per unit of each entry. */
  readonly slips: Vector;
  /** How far a step can move the state, per unit of each entry. */
  readonly moduli: Vector;
  /** For each input: the largest that it makes each entry. */
  readonly lengths: Columns;
  /** For each input: L⁻¹ times it, and how far the device's product with that can slip. */
  readonly settled: readonly { readonly state: Vector; readonly slips: Vector }[];
  /** target −= L x. */
  readonly subtractLoss: (p: Builder, target: Value, x: Value) => void;
}

function subtractLoss(p: Builder, target: Value, { real, imaginary, partners }: Blocks, x: Value): void {
  p.addScaled(target, x, p.constant(real.map((entry) => -entry)));
  if (imaginary.every((entry) => entry === 0)) return;
  const towards = (side: number): Value =>
    p.constant(imaginary.map((entry, i) => (partners[i] === i + side ? -entry : 0)));
  const last = x.length - 1;
  p.addScaled(target.slice(0, last), x.slice(1), towards(1).slice(0, last));
  p.addScaled(target.slice(1), x.slice(0, last), towards(-1).slice(1));
}

export function modalDynamics({ loss, inputs, outputs }: Modes, precision: Precision): Dynamics {
  const { gamma, unitRoundoff, smallestNormal } = precision;
  return {
    inputs,
    outputs,
    exposures: outputs.map(({ row, slack }) => addScaled(pairLengths(loss, row), pairLengths(loss, slack), 1)),
    rates: decayRates(loss),
    slips: loss.real.map(
      (x, i) => gamma(8) * (Math.abs(x) + Math.abs(loss.imaginary[i])) + 2 * unitRoundoff ** 2 + smallestNormal,
    ),
    moduli: moduli(loss),
    lengths: inputs.map((input) => pairLengths(loss, input)),
    settled: inputs.map((input) => {
      const state = times(inverse(loss), input);
      const slips = pairLengths(loss, magnitudes(state)).map((x) => gamma(inputs.length + 12) * x + smallestNormal);
      return { state, slips };
    }),
    subtractLoss: (p, target, x) => subtractLoss(p, target, loss, x),
  };
}
