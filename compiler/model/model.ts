import type { Expression } from "../expression/expression.js";
import type { Place } from "../input-error.js";
import type { Problem } from "../methods/exact/problem.js";
import type { ObserverSettings } from "../observer/settings.js";
import type { SparseMatrix } from "../sparse/matrix.js";
import type { IntervalSettings } from "../statistics/settings.js";
import type { ComplexSystem } from "./complex.js";
import type { MethodSettings } from "./method-schema.js";
import type { SiteTerm } from "./site-term.js";

/** Something that the device reads at every step. */
export interface Reading {
  readonly name: string;
  readonly range: readonly [number, number];
  /** The true value lies within this distance of the reading. */
  readonly accuracy: number;
  readonly unit?: string;
  readonly place: Place;
}

export interface Parameter extends Reading {
  readonly scale: "linear" | "log";
  /** The true value stands still between resets. */
  readonly fixed: boolean;
  /** The most that the true value changes per unit of time. Infinite unless declared. */
  readonly rate: number;
  /** Where an observer that tracks it begins. */
  readonly guess?: number;
}

/** A parameter that has a `value`. It is that number in every expression, and the device does not read it. */
export interface Constant {
  readonly name: string;
  readonly value: number;
  readonly place: Place;
}

export interface Input extends Reading {
  /**
   * Subtracted from the reading wherever the system uses it: in loads, direct terms and the start. With it, unknowns
   * can count from an ambient temperature, and keep their digits. 0 if absent.
   */
  readonly origin?: number;
}

/** `times(μ) · u[input]`, or `times(μ)` without `input`. */
export interface DirectTerm {
  readonly times: Expression;
  readonly input?: number;
  readonly place: Place;
}

/** `vector · x`, plus its direct terms. */
export interface Output {
  readonly name: string;
  readonly vector: Float64Array;
  readonly direct?: readonly DirectTerm[];
  /** Present in NAME_re and in NAME_im, which follows it. Both have the tolerance and the bound of the pair: a radius. */
  readonly part?: "re" | "im";
  /** The largest bound wanted, absolute. */
  readonly tolerance?: number;
  /** Present if a sensor also reads this output. */
  readonly measured?: { readonly accuracy: number };
  readonly unit?: string;
  readonly place: Place;
}

/** `times(μ) · matrix`. The variables of `times` index the model's parameters. */
export interface MatrixTerm {
  readonly matrix: SparseMatrix;
  readonly times: Expression;
  readonly place: Place;
}

/** `times(μ) · vector · u[input]`, or a constant load without `input`. */
export interface LoadTerm {
  readonly vector: Float64Array;
  readonly times: Expression;
  readonly input?: number;
  readonly place: Place;
}

/** E(μ) x' + A(μ) x = B(μ) u. A steady system has no mass terms. */
export interface LinearSystem {
  readonly size: number;
  readonly mass: readonly MatrixTerm[];
  readonly stiffness: readonly MatrixTerm[];
  readonly load: readonly LoadTerm[];
}

/** Moves `state` in place, from `time` to `time + step`. The row holds the parameters, then the inputs. */
export type Integrator = (state: Float64Array, row: readonly number[], time: number, step: number) => void;

export interface Time {
  readonly step: number;
  readonly scheme: "backward-euler" | "crank-nicolson" | "imex" | "black-box";
  /** Present if the scheme is `black-box`. It is then the truth model. */
  readonly integrator?: Integrator;
  /** The model is meant for times up to this one, counted from a reset. */
  readonly horizon?: number;
  readonly place: Place;
}

/**
 * Every unknown starts within `within` of a number, of an input's first reading, of the first row's steady state, or of
 * its entry in a profile.
 */
export type Initial = { readonly within: number; readonly place: Place } & (
  | { readonly kind: "value"; readonly value: number }
  | { readonly kind: "input"; readonly input: number }
  | { readonly kind: "steady" }
  | { readonly kind: "profile"; readonly vector: Float64Array }
);

/** One of several coupled fields. Its unknowns run from `start` up to, but without, `end`. */
export interface Field {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

/** Cells of one kind in one region. Their nodes count from 0, and stand in VTK's order. */
export interface CellBlock {
  readonly element:
    | "line"
    | "line3"
    | "triangle"
    | "triangle6"
    | "quadrilateral"
    | "tetrahedron"
    | "tetrahedron10"
    | "hexahedron";
  readonly region: string;
  readonly cells: readonly (readonly number[])[];
}

/** The same model on another mesh. `factor` times the difference of the outputs estimates the first mesh's error. */
export interface Remeshed {
  readonly model: Model;
  readonly factor: number;
  /** Completes "compared with …". */
  readonly description: string;
}

/** The mesh from which a system was assembled. */
export interface Geometry {
  readonly physics: "heat" | "elasticity" | "acoustics" | "reaction-diffusion" | "magnetostatics";
  /** In the mesh's unit, with one coordinate for each of its dimensions. */
  readonly nodes: readonly (readonly number[])[];
  readonly unit: string;
  readonly blocks: readonly CellBlock[];
  /** With `names`, each component is a field of its own. */
  readonly field: { readonly name: string; readonly components: number; readonly names?: readonly string[] };
  /**
   * The field in a state, node after node, with held values and origins put back. A row is parameters, then inputs.
   * Under a sine, it is the field at the instant of its widest swing.
   */
  fieldOf(state: Float64Array, row: ArrayLike<number>): Float64Array;
  /** Finer if that needs at most `mostUnknowns`, or else coarser. Undefined if neither is possible. */
  refined(mostUnknowns?: number): Remeshed | undefined;
}

export const sideCodes = { stator: 0, rotor: 1, interface: 2 } as const;

/** A model whose files are read and whose sizes, names and numbers are checked. Without `time` it is steady. */
export interface Model {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  /** Absent rather than empty. */
  readonly constants?: readonly Constant[];
  readonly inputs: readonly Input[];
  readonly outputs: readonly Output[];
  readonly time?: Time;
  readonly initial: Initial;
  /** The affine part. Beside `nonaffine`, it may have no stiffness or no load. */
  readonly system: LinearSystem;
  /** Present if the unknowns are complex. `system` and `outputs` are then its real form. */
  readonly complex?: ComplexSystem;
  /** What does not separate, or depends on time or on the state. Absent rather than empty. */
  readonly nonaffine?: readonly SiteTerm[];
  /** Present if the model names its fields. They cover the unknowns in order. */
  readonly fields?: readonly Field[];
  readonly method?: MethodSettings & { readonly place: Place };
  /** Present if a rotor turns: for each unknown, one of `sideCodes`. */
  readonly sides?: Float64Array;
  readonly observer?: ObserverSettings;
  readonly interval?: IntervalSettings;
  /** Present if the bounds are to hold for the solution of these equations, and not for that of `system`. */
  readonly exact?: Problem;
  /** Present if each unknown has a name, as the nodes of a network do. */
  readonly unknownNames?: readonly string[];
  /** Present if the system comes from a mesh. */
  readonly geometry?: Geometry;
  /** What is legal but may not be what the user meant. Each names its place. */
  readonly warnings?: readonly string[];
  readonly place: Place;
}
