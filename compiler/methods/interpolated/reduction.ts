import { apply } from "../../affine/operator.js";
import { uniformStarts } from "../../affine/ports.js";
import { addScaled, type Columns, identity, magnitudes, scaled, transposed, type Vector } from "../../dense/vector.js";
import { type Block, type Projection, project } from "../../reduction/projection.js";
import type { SearchSpace } from "../../reduction/search-space.js";
import { energyOf, energyWithin } from "../../reduction/start.js";
import { gamma } from "../../rounding/offline.js";
import { transientSpace } from "../transient/train.js";
import type { InterpolatedAnalysis } from "./analysis.js";
import type { Certificate, Certifier } from "./certificate.js";
import { type Pairing, pairingOf, slacksOf } from "./pairing.js";

/** The start, or the uniform state that it is a multiple of, as a multiple of the leading vector. */
export interface Start {
  readonly coordinate: number;
  /** The energy of what that misses, rounding included. */
  readonly energy: number;
}

/** A primal basis and a dual one. The primal vectors stand in reverse, so that the weightiest come last. */
export interface Reduction {
  readonly projection: Projection;
  /** The residual tested with the dual basis: the blocks of `projection`, and then the correction's stiffness and mass. */
  readonly coupling: Projection;
  readonly certificate: Certificate;
  readonly start?: Start;
  /** Bounds the product of what the two bases can stretch a length by. */
  readonly stretch: number;
}

/** Undefined if the start is zero or settled. */
export function startOf({ model, ports }: InterpolatedAnalysis): Vector | undefined {
  const { initial } = model;
  if (initial.kind !== "profile") return uniformStarts(model).length > 0 ? ports.uniform.vector : undefined;
  const { vector, unit } = ports.uniform;
  return initial.vector.some((entry) => entry !== 0) ? scaled(initial.vector, vector[0] / unit) : undefined;
}

function blockOf(kind: Block["kind"], inside: Columns, slack: Vector): Block {
  const outside = inside.map(() => new Float64Array(0));
  return { kind, inside, outside, slack, dropped: new Float64Array(inside.length), firstRow: 0 };
}

/** The space that training grows. Every leading part of it is a primal basis. */
export class PrimalSpace {
  readonly space: SearchSpace;
  readonly start?: Start;
  /** By vector: the dual space's products with its image under each operator. */
  private readonly couplings: Pairing[] = [];
  private readonly loads: Pairing;

  constructor(
    analysis: InterpolatedAnalysis,
    readonly certifier: Certifier,
  ) {
    const { ports, precision } = analysis;
    this.space = transientSpace(analysis);
    this.loads = pairingOf(
      certifier.duals.space.basis.vectors,
      ports.loads.map(({ vector }) => vector),
    );
    const start = startOf(analysis);
    if (start === undefined) return;
    this.space.extend(start);
    const [leading] = this.space.basis.vectors;
    const coordinate = precision.round(this.space.coordinatesOf(start)[0]);
    const missed = energyOf(analysis, addScaled(start.slice(), leading, -coordinate));
    // The device's product with the starting value rounds the coordinate once.
    const rounding =
      (precision.gamma(2) * Math.abs(coordinate) + precision.smallestNormal) * energyOf(analysis, leading);
    const offline =
      gamma(4) * energyWithin(analysis, addScaled(magnitudes(start), magnitudes(leading), Math.abs(coordinate)));
    this.start = { coordinate, energy: missed + rounding + offline };
  }

  reduce(size: number, dualSize: number): Reduction {
    const { space, certifier } = this;
    const { operators } = space;
    const duals = certifier.duals.space.basis.vectors;
    for (const vector of space.basis.vectors.slice(this.couplings.length, size)) {
      this.couplings.push(
        pairingOf(
          duals,
          operators.map((operator) => apply(operator, vector)),
        ),
      );
    }
    const projection = project(space, identity(space.size, size).reverse(), [...operators.keys()]);
    const couplings = this.couplings.slice(0, size).reverse();
    const slacks = couplings.map((pairing) => slacksOf(pairing, dualSize));
    const cut = (column: Vector): Vector => column.slice(0, dualSize);
    const { stiffness, mass } = certifier.duals.matrices(dualSize);
    const exact = new Float64Array(dualSize);
    const blocks = [
      ...operators.map((_, q) =>
        blockOf(
          "dense",
          couplings.map(({ values }) => cut(values[q])),
          Float64Array.from(slacks, (slack) => slack[q]),
        ),
      ),
      blockOf("dense", this.loads.values.map(cut), slacksOf(this.loads, dualSize)),
      blockOf(
        certifier.duals.space.operators[0].symmetric ? "symmetric" : "dense",
        transposed(stiffness, dualSize),
        exact,
      ),
      blockOf("symmetric", mass, exact),
    ];
    return {
      projection,
      coupling: { size: dualSize, basis: [], blocks, rows: 0, stretch: 1, drift: 0, outputs: [] },
      certificate: certifier.certificate(dualSize),
      start: this.start,
      stretch: (1 + space.basis.skew) * (1 + certifier.duals.space.basis.skew),
    };
  }
}
