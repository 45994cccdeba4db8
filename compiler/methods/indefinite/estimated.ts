import { packed } from "../../dense/lu.js";
import { crossProduct } from "../../dense/products.js";
import {
  addProduct,
  type Columns,
  coordinates,
  identity,
  indexOfLargest,
  norm,
  padded,
  product,
  transposed,
  zeros,
} from "../../dense/vector.js";
import { Frame } from "../../reduction/frame.js";
import { euclidean } from "../../stability/inner-product.js";
import { inverseAt, judgeOf } from "./error-forecast.js";
import { type Estimator, estimatorProgram, type Tested } from "./error-model.js";
import type { Judged, Trainer } from "./growth.js";
import { type Setting, spanOf } from "./setting.js";
import type { ErrorModel } from "./settings.js";
import { Snapshots } from "./snapshots.js";
import type { Case, Judge, Result, TrainingSet } from "./training-set.js";

/** Room for the coordinates of a basis in the search space, which stops growing there. */
const capacity = 1024;
/** The second point is picked among about this many cases. */
const mostLookedAt = 60;

/**
 * The greedy with two points (Feng, Chellappa and Benner, "A posteriori error estimation for model order reduction of
 * parametric systems"). The state's basis grows where the estimate is worst. The richest basis grows there too, and
 * where its own residual is worst, since it would estimate 0 if it knew no more than the other.
 */
export class EstimatedTrainer implements Trainer<Result> {
  readonly snapshots: Snapshots;
  /** Of the state, and then the richer ones, by their coordinates in the search space. */
  private readonly bases: readonly Frame[];
  /** Their sizes after each round. */
  private readonly rounds: number[][] = [];
  private readonly isDual: boolean;

  constructor(
    private readonly setting: Setting,
    private readonly kind: ErrorModel,
    starts: readonly Case[],
  ) {
    this.snapshots = new Snapshots(setting);
    this.isDual = kind === "dual-residual" || kind === "second-dual";
    this.bases = Array.from({ length: kind === "second-dual" ? 3 : 2 }, () => new Frame(euclidean(capacity)));
    for (const [k, at] of starts.entries()) {
      if (this.size === 0) this.addRound(at, () => starts[(k + 1) % starts.length]);
    }
    for (const basis of this.bases) if (basis.size === 0) this.add([setting.ports.uniform.vector], [basis]);
    this.rounds.push(this.bases.map(({ size }) => size));
  }

  get size(): number {
    return Math.ceil(this.bases[0].size / this.setting.width);
  }

  get isReady(): boolean {
    return this.rounds.length > 2;
  }

  judge(): Judge {
    return judgeOf(this.setting, this.estimatorOf(this.size));
  }

  enrich(results: readonly Result[]): number {
    const before = this.size;
    for (const { at } of results.slice(0, 4)) {
      const others = results.filter((result) => result.at !== at).map((result) => result.at);
      if (this.size === before) this.addRound(at, () => this.leastKnown(others) ?? at);
    }
    this.rounds.push(this.bases.map(({ size }) => size));
    return this.size - before;
  }

  candidate(size: number, cases: TrainingSet): Judged {
    const estimator = this.estimatorOf(size);
    const judge = judgeOf(this.setting, estimator);
    return {
      size,
      judge,
      outlooks: cases.outlooksOf(cases.results(judge, true)),
      program: () => estimatorProgram(this.setting, estimator),
    };
  }

  /** The bases of a candidate, in the truth model's unknowns. */
  vectorsOf(size: number): Columns[] {
    const { basis, inner } = this.snapshots.space;
    return this.basesOf(size).map((columns) =>
      columns.map((column) => product(basis.vectors, column.subarray(0, basis.size), inner.size)),
    );
  }

  /** The weights on the functionals that the richer bases solve for. One part of a complex output spans the other. */
  private sourcesAt(at: Case): Columns {
    if (!this.isDual) return [at.weights];
    const { ports, width } = this.setting;
    return identity(at.weights.length).filter(
      (_, k) => k >= ports.loads.length && (k - ports.loads.length) % width === 0,
    );
  }

  private addRound(at: Case, second: () => Case): void {
    const { snapshots, bases, isDual } = this;
    const spanAt = (where: Case): Columns =>
      this.sourcesAt(where).flatMap((weights) => snapshots.span(where, weights, isDual));
    this.add(snapshots.span(at, at.weights, false), isDual ? bases.slice(0, 1) : bases);
    if (isDual) this.add(spanAt(at), bases.slice(1));
    this.add(spanAt(second()), bases.slice(-1));
  }

  private add(snapshots: Columns, bases: readonly Frame[]): void {
    const { space } = this.snapshots;
    const vectors = snapshots.flatMap((x) => spanOf(this.setting, x));
    if (space.size + vectors.length > capacity) return;
    space.extendBy(vectors);
    const columns = vectors.map((x) => padded(space.coordinatesOf(x), capacity));
    for (const basis of bases) basis.extendBy(columns, (column) => 1e-10 * norm(column));
  }

  /** The case at which the richest basis leaves the largest residual. */
  private leastKnown(all: readonly Case[]): Case | undefined {
    const { setting, isDual } = this;
    const { space } = this.snapshots;
    const stride = Math.ceil(all.length / mostLookedAt);
    const cases = all.filter((_, k) => k % stride === this.rounds.length % stride);
    const basis = this.bases[this.bases.length - 1].vectors;
    const { tests, images } = this.inFrame(basis, isDual && !setting.isSymmetric);
    const entries = images.map((columns) => packed(crossProduct(tests, columns)));
    const functionals = space.functionals.map((z) => z.coordinates);
    const residuals = cases.map((at) => {
      const inverse = inverseAt(entries, basis.length, at);
      const lengths = this.sourcesAt(at).map((weights) => {
        const residual = product(functionals, weights, space.frame.size);
        const solution = inverse(coordinates(tests, residual));
        for (const [q, factor] of at.factors.entries()) addProduct(residual, images[q], solution, -factor);
        return norm(residual);
      });
      return Math.hypot(...lengths) || 0;
    });
    return cases[indexOfLargest(residuals)];
  }

  /** X times a basis, and each term times it, in the frame of the search space. */
  private inFrame(basis: Columns, isTransposed = false): { tests: Columns; images: Columns[] } {
    const { space } = this.snapshots;
    const count = 1 + this.setting.stiffness.deviations.length;
    const combined = (all: typeof space.metric): Columns => {
      const rows = transposed(
        all.map((z) => z.coordinates),
        space.frame.size,
      );
      return crossProduct(
        rows,
        basis.map((column) => column.subarray(0, space.size)),
      );
    };
    const terms = isTransposed ? space.images.slice(count) : space.images.slice(0, count);
    return { tests: combined(space.metric), images: terms.map(combined) };
  }

  /** The bases as they stood when the state's had this size. */
  private basesOf(size: number): Columns[] {
    const { setting, rounds } = this;
    const own = Math.min(this.bases[0].size, setting.width * size);
    const sizes = (rounds.find(([reached]) => reached >= own) ?? rounds[rounds.length - 1]).with(0, own);
    return this.bases.map(({ vectors }, k) => vectors.slice(0, sizes[k]).reverse());
  }

  private estimatorOf(size: number): Estimator {
    const { setting, kind } = this;
    const { space } = this.snapshots;
    const framed = this.basesOf(size).map((basis) => this.inFrame(basis));
    const functionals = space.functionals.map((z) => padded(z.coordinates, space.frame.size));
    const loadCount = setting.ports.loads.length;
    const [state, ...richer] = framed.map(({ tests, images }): Tested => {
      const tested = crossProduct(tests, functionals);
      return {
        matrices: images.map((columns) => crossProduct(tests, columns)),
        crossings: framed[0].images.map((columns) => crossProduct(tests, columns)),
        loads: tested.slice(0, loadCount),
        outputs: tested.slice(loadCount),
      };
    });
    const rows = state.outputs.map((row) => ({ row, slack: zeros(row.length) }));
    return { kind, state, richer, rows, outputNorms: functionals.slice(loadCount).map(norm) };
  }
}
