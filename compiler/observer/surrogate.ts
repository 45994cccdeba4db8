import { swingOf, uniformStarts } from "../affine/ports.js";
import { pod } from "../dense/pod.js";
import {
  addProduct,
  type Columns,
  coordinates,
  copyOf,
  dot,
  largest,
  magnitudes,
  scaled,
  sum,
  type Vector,
  zeros,
} from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import { binary, constantExpression } from "../expression/expression.js";
import { directFactor } from "../iterative/family.js";
import type { Model } from "../model/model.js";
import { gatherMatrices, gatherVectors } from "../physics/assembly.js";
import { multiply, type SparseMatrix, symmetricPart } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { SparseSolver } from "../sparse/solver.js";
import type { Random } from "../verify/random.js";
import {
  type DenseSystem,
  type Dynamics,
  type Excitation,
  loadOf,
  middleOf,
  projected,
  responsesOf,
  type System,
  timeConstantOf,
  valueAt,
} from "./dynamics.js";
import { defaultDisturbance } from "./settings.js";

/** A way in which the device may be driven otherwise than the model says. The model's inputs come first. */
export interface Channel {
  /** Its value if it is no input. */
  readonly nominal: number;
  /** The value of the largest size that it takes. */
  readonly reach: number;
  /** The standard deviation of its disturbance. */
  readonly deviation: number;
}

/** A dense model that stands in for the truth model in design, with no bound on its error. */
export interface Surrogate {
  readonly model: Model;
  readonly system: DenseSystem;
  /** Orthonormal in the energy at the middle of the parameters. */
  readonly basis: Columns;
  readonly channels: readonly Channel[];
  /** The slowest time constants in steps: at the middle of the parameters, and the longest met. */
  readonly timeConstant: number;
  readonly longest: number;
}

const truthPoints = 9;
const vectorsPerPoint = 24;
const mostVectors = 120;
const resolution = 1e-6;

/** The middle of the parameters, their lowest and highest corners, and then other corners and inner points in turn. */
export function samplePoints({ parameters }: Model, count: number, random: Random): number[][] {
  const shareIn = (k: number): number => [0.5, 0, 1][k] ?? (k % 2 === 1 ? Math.round(random()) : random());
  const points = Array.from({ length: count }, (_, k) => parameters.map((each) => valueAt(each, shareIn(k))));
  return [...new Map(points.map((point) => [point.join(), point])).values()];
}

/** Each channel at its reach, and the start dying away. */
export function excitationsOf(
  { model, channels }: Pick<Surrogate, "model" | "channels">,
  system: System<unknown>,
  point: readonly number[],
): Excitation[] {
  const driven = channels.map(({ reach }, c) => ({ load: scaled(loadOf(system, c, point), reach) }));
  const level = startReach(model);
  return level > 0 ? [...driven, { load: zeros(system.size), start: scaled(system.uniform, level) }] : driven;
}

const startReach = (model: Model): number => model.initial.within + largest(uniformStarts(model).map(Math.abs));

function sparseSystem({ system, outputs, inputs, time }: Model): System<SparseMatrix> {
  const step = constantExpression(time?.step ?? 1);
  return {
    size: system.size,
    stiffness: gatherMatrices(system.stiffness),
    mass: gatherMatrices(system.mass).map((term) => ({ ...term, times: binary("/", term.times, step) })),
    loads: gatherVectors(system.load).map((term) => ({ ...term, channel: term.input ?? inputs.length })),
    outputs: outputs.map(({ vector }) => vector),
    uniform: new Float64Array(system.size).fill(1),
  };
}

/** The truth model's matrices, to be combined at any point. */
class SparseFamily {
  private readonly pencil: Pencil;
  private readonly solver: SparseSolver;

  constructor(private readonly system: System<SparseMatrix>) {
    this.pencil = new Pencil([...system.stiffness, ...system.mass].map(({ matrix }) => matrix));
    this.solver = new SparseSolver(this.pencil.pattern);
  }

  matrixAt(point: readonly number[], stiffness: number, mass: number): SparseMatrix {
    return this.pencil.combine([
      ...this.system.stiffness.map(({ times }) => stiffness * evaluate(times, point)),
      ...this.system.mass.map(({ times }) => mass * evaluate(times, point)),
    ]);
  }

  at(point: readonly number[]): Dynamics {
    const mass = this.system.mass.length > 0 ? this.matrixAt(point, 0, 1) : undefined;
    return {
      solver: (pace) => {
        const factor = directFactor(this.solver, { matrix: this.matrixAt(point, 1, pace) });
        return (b) => factor.solve(b);
      },
      mass: mass && ((x) => multiply(mass, x)),
    };
  }
}

/**
 * One channel for each input, one for the constant loads, and one for the surroundings, which in the end moves every
 * unknown alike. That one is left out if an input does so already.
 */
function withChannels(
  model: Model,
  system: System<SparseMatrix>,
  family: SparseFamily,
): { system: System<SparseMatrix>; channels: Channel[] } {
  const share = model.observer?.disturbance ?? defaultDisturbance;
  const channels = model.inputs.map((input): Channel => {
    const [low, high] = swingOf(input);
    const reach = (-low > high ? low : high) || input.accuracy;
    return { nominal: 0, reach, deviation: Math.hypot(share * (high - low || high), input.accuracy / 2) };
  });
  if (system.loads.some(({ channel }) => channel === channels.length)) {
    channels.push({ nominal: 1, reach: 1, deviation: share });
  }
  const middle = middleOf(model.parameters);
  const settle = family.at(middle).solver(0);
  const settled = channels.map(({ deviation }, c) => scaled(settle(loadOf(system, c, middle)), deviation));
  const isUniform = (x: Vector): boolean => x[0] !== 0 && x.every((entry) => Math.abs(entry / x[0] - 1) < 1e-6);
  if (settled.some(isUniform)) return { system, channels };
  const sizes = settled.map((x) => sum(magnitudes(x)) / x.length);
  const deviation = sum(sizes) / 2 || share * (startReach(model) || 1);
  const vector = multiply(family.matrixAt(middle, 1, 0), system.uniform);
  return {
    system: { ...system, loads: [...system.loads, { times: constantExpression(1), channel: channels.length, vector }] },
    channels: [...channels, { nominal: 0, reach: 3 * deviation, deviation }],
  };
}

/** Spans the truth model's step responses at a few points. The model must be linear, affine and coercive. */
export function surrogateOf(model: Model, random: Random): Surrogate {
  const given = sparseSystem(model);
  const family = new SparseFamily(given);
  const { system, channels } = withChannels(model, given, family);
  const middle = middleOf(model.parameters);
  const energy = symmetricPart(family.matrixAt(middle, 1, 0));
  const metric = (x: Vector): Vector => multiply(energy, x);
  const basis: Vector[] = [];
  const lacking = (x: Vector): Vector => addProduct(copyOf(x), basis, coordinates(basis, metric(x)), -1);
  const lengthOf = (x: Vector): number => Math.sqrt(Math.abs(dot(x, metric(x))));
  const timeConstants = samplePoints(model, truthPoints, random).map((point) => {
    const dynamics = family.at(point);
    const timeConstant = timeConstantOf(dynamics, system.size);
    const paths = responsesOf(dynamics, excitationsOf({ model, channels }, system, point), 2 * timeConstant);
    const snapshots = paths.flatMap((path) => {
      const length = largest(path.map(lengthOf));
      return length > 0 ? path.map((x) => lacking(lacking(scaled(x, 1 / length)))) : [];
    });
    const novel = snapshots.filter((x) => lengthOf(x) > resolution);
    const room = Math.min(vectorsPerPoint + 2 * channels.length, Math.min(mostVectors, system.size) - basis.length);
    for (const mode of pod(novel, room, metric, resolution)) {
      const rest = lacking(lacking(mode));
      if (lengthOf(rest) > 0.5) basis.push(scaled(rest, 1 / lengthOf(rest)));
    }
    return timeConstant;
  });
  return {
    model,
    system: projected(system, basis, multiply, middle),
    basis,
    channels,
    timeConstant: timeConstants[0],
    longest: largest(timeConstants),
  };
}
