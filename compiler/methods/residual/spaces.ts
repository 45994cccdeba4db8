import { pod } from "../../dense/pod.js";
import { addProducts, crossProduct } from "../../dense/products.js";
import { type Columns, dot, identity, norm, scaled, sum, type Vector } from "../../dense/vector.js";
import { type Interpolation, truncated } from "../../interpolation/interpolation.js";
import type { Model } from "../../model/model.js";
import type { SiteTerm } from "../../model/site-term.js";
import { Frame } from "../../reduction/frame.js";
import { exactly, powerOfTwoAbove } from "../../rounding/offline.js";
import { euclidean } from "../../stability/inner-product.js";
import { type Reduced, reduce } from "../nonlinear/reduced.js";
import { startsOf } from "../nonlinear/spaces.js";
import { type TermSpace, termSpace } from "../nonlinear/term-space.js";
import type { Estimator } from "./estimator.js";
import type { Run } from "./runs.js";

/** A reduced model, and for each term the interpolation that its residual takes for the term itself. */
export interface Watched {
  readonly reduced: Reduced;
  readonly wider: readonly Interpolation[];
}

/** A mode that weighs less than this share of its history is noise. */
const leastShare = 1e-9;
const mostPoints = 200;

/** One basis for all fields, and the interpolations of the terms. They grow with the runs that the greedy picks. */
export class Spaces {
  private readonly frame: Frame;
  /** The length of the largest run. */
  private scale = 0;
  private typical: Vector;
  private readonly pooled: Vector[][];
  private terms: TermSpace[] = [];
  private readonly metric: Estimator["metric"];
  private readonly probes: number;

  /** `defect` joins the model's terms, and is not trained: its sites are modes already. */
  constructor(
    private readonly model: Model,
    { metric, probes }: Pick<Estimator, "metric" | "probes">,
    private readonly defect?: SiteTerm,
  ) {
    [this.metric, this.probes] = [metric, probes];
    const { size } = model.system;
    this.frame = new Frame({ ...euclidean(size), apply: (x) => exactly(metric?.(x) ?? x) });
    this.frame.extendBy(startsOf(model), (x) => leastShare * this.lengthOf([x]));
    this.typical = new Float64Array(size);
    this.pooled = (model.nonaffine ?? []).map(() => []);
  }

  get size(): number {
    return this.frame.size;
  }

  /** Lets the interpolations, and the unit of the state, see a new run. */
  learn(run: Run): void {
    const [state, ...terms] = run.histories();
    const length = this.lengthOf(state.modes);
    if (length > this.scale) [this.scale, this.typical] = [length, state.mean];
    const most = Math.max(mostPoints, (this.model.method?.interpolation ?? 0) + this.probes);
    this.terms = terms.map(({ modes, mean }, j) => {
      const all = [...this.pooled[j], ...modes];
      const leading = pod(all, most, undefined, leastShare * Math.hypot(...all.map(norm)));
      this.pooled[j] = crossProduct(all, leading).map((shares, m) => scaled(leading[m], norm(shares)));
      return termSpace([{ modes: this.pooled[j], mean }], most);
    });
  }

  /** Adds the leading modes of what the basis lacks of a history. Returns how many. */
  extend(history: Columns, count: number): number {
    const { frame } = this;
    if (count <= 0 || history.length === 0) return 0;
    const rest = history.map((x) => x.slice());
    for (let pass = 0; pass < 2; pass++) addProducts(rest, frame.vectors, crossProduct(frame.images, rest), -1);
    const least = leastShare * this.lengthOf(history);
    if (!(this.lengthOf(rest) > least)) return 0;
    return frame.extendBy(pod(rest, count, this.metric, least), () => 1e-3);
  }

  /** On the first `size` vectors. */
  watched(size: number): Watched {
    const { model, frame, defect } = this;
    const unit = powerOfTwoAbove(this.scale);
    const basis = {
      vectors: frame.vectors.slice(0, size).map((v) => scaled(v, unit)),
      duals: frame.images.slice(0, size).map((image) => scaled(image, 1 / unit)),
      units: new Float64Array(size).fill(unit),
      fields: (model.fields ?? [0]).map(() => ({ start: 0, end: size })),
    };
    const points = model.method?.interpolation ?? Math.ceil(1.5 * size) + 2;
    const terms = points + this.probes;
    const wider = this.terms.map((space) => truncated(space.upTo({ terms, tolerance: leastShare }), terms));
    const own = wider.map((interpolation) => truncated(interpolation, points));
    if (defect === undefined) return { reduced: reduce(model, basis, own, this.typical), wider };
    const modes = identity(defect.sites);
    const whole = { points: [...modes.keys()], basis: modes };
    const forced = { ...model, nonaffine: [...(model.nonaffine ?? []), defect] };
    return { reduced: reduce(forced, basis, [...own, whole], this.typical), wider: [...wider, whole] };
  }

  private lengthOf(history: Columns): number {
    return Math.sqrt(sum(history.map((x) => dot(x, this.metric?.(x) ?? x))));
  }
}
