import { combine, matrixNormAbove, type Operator, symmetricPartOf } from "../../affine/operator.js";
import { realFormOf } from "../../complex/matrix.js";
import type { Interval } from "../../expression/enclosure.js";
import { gamma, margin } from "../../rounding/offline.js";
import { yardstickOf } from "../../stability/eigenvalue-bounds.js";
import { InfSup } from "../../stability/inf-sup.js";
import { magnitudeOf } from "./cells.js";
import { onOnePattern, type Stable } from "./coercive.js";
import { isReal, type SweptSystem } from "./system.js";
import { blossom } from "./weights.js";

/** The shortest step, as a share of the frequency. A resonance that is sharper than this counts as undamped. */
const shortest = 2 ** -19;

/** The share of the estimated constant that is asked for. A crude one serves, as it divides a product of residuals. */
const modesty = 1 / 64;

/** About the multiply-adds that all anchors may take together, and the attempts that any model and piece may have. */
const work = { total: 5e11, leastAttempts: 300, keptForEach: 30 };

/** Proves inf-sup floors over whole intervals, one factorisation for each. */
class Anchors {
  readonly attempts: number;
  private readonly operators: readonly Operator[];
  private readonly infSup: InfSup;
  private readonly majorants = new Map<number, Operator | undefined>();
  private readonly norms: readonly number[];
  /** Each term has an operator for each of these. A real system needs no real form, which is twice the size. */
  private readonly parts: readonly ("re" | "im")[];

  constructor(private readonly system: SweptSystem) {
    this.parts = isReal(system) ? ["re"] : ["re", "im"];
    const { operators, solver, identity } = onOnePattern(
      system.terms.flatMap(({ matrix }) =>
        isReal(system) ? [matrix] : [realFormOf(matrix, false), realFormOf(matrix, true)],
      ),
    );
    const yardstick = yardstickOf(solver, identity);
    if (yardstick === undefined) throw new RangeError("The identity is positive definite.");
    [this.operators, this.infSup] = [operators, new InfSup(yardstick)];
    this.norms = system.terms.map(({ matrix }) => matrixNormAbove(matrix));
    const each = 16 * solver.cost.multiplyAdds + 2000 * identity.matrix.values.length;
    this.attempts = Math.max(work.leastAttempts, Math.min(20_000, Math.floor(work.total / each)));
  }

  estimateAt(f: number): number {
    const weights = this.system.terms
      .map(({ weight }) => blossom(weight, f, f))
      .flatMap((disc) => this.parts.map((part) => disc[part]));
    return this.infSup.estimateOf(combine(this.operators.map((operator, k) => [weights[k], operator]))).estimate;
  }

  /** A floor on the whole interval, a little below `wanted`, or 0. Each weight lies in the box of its control points. */
  prove({ low, high }: Interval, wanted: number): number {
    const [middles, spreads]: [number, Operator][][] = [[], []];
    let loss = 0;
    for (const [q, { weight }] of this.system.terms.entries()) {
      const controls = [blossom(weight, low, low), blossom(weight, low, high), blossom(weight, high, high)];
      loss += margin * this.norms[q] * Math.max(...controls.map(({ radius }) => radius));
      for (const [side, part] of this.parts.entries()) {
        const values = controls.map((control) => control[part]);
        const [least, most] = [Math.min(...values), Math.max(...values)];
        const middle = least / 2 + most / 2;
        middles.push([middle, this.operators[this.parts.length * q + side]]);
        if (least === most) continue;
        const majorant = this.majorantOf(q, side);
        if (majorant === undefined) return 0;
        spreads.push([Math.max(most - middle, middle - least) * (1 + gamma(4)), majorant]);
      }
    }
    const spread = spreads.length > 0 ? combine(spreads) : undefined;
    return wanted > 2 * loss && this.infSup.provesOver(combine(middles), wanted, spread) ? wanted / 2 : 0;
  }

  private majorantOf(q: number, side: number): Operator | undefined {
    const { majorants, operators } = this;
    const k = this.parts.length * q + side;
    if (!majorants.has(k)) majorants.set(k, this.infSup.majorantOf(operators[k], symmetricPartOf(operators[k - side])));
    return majorants.get(k);
  }
}

/** Marches up through a piece with steps that adapt. Returns the attempts that it made. */
function march(anchors: Anchors, piece: Interval, most: number, proven: Stable[]): number {
  const finest = (f: number): number => shortest * Math.max(Math.abs(f), 1e-3 * magnitudeOf(piece));
  let [low, step, skip, attempts] = [piece.low, piece.high - piece.low, 1, 0];
  let [here, growth] = [anchors.estimateAt(low), 2];
  for (; low < piece.high && attempts < most; attempts++) {
    const high = low + 1.1 * step < piece.high ? low + step : piece.high;
    const there = here > 0 ? anchors.estimateAt(high) : 0;
    const floor = anchors.prove({ low, high }, modesty * Math.min(here, there));
    if (floor > 0) {
      proven.push({ low, high, controls: [floor] });
      // A constant that falls fast points at a resonance. The next step stops just short of it.
      const ahead = there < here ? (0.95 * (high - low) * there) / (here - there) : Infinity;
      step = Math.max(finest(high), Math.min(ahead, (high - low) * (there > 2 * here ? 16 : growth)));
      [low, here, skip, growth] = [high, there, 1, Math.min(4, growth * 1.3)];
    } else if (here > 0 && high - low > 1.5 * finest(low)) {
      [step, growth] = [Math.max(finest(low), (high - low) / 2.5), 1];
    } else {
      low += 2 * skip * finest(low);
      [step, skip, here] = [4 * finest(low), 2 * skip, anchors.estimateAt(low)];
    }
  }
  return attempts;
}

/** Covers as much of some ascending pieces as it can. Proof: docs/response.md, "Stability". */
export function anchoredCover(
  system: SweptSystem,
  pieces: readonly Interval[],
  report: (message: string) => void,
): Stable[] {
  const anchors = new Anchors(system);
  const proven: Stable[] = [];
  let left = anchors.attempts;
  for (const [k, piece] of pieces.entries()) {
    report(`proving the inf-sup constant from ${piece.low.toPrecision(3)} to ${piece.high.toPrecision(3)}`);
    const most = Math.max(work.keptForEach, left - work.keptForEach * (pieces.length - 1 - k));
    left -= march(anchors, piece, most, proven);
  }
  return proven;
}
