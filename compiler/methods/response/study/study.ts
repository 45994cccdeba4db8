import { modulus } from "../../../complex/scalar.js";
import { type Complex, partsOf } from "../../../complex/vector.js";
import { indexOfLargest, largest } from "../../../dense/vector.js";
import { InputError } from "../../../input-error.js";
import type { Model } from "../../../model/model.js";
import { Frame } from "../../../reduction/frame.js";
import { euclidean } from "../../../stability/inner-product.js";
import { type BoundName, boundNames, entriesAt, type ResponseEntry } from "./entries.js";
import { FullSystem, type Point } from "./full-system.js";
import { ReducedPair } from "./reduced-pair.js";

export interface MatchingOptions {
  /** Values of the parameters, in the model's order. */
  readonly training: readonly Point[];
  /** The first expansion point: by default, the first of `training`. */
  readonly start?: Point;
  readonly bound: BoundName;
  /** The highest order that is matched at each point. */
  readonly moments: number;
  readonly tolerance: number;
  /** Divides each bound by the modulus of its value. */
  readonly relative?: boolean;
  /** Solves the duals on the basis of the state, as the coercive bound always does. */
  readonly sharedBasis?: boolean;
}

/** The reduced model after one more expansion point. */
export interface MatchingRound {
  readonly point: Point;
  readonly size: number;
  readonly dualSize: number;
  /** The largest on the training points. */
  readonly bound: number;
  /** By output and input, at any point. */
  at(point: Point): ResponseEntry[][];
  /** The reduced system as a model of its own. Under the bound `corrected`, it has both bases. */
  model(): Model;
}

/** Moment matching with its bounds at single points, in float64. See docs/response.md, "Studies". */
export interface ResponseStudy {
  /** The full model's transfer function, by output and input. Constant loads count as one more input. */
  truth(point: Point): Complex[][];
  /** The least singular value of the matrix. */
  infSup(point: Point): number;
  /** Expands where the bound is largest, until it meets the tolerance, nothing is gained, or a basis has 500 vectors. */
  match(options: MatchingOptions): MatchingRound[];
}

/** A part of a moment of length 1 that keeps less than this adds nothing to a basis. */
const deflation = 1e-8;
const basisLimit = 500;

function checkOptions({ training, bound, moments, tolerance }: MatchingOptions): void {
  if (!Array.isArray(training) || training.length === 0) throw new InputError('"training" needs one or more points.');
  if (!boundNames.includes(bound)) throw new InputError(`"bound" must be one of: ${boundNames.join(", ")}.`);
  if (!(Number.isInteger(moments) && moments >= 0 && moments <= 20)) {
    throw new InputError('"moments" must be a whole number from 0 to 20.');
  }
  if (!(tolerance > 0)) throw new InputError('"tolerance" must be a number above 0.');
}

/** For a complex model, with any parameters. The bounds hold at the points where they are asked for. */
export function studyResponse(model: Model): ResponseStudy {
  const { complex, parameters } = model;
  if (complex === undefined || complex.load.length === 0) {
    throw new InputError('a study of a response needs a complex model with a load. Add "frequency".', model.place);
  }
  const full = new FullSystem(model, complex);
  const checked = (point: Point): Point => {
    if (Array.isArray(point) && point.length === parameters.length && point.every(Number.isFinite)) return point;
    throw new InputError(`a point is a list with a finite number for each of the ${parameters.length} parameters.`);
  };

  const match = (options: MatchingOptions): MatchingRound[] => {
    checkOptions(options);
    const { training, bound: kind, moments, tolerance, relative } = options;
    training.forEach(checked);
    const isShared = options.sharedBasis || kind === "coercive";
    const frames = (isShared ? [0] : [0, 1]).map(() => new Frame(euclidean(complex.size)));
    const measure = ({ bound, value }: ResponseEntry): number =>
      bound === 0 ? 0 : bound / (relative ? modulus(value) : 1) || Infinity;
    const rounds: MatchingRound[] = [];
    for (let point = checked(options.start ?? training[0]); ; ) {
      const added = frames.map((frame, side) => {
        const room = Math.ceil((basisLimit - frame.size) / 2);
        return frame.extendBy(full.momentsAt(point, moments, side === 1, room).flatMap(partsOf), () => deflation);
      });
      if (largest(added) === 0) return rounds;
      const bases = frames.map(({ vectors }) => [...vectors]);
      const pair = new ReducedPair(full, bases[0], bases[bases.length - 1]);
      const at = (where: Point): ResponseEntry[][] => entriesAt(full, pair, kind, checked(where));
      const bounds = training.map((where) => largest(at(where).flat().map(measure)));
      const [size, dualSize, bound] = [bases[0].length, bases[bases.length - 1].length, largest(bounds)];
      rounds.push({ point, size, dualSize, bound, at, model: () => pair.model(kind === "corrected") });
      if (bound <= tolerance || Math.max(size, dualSize) >= basisLimit) return rounds;
      point = training[indexOfLargest(bounds)];
    }
  };
  return { truth: (point) => full.truthAt(checked(point)), infSup: (point) => full.infSupAt(checked(point)), match };
}
