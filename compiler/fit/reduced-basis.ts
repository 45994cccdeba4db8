import { adjoint, apply, type Operator, times } from "../affine/operator.js";
import { pod } from "../dense/pod.js";
import { addProducts, crossProduct } from "../dense/products.js";
import { type Columns, copyOf, dot, joined, norm, sum, type Vector, zeros } from "../dense/vector.js";
import { Frame, type Represented } from "../reduction/frame.js";
import { exactly, gamma } from "../rounding/offline.js";
import type { Constants } from "./constants.js";
import type { Equations } from "./equations.js";
import { denseAction, denseSpace, type Operands, type Space } from "./space.js";

/** The operands in coordinates whose Euclidean norm is the dual norm, to within `stretch` and each one's noise. */
export interface Residuals extends Operands {
  readonly stretch: number;
  /** For the terms, per unit of the state's norm. */
  readonly noise: Readonly<Record<"terms" | "loads" | "outputs", Vector>>;
}

/** A trajectory is decomposed in runs of this many states. */
const run = 64;
/** What the basis lacks of a trajectory is not worth a vector below this share of it. */
const negligible = 1e-9;

/**
 * One X-orthonormal basis for the states and the duals. The dual's gradient is then exactly that of the reduced cost,
 * which a line search needs.
 */
export class ReducedBasis {
  /** The most vectors whose residuals are cheap to keep. */
  readonly limit: number;
  private readonly basis: Frame;
  private readonly frame: Frame;
  /** The terms, and then the transposes of those that are not symmetric. */
  private readonly operators: readonly Operator[];
  private readonly transposeOf: readonly number[];
  private readonly images: Represented[][];
  private readonly functionals: Readonly<Record<"loads" | "outputs", Represented[]>>;
  private readonly projected: Vector[][];
  private current?: { space?: Space; residuals?: Residuals };

  constructor(
    readonly equations: Equations,
    readonly constants: Constants,
  ) {
    const { inner } = constants;
    const operators = equations.terms.map(({ operator }) => operator);
    this.transposeOf = [...operators].map((one, q) => (one.symmetric ? q : operators.push(adjoint(one)) - 1));
    this.operators = operators;
    this.limit = Math.floor(Math.min(300, inner.size / 2, Math.min(2000, 1e8 / inner.size) / operators.length));
    this.basis = new Frame(inner);
    this.frame = new Frame(inner);
    this.images = operators.map(() => []);
    this.projected = equations.terms.map(() => []);
    const [loads, outputs] = [equations.loads, equations.outputs].map((list) =>
      this.frame.representAll(list.map(exactly), true),
    );
    this.functionals = { loads, outputs };
  }

  get size(): number {
    return this.basis.size;
  }

  get vectors(): Columns {
    return this.basis.vectors;
  }

  /** Up to `count` POD modes of what the basis lacks of a trajectory, the weightiest first, down to `share` of that. */
  modesOf(trajectory: Columns, count: number, share: number): Vector[] {
    const { inner } = this.constants;
    const metric = (x: Vector): Vector => inner.apply(x).value;
    const lengthOf = (xs: Columns): number => Math.sqrt(sum(xs.map((x) => dot(x, metric(x)))));
    const strip = (xs: Columns, { vectors, images }: Frame): Columns => {
      const weights = crossProduct(images, xs);
      addProducts(xs, vectors, weights, -1);
      return weights;
    };
    const lacking = trajectory.map(copyOf);
    const held = norm(joined(strip(lacking, this.basis)));
    const least = Math.max(negligible * held, share * lengthOf(lacking));
    if (!(least > 0)) return [];
    const span = new Frame(inner);
    const parts: Vector[] = [];
    for (let from = 0; from < lacking.length; from += run) {
      const rests = lacking.slice(from, from + run);
      const [known, before] = [strip(rests, span), span.size];
      if (lengthOf(rests) > least) span.extendBy(pod(rests, run, metric, least), () => 0.1);
      parts.push(...crossProduct(span.images.slice(before), rests).map((fresh, k) => joined([known[k], fresh])));
    }
    if (span.size === 0) return [];
    const padded = parts.map((part) => joined([part, zeros(span.size - part.length)]));
    const weights = pod(padded, count, undefined, least);
    const modes = weights.map(() => zeros(inner.size));
    addProducts(modes, span.vectors, weights);
    return modes;
  }

  /** Adds modes of unit length, as far as there is room. Returns how many were new. */
  extend(modes: Columns): number {
    const old = this.size;
    this.basis.extendBy(modes.slice(0, Math.max(0, this.limit - old)), () => 1e-6);
    const fresh = this.vectors.slice(old);
    if (fresh.length === 0) return 0;
    for (const [q, columns] of this.projected.entries()) {
      const imagesUnder = (operator: Operator): Columns => fresh.map((v) => times(operator, v));
      const rows = crossProduct(imagesUnder(this.operators[this.transposeOf[q]]), this.vectors.slice(0, old));
      this.projected[q] = [
        ...columns.map((column, j) => joined([column, rows[j]])),
        ...crossProduct(this.vectors, imagesUnder(this.operators[q])),
      ];
    }
    this.current = undefined;
    return fresh.length;
  }

  /** The Galerkin projection. */
  get space(): Space {
    const { loads, outputs } = this.equations;
    this.current ??= {};
    this.current.space ??= denseSpace(
      [...this.projected],
      crossProduct(this.vectors, loads),
      crossProduct(this.vectors, outputs),
    );
    return this.current.space;
  }

  get residuals(): Residuals {
    this.current ??= {};
    this.current.residuals ??= this.represent();
    return this.current.residuals;
  }

  private represent(): Residuals {
    const { frame, images, functionals, transposeOf } = this;
    for (const [q, operator] of this.operators.entries()) {
      const fresh = this.vectors.slice(images[q].length).map((v) => apply(operator, v));
      images[q].push(...frame.representAll(fresh, true));
    }
    const rows = frame.size;
    const columnsOf = (list: readonly Represented[]): Columns => list.map(({ coordinates }) => coordinates);
    const noiseOf = (list: readonly Represented[]): Vector =>
      Float64Array.from(list, ({ coordinates, slack }) => slack + gamma(rows + 8) * norm(coordinates));
    const [forward, backward] = [[...transposeOf.keys()], transposeOf].map((indices) =>
      denseAction(
        indices.map((q) => columnsOf(images[q])),
        rows,
      ),
    );
    return {
      rows,
      forward,
      backward,
      loads: columnsOf(functionals.loads),
      outputs: columnsOf(functionals.outputs),
      stretch: 1 + frame.skew + this.basis.skew,
      noise: {
        terms: Float64Array.from(transposeOf, (back, q) =>
          Math.max(norm(noiseOf(images[q])), norm(noiseOf(images[back]))),
        ),
        loads: noiseOf(functionals.loads),
        outputs: noiseOf(functionals.outputs),
      },
    };
  }
}
