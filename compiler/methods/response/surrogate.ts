import { apply, type Operator, operatorOf } from "../../affine/operator.js";
import { type ComplexVector, fromParts, partsOf } from "../../complex/vector.js";
import { crossProduct } from "../../dense/products.js";
import {
  type Columns,
  coordinates,
  dotRoundings,
  norm,
  padded,
  transposed,
  type Vector,
  vectorOf,
} from "../../dense/vector.js";
import { Frame, type Represented } from "../../reduction/frame.js";
import { type Enclosed, exactly, gamma } from "../../rounding/offline.js";
import { sum, transpose } from "../../sparse/matrix.js";
import { symmetricPattern } from "../../sparse/pencil.js";
import { euclidean } from "../../stability/inner-product.js";
import type { SweptSystem } from "./system.js";

/** Real columns. Each is off by at most its slack, as `Surrogate` says for each use. */
export interface Table {
  readonly columns: Vector[];
  readonly slacks: number[];
}

/** A load or a probe, as the basis and the frame see it. */
export interface Port {
  readonly inside: ComplexVector;
  readonly insideSlack: number;
  readonly outside: ComplexVector;
  readonly outsideSlack: number;
}

/** The primal or the dual problem: a table of each kind for each term, and the right-hand sides. */
export interface Side {
  readonly inside: readonly Table[];
  readonly outside: readonly Table[];
  readonly ports: readonly Port[];
}

/** A vector that keeps less than this share of its length adds nothing to the basis. */
const deflation = 1e-12;

/**
 * A Galerkin model on a real basis V that grows. `inside` holds VᵀAV, whose entry (i, j) is off by at most slack i or
 * slack j. `outside` holds AV in the coordinates of a frame, with a slack for the length of what each column misses.
 */
export class Surrogate {
  private readonly basis: Frame;
  private readonly frame: Frame;
  /** For each term and then, unless it is symmetric, its transpose. */
  private readonly operators: readonly (readonly Operator[])[];
  private readonly outside: readonly (readonly Table[])[];
  private readonly inside: readonly Table[];
  private readonly represented: readonly (readonly Represented[])[];
  private known?: readonly [Side, Side];

  constructor(private readonly system: SweptSystem) {
    const inner = euclidean(system.size);
    [this.basis, this.frame] = [new Frame(inner), new Frame(inner)];
    this.operators = system.terms.map(({ matrix, isSymmetric }) =>
      (isSymmetric ? [matrix] : [matrix, transpose(matrix)]).map((a) => operatorOf(sum([a, symmetricPattern([a])]))),
    );
    this.outside = this.operators.map((pair) => pair.map(() => ({ columns: [], slacks: [] })));
    this.inside = system.terms.map(() => ({ columns: [], slacks: [] }));
    this.represented = [...system.loads, ...system.probes].map((port) =>
      this.frame.representAll(partsOf(port).map(exactly), true),
    );
  }

  get size(): number {
    return this.basis.size;
  }

  get frameSize(): number {
    return this.frame.size;
  }

  /** Bounds the norms of the basis and of the frame. */
  get stretch(): number {
    return 1 + Math.max(this.basis.skew, this.frame.skew);
  }

  /** Adds the parts of some complex vectors. Returns how many were new. */
  extend(xs: readonly ComplexVector[], room: number): number {
    const before = this.size;
    for (const x of xs) {
      if (this.size - before < room) this.basis.extendBy(partsOf(x), () => deflation * norm(x));
    }
    const fresh = this.basis.vectors.slice(before);
    for (const [q, pair] of this.operators.entries()) {
      const images = pair.map((operator) => fresh.map((v) => apply(operator, v)));
      for (const [turn, some] of images.entries()) {
        for (const { coordinates: column, slack } of this.frame.representAll(some, true)) {
          this.outside[q][turn].columns.push(column);
          this.outside[q][turn].slacks.push(slack);
        }
      }
      this.border(this.inside[q], images[0], images[images.length - 1]);
    }
    this.known = undefined;
    return fresh.length;
  }

  /** The primal side, and the dual one, which has the transposed matrices. */
  sides(): readonly [Side, Side] {
    if (this.known) return this.known;
    const { loads, probes } = this.system;
    const ports = [...loads, ...probes].map((port, k): Port => {
      const [re, im] = this.represented[k];
      return {
        inside: fromParts(...(partsOf(port).map((x) => coordinates(this.basis.vectors, x)) as [Vector, Vector])),
        insideSlack: 2 * this.entrySlack(exactly(port)),
        outside: fromParts(padded(re.coordinates, this.frameSize), padded(im.coordinates, this.frameSize)),
        outsideSlack: re.slack + im.slack,
      };
    });
    this.known = [
      { inside: this.inside, outside: this.outside.map((pair) => pair[0]), ports: ports.slice(0, loads.length) },
      {
        inside: this.inside.map(({ columns, slacks }) => ({ columns: transposed(columns, this.size), slacks })),
        outside: this.outside.map((pair) => pair[pair.length - 1]),
        ports: ports.slice(loads.length),
      },
    ];
    return this.known;
  }

  /** How far the product of z with a vector of the basis can be off. */
  private entrySlack({ value, error }: Enclosed): number {
    return this.stretch * (norm(error) + gamma(dotRoundings(value.length)) * norm(value));
  }

  /** Adds the new columns Vᵀ(Av), and the new rows (Aᵀv)ᵀV of the old ones. */
  private border({ columns, slacks }: Table, images: readonly Enclosed[], turned: readonly Enclosed[]): void {
    const project = (some: readonly Enclosed[]): Columns =>
      crossProduct(
        this.basis.vectors,
        some.map(({ value }) => value),
      );
    const fresh = project(images);
    const rows = turned === images ? fresh : project(turned);
    const old = columns.length;
    for (let j = 0; j < old; j++) {
      const column = columns[j];
      columns[j] = vectorOf(this.size, (i) => (i < old ? column[i] : rows[i - old][j]));
    }
    columns.push(...fresh);
    slacks.push(...images.map((image, k) => Math.max(this.entrySlack(image), this.entrySlack(turned[k]))));
  }
}
