export type PrecisionName = "float32" | "float64";

export type Guarantee = "certified" | "conditional" | "statistical" | "estimate" | "none";

export interface ReadingInfo {
  readonly name: string;
  readonly range: readonly [number, number];
  readonly accuracy: number;
  readonly unit?: string;
}

export interface ParameterInfo extends ReadingInfo {
  readonly scale: "linear" | "log";
  /** Declared to stand still between resets. */
  readonly fixed?: boolean;
  /** The declared limit on its change per unit of time. */
  readonly rate?: number;
}

/** The largest bound that the compiler met on the hard duty, by cause. */
export interface BoundParts {
  readonly reduction: number;
  readonly rounding: number;
  /** What the declared accuracies add. */
  readonly sensors: number;
  /** What an uncertain start adds, at its worst step. */
  readonly start: number;
}

/** A statistical interval, whose half-width is in `errors`. */
export interface IntervalInfo {
  /** The share of steps that it covers, on average over the duty that calibrated it. */
  readonly level: number;
  /** Whether the likely error is added to the value. */
  readonly corrected: boolean;
  /** The held-out runs, their length, and the steps for which one that starts settled holds its first row. */
  readonly runs: number;
  readonly steps: number;
  readonly settling: number;
  /** In ascending order: what multiple of the half-width reached other levels on those runs. */
  readonly multiples: readonly (readonly [level: number, multiple: number])[];
}

export interface OutputInfo {
  readonly name: string;
  /** A complex output is NAME_re followed by NAME_im. Their bounds are one radius, and so are their errors. */
  readonly part?: "re" | "im";
  readonly guarantee: Guarantee;
  /** What a conditional guarantee rests on, or the level of a statistical one. */
  readonly condition?: string;
  readonly unit?: string;
  readonly tolerance?: number;
  /** Present if the output has an optional reading, `NAME_measured`, at the end of the inputs. */
  readonly measured?: { readonly accuracy: number };
  readonly expectedBound?: BoundParts;
  readonly interval?: IntervalInfo;
}

/** What a `.romlet` file says about its model. Stepping needs none of it but the names. */
export interface Metadata {
  readonly name: string;
  readonly target: string;
  readonly precision: PrecisionName;
  readonly method: string;
  /** Present if the bounds hold for the exact solution of the equations, and not for the discrete model. */
  readonly against?: "exact";
  /** Absent in a steady model. */
  readonly time?: { readonly step: number; readonly scheme: string };
  readonly parameters: readonly ParameterInfo[];
  /** Parameters that an observer estimates. They are no readings, but outputs. */
  readonly tracked?: readonly ParameterInfo[];
  readonly inputs: readonly ReadingInfo[];
  readonly outputs: readonly OutputInfo[];
  readonly truthSize: number;
  readonly basisSize: number;
  /** For each size that training tried, in ascending order: the largest ratio of an expected bound to its tolerance. */
  readonly convergence?: readonly (readonly [size: number, excess: number])[];
  /** Why training stopped, and what the compiler chose, as sentences for the user. */
  readonly notes: readonly string[];
}
