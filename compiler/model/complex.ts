import type { Expression } from "../expression/expression.js";
import type { Place } from "../input-error.js";
import type { SparseMatrix } from "../sparse/matrix.js";

/** A complex function of the parameters. A part that is zero is the number 0. */
export interface ComplexExpression {
  readonly re: Expression;
  readonly im: Expression;
}

/** `times(μ) · s^order · matrix`. The matrix is real: a complex one is two terms. */
export interface ComplexTerm {
  readonly matrix: SparseMatrix;
  readonly times: ComplexExpression;
  /** Above 0 only in a system with a frequency. */
  readonly order: 0 | 1 | 2;
  readonly place: Place;
}

/** `times(μ) · u[input]`, or `times(μ)` without `input`. An input is a real amplitude. */
export interface ComplexDrive {
  readonly times: ComplexExpression;
  readonly input?: number;
  readonly place: Place;
}

/** A drive that scales a real vector. */
export interface ComplexLoad extends ComplexDrive {
  readonly vector: Float64Array;
}

/** Σ vector_k x_k, with no conjugate, plus its direct terms. */
export interface ComplexOutput {
  readonly name: string;
  /** Complex: each real part is followed by its imaginary part. */
  readonly vector: Float64Array;
  readonly direct?: readonly ComplexDrive[];
  /** The largest radius wanted. */
  readonly tolerance?: number;
  readonly unit?: string;
  readonly place: Place;
}

/** s = i · toAngular · μ[parameter]. For hertz, `toAngular` is the float64 nearest to 2π. */
export interface Frequency {
  readonly parameter: number;
  readonly toAngular: number;
}

/** G(μ) x = b(μ, u) in `size` complex unknowns, where G is the sum of the terms. */
export interface ComplexSystem {
  readonly size: number;
  readonly terms: readonly ComplexTerm[];
  readonly load: readonly ComplexLoad[];
  readonly outputs: readonly ComplexOutput[];
  /** Present if the system is the response of a dynamic one to a sine. Other coefficients may use that parameter too. */
  readonly frequency?: Frequency;
}
