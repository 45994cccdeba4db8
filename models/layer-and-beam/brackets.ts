import { compileEnergy, type EnergyOptions, type Model } from "romlet/compiler";
import { load } from "romlet/runtime";

export interface Bracket {
  readonly lower: number;
  readonly upper: number;
}

/** The point at a share of the range of a model's one parameter, on a log scale. */
function pointAt({ parameters: [{ range }] }: Model, share: number): number {
  return Math.min(range[1], range[0] * (range[1] / range[0]) ** share);
}

export function evenPoints(model: Model, count: number): number[] {
  return Array.from({ length: count }, (_, k) => pointAt(model, k / (count - 1)));
}

/** Chebyshev-Lobatto points. A single one is the middle. */
export function snapshotPoints(model: Model, count: number): number[][] {
  const shareOf = (k: number): number => (count === 1 ? 0.5 : (1 - Math.cos((Math.PI * k) / (count - 1))) / 2);
  return Array.from({ length: count }, (_, k) => [pointAt(model, shareOf(k))]);
}

/** What the compiled file proves of the energy at some points, and the largest defect of its fluxes' balance. */
export async function bracketsOf(
  model: Model,
  points: readonly number[],
  options: EnergyOptions,
): Promise<{ brackets: Bracket[]; defect: number }> {
  const { bytes, diagnostics } = await compileEnergy(model, options);
  const device = load(bytes);
  const brackets = points.map((point) => {
    device.inputs[0] = point;
    device.step();
    return { lower: device.values[0] - device.bounds[0], upper: device.values[0] + device.bounds[0] };
  });
  return { brackets, defect: diagnostics.defect };
}
